/* Trials: steps simulated on the engine, side by side on the run's threads.
 *
 * Each step starts on a machine at rest, so its time depends on nothing that ran before, and steps
 * that are alike share one trial. Which thread runs which changes no result. */
#ifndef SM_MAPPER_TRIALS_H
#define SM_MAPPER_TRIALS_H

#include "engine/engine.h"
#include "mapper/crew.h"
#include "mapper/memo.h"

typedef struct {
    sm_memo_entry entry;
    sm_step step;
    double tasks, effort; /* by estimate */
    int64_t runs;         /* the times to simulate it: 0 unless it is waiting */
    int64_t weight;       /* the times that its link flits are still to be counted */
    bool done;
    sm_counts counts;
    int64_t *link_flits; /* kept for a later weight, while there is memory to spare */
} sm_trial;

/* Zeros but for the crew to start with. */
typedef struct {
    const sm_crew *crew;
    sm_memo memo;
    sm_trial **waiting;
    size_t waiting_count;
    size_t kept_bytes;                   /* of link flits */
    double effort_done, effort_foreseen; /* for the progress; the caller sets the second */
    bool failed;                         /* memory ran out */
} sm_trials;

/* The work of simulating a step once, counted in the engine's tasks. */
double sm_step_effort(const sm_step *step, sm_estimate estimate);

/* What its tasks and bursts take of that on the routers, whatever the run's mode. */
double sm_routed_effort(const sm_settings *settings, sm_estimate estimate);

/* The trial of a step like this one, or NULL. */
const sm_trial *sm_trials_find(const sm_trials *trials, const sm_step *step);

/* The same, which is added if need be and will have its counts after sm_trials_run(). NULL if
 * memory ran out. */
sm_trial *sm_trials_ask(sm_trials *trials, const sm_step *step);

/* Has the next sm_trials_run() count a trial's link flits so many times more. With `afresh` it is
 * also simulated that many times. */
void sm_trials_weigh(sm_trials *trials, sm_trial *trial, int64_t times, bool afresh);

/* Adds the weighted flits to `link_flits`, which may be NULL if no trial has a weight. */
sm_status sm_trials_run(sm_trials *trials, int64_t *link_flits, sm_error *error);

void sm_trials_free(sm_trials *trials);

#endif
