/* softmesh report: the results, figures and page of a stored study, from its folder alone. */
#include "cli/study_command.h"

static const sm_option options[] = {SM_GOAL_OPTIONS};

const sm_command sm_command_report = {
    .name = "report",
    .operands = "DIR",
    .summary = "Write the report of a stored study again, without running a point.",
    .details = "DIR may be from any release up to this one, and finished or not. It gets\n"
               "results.csv, report.html and the figures; the stored study does not change.\n"
               "Requirements and an objective put a new question to the same points.\n"
               "\n"
               "  softmesh report scaling --require 'power_w<=10' --maximise tops",
    .min_operands = 1,
    .max_operands = 1,
    .options = options,
    .option_count = SM_COUNT(options),
    .takes_no_settings = true,
    .run = sm_study_report,
};
