/* The engine's modes: runs a plan's steps and adds up what they did. */
#ifndef SM_SIM_TIMING_H
#define SM_SIM_TIMING_H

#include "mapper/plan.h"
#include "sim/outcome.h"
#include "sim/simulate.h"

/* The plan's own estimate over all repeats, but `tasks` is the work of simulating each step once.
 */
sm_estimate sm_timing_estimate(const sm_plan *plan);

/* Refuses a plan that would take too long to simulate, or whose counts could overflow. */
sm_status sm_timing_check(const sm_plan *plan, double most_tasks, sm_error *error);

/* Fills in the conflict-free cycles and the traffic of a result whose settings are set. */
sm_status sm_timing_run(const sm_plan *plan, const sm_graph *graph, const sm_run_options *options,
                        sm_result *result, sm_activity *activity, sm_error *error);

#endif
