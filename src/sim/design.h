/* A config, checked and turned into what a run works on. */
#ifndef SM_SIM_DESIGN_H
#define SM_SIM_DESIGN_H

#include "mapper/plan.h"
#include "sim/simulate.h"

/* Must not move once it is open. */
typedef struct {
    sm_config config; /* a view of the caller's, with the settings resolved */
    sm_graph graph;
    sm_topology topology; /* empty before the run and in paper mode */
    int64_t ops;
    sm_traffic_bytes least;
    double most_tasks; /* that a run may simulate; the caller may lower it */
    sm_plan *plan;     /* the one that gave the result; NULL before the run and in paper mode */
} sm_design;

/* Close the design whatever happens. */
sm_status sm_design_open(const sm_config *config, sm_design *design, sm_error *error);
void sm_design_close(sm_design *design);

/* A whole result from the mapper's estimates, with nothing simulated and only a few trials of the
 * Monte Carlo. Refuses what a run would refuse, and leaves the design fit to be run. On failure
 * `*result` holds nothing to free. */
sm_status sm_design_estimate(sm_design *design, sm_result *result, sm_error *error);

/* Schedules and times it, once. On failure `*result` holds nothing to free. */
sm_status sm_design_run(sm_design *design, const sm_run_options *options, sm_result *result,
                        sm_error *error);

#endif
