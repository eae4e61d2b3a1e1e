/* The race: estimates can be wrong, so close calls are settled by simulating them.
 *
 * The chosen drafts are simulated first, as they would have to be anyway. Then, round by round,
 * other knobs and other drafts are tried, those first that are expected to save most for the work,
 * until none is worth it. Only what has been simulated is ever chosen. */
#ifndef SM_MAPPER_RACE_H
#define SM_MAPPER_RACE_H

#include "mapper/drafts.h"
#include "mapper/trials.h"

typedef struct {
    /* A rival that takes this effort is worth simulating if it is expected to save 1% of the run.
     * The price has doubled once as much has been spent, and then rises ever faster. */
    double patience;
    double cycles_per_flit; /* that conflicts add later, for each flit into the busiest cluster */
} sm_race_rules;

sm_status sm_race(sm_drafter *drafter, sm_trials *trials, sm_race_rules rules, sm_error *error);

#endif
