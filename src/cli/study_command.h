/* What the commands that make or show a study have in common. */
#ifndef SM_CLI_STUDY_COMMAND_H
#define SM_CLI_STUDY_COMMAND_H

#include "cli/command.h"
#include "sim/result.h"
#include "study/ranks.h"

/* clang-format off */
#define SM_GOAL_OPTIONS \
    {"--require", NULL, "FIELD<=X", NULL, \
     "Keep to points that meet this, or FIELD>=X; may be repeated. Put it in quotes."}, \
    {"--minimise", "--minimize", "FIELD", NULL, "The best point has least of this result field."}, \
    {"--maximise", "--maximize", "FIELD", NULL, "The best point has most of this result field."}, \
    {"--no-figures", NULL, NULL, NULL, "Write the figures' data but do not run gnuplot."}

#define SM_STUDY_OPTIONS \
    {"--output", "-o", "DIR", NULL, "The study's folder. The same command resumes a study in it."}, \
    {"--vary", NULL, "KEY=VALUES", NULL, \
     "Vary a setting over a,b,c or 1..8 or 2..16:2 or 64..1024:x2, or the topology over files; " \
     "may be repeated."}, \
    {"--mode", NULL, "MODE,...", NULL, \
     "Any of paper, ideal, montecarlo and wormhole, to be set side by side."}, \
    {"--trials", NULL, "N", "conflicts.trials", "Monte Carlo trials for each point."}, \
    SM_GOAL_OPTIONS
/* clang-format on */

/* Joins the launcher's job, if there is one, and does `work` on every rank with its share of the
 * threads. A failure is reported by rank 0 alone. */
typedef sm_status sm_rank_work(const sm_arguments *arguments, const sm_ranks *ranks,
                               int32_t threads, sm_error *error);
sm_status sm_study_on_ranks(const sm_arguments *arguments, sm_rank_work *work, sm_error *error);

/* `softmesh sweep` and `softmesh search`. */
sm_rank_work sm_study_sweep, sm_study_search;

/* `softmesh report`. */
sm_status sm_study_report(const sm_arguments *arguments, sm_error *error);

/* For `run -o DIR`: keeps a run as a study of one point, and writes its page. */
sm_status sm_study_keep_run(const sm_arguments *arguments, const sm_config *config,
                            const sm_result *result, const char *path, sm_error *error);

#endif
