/* What the files of `softmesh noc` share. */
#ifndef SM_CLI_NOC_H
#define SM_CLI_NOC_H

#include "cli/command.h"
#include "report/noc_document.h"

/* Runs the traffic that the options describe, and adds the table "points", a row for each load. The
 * values of a single load are also fields. */
sm_status sm_noc_add_traffic(sm_noc_findings *findings, const sm_arguments *arguments,
                             sm_error *error);

/* Replays a trace, and adds its totals and the table "trace". */
sm_status sm_noc_add_replay(sm_noc_findings *findings, sm_replay_kind kind, const char *path,
                            sm_error *error);

#endif
