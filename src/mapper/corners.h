/* Drafts that leave all but the north-west corner of the mesh idle. */
#ifndef SM_MAPPER_CORNERS_H
#define SM_MAPPER_CORNERS_H

#include "mapper/contest.h"

/* Halves the rows, the columns or both, for as long as that costs little more than `bar`. Sets
 * `*best` to the best draft that it finds, if that is better. */
sm_status sm_corners_add(sm_drafter *d, sm_contest *c, double bar, size_t *best, sm_error *error);

/* Chooses a corner in place of the first draft, if its estimate is clearly better. */
sm_status sm_corners_choose(sm_drafter *d, sm_contest *c, sm_error *error);

/* Adds the chosen draft with one side shorter or longer, and guesses its cost from the rooflines.
 */
sm_status sm_corners_add_nearby(sm_drafter *d, sm_contest *c, sm_error *error);

#endif
