/* softmesh search: looks for the best point of a study without running every one. */
#include "cli/study_command.h"

static sm_status run(const sm_arguments *arguments, sm_error *error)
{
    return sm_study_on_ranks(arguments, sm_study_search, error);
}

static const sm_option options[] = {
    SM_STUDY_OPTIONS,
    {"--budget", NULL, "N", NULL,
     "Simulate this many points, in place of at most a tenth of them and 300."},
};

const sm_command sm_command_search = {
    .name = "search",
    .operands = "TOPOLOGY WORKLOAD... -o DIR",
    .summary = "Find the best of up to a billion designs, simulating only a few.",
    .details = "It takes what `sweep` takes. Area, rooflines and the mapper's estimate choose\n"
               "the points to simulate, and every figure that it reports is from a real run.\n"
               "Without an objective it looks along the front of latency, power and area.\n"
               "--table front gives that front.\n"
               "\n"
               "  softmesh search paper vit-base --vary mesh.rows=1..8 --vary mesh.cols=1..8 \\\n"
               "      --require 'latency_s<=0.015' --minimise area_mm2 -o smallest",
    .min_operands = 2,
    .max_operands = SIZE_MAX,
    .options = options,
    .option_count = SM_COUNT(options),
    .run = run,
};
