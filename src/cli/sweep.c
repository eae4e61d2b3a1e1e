/* softmesh sweep: runs a study into a folder, and prints its table and findings. */
#include "cli/study_command.h"

static sm_status run(const sm_arguments *arguments, sm_error *error)
{
    return sm_study_on_ranks(arguments, sm_study_sweep, error);
}

static const sm_option options[] = {SM_STUDY_OPTIONS};

const sm_command sm_command_sweep = {
    .name = "sweep",
    .operands = "TOPOLOGY [WORKLOAD...] -o DIR",
    .summary = "Run every combination of some settings, and write a report.",
    .details = "What to vary and to look for comes from the options and from the topology's\n"
               "`sweep` group. Without a WORKLOAD each point is a Monte Carlo of the conflict\n"
               "delay, as in `softmesh mc`. DIR gets results.csv, report.html and the figures;\n"
               "further values extend the study in it. A point that cannot run becomes a row\n"
               "with its reason. Under mpirun the ranks share the points.\n"
               "\n"
               "  softmesh sweep paper gpt2-xl --vary mesh.size=1..8 -o scaling\n"
               "  softmesh sweep paper vit-base --vary topology=lpddr5-x32,hbm -o memories",
    .min_operands = 1,
    .max_operands = SIZE_MAX,
    .options = options,
    .option_count = SM_COUNT(options),
    .run = run,
};
