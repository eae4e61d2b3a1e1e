/* Drafts: the rival ways to run each stretch of a graph, ranked by their estimates. */
#ifndef SM_MAPPER_DRAFTS_H
#define SM_MAPPER_DRAFTS_H

#include "mapper/contest.h"

/* Chooses a draft for each stretch, or refuses a workload that does not fit the TCDM. With `paper`
 * the drafts are the paper's schedule. Free the drafter whatever happens. */
sm_status sm_drafter_start(sm_drafter *drafter, const sm_graph *graph, bool paper, sm_error *error);
void sm_drafter_free(sm_drafter *drafter);

/* Gives each follower its leader's choice. */
void sm_drafter_follow(sm_drafter *drafter);

/* Adds rivals that are less like the chosen draft, unless the stretch is pinned: the paper's
 * schedule, nothing resident, and corners of the mesh that might cost less than `bar`. */
sm_status sm_contest_widen(sm_drafter *drafter, sm_contest *contest, double bar, sm_error *error);

/* Adds drafts that differ from the chosen one in a tensor, a cut or a side of the
 * mesh, and does not fill them. */
sm_status sm_contest_add_neighbours(sm_drafter *drafter, sm_contest *contest, sm_error *error);

#endif
