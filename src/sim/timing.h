/* The engine's modes: runs a plan's steps and adds up what they did. */
#ifndef SM_SIM_TIMING_H
#define SM_SIM_TIMING_H

#include "mapper/plan.h"
#include "sim/outcome.h"

/* The work of simulating a plan, in the engine's tasks: every run of every stage, or with `reuse`
 * only one of all that are alike. Infinite if memory ran out. */
double sm_timing_effort(const sm_plan *plan, bool reuse);

/* Refuses a plan that would take too long to simulate, or whose counts could overflow. */
sm_status sm_timing_check(const sm_plan *plan, double most_tasks, sm_error *error);

/* Fills in the conflict-free cycles and the traffic of a result whose settings are set. The
 * observer may be NULL. */
sm_status sm_timing_run(sm_plan *plan, const sm_graph *graph, const sm_observer *observer,
                        sm_result *result, sm_activity *activity, sm_error *error);

/* The same from the plan's estimates. It knows the array's useful work and no other unit's, and
 * takes each operand in DRAM to cross the ports once. */
sm_status sm_timing_estimate(const sm_plan *plan, const sm_graph *graph, sm_result *result,
                             sm_activity *activity, sm_error *error);

#endif
