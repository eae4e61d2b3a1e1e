/* From the conflict-free time of a run to its result. */
#ifndef SM_SIM_OUTCOME_H
#define SM_SIM_OUTCOME_H

#include "sim/energy.h"
#include "workload/graph.h"

/* Rounds shares of `total` to whole cycles that add up to it exactly. */
void sm_apportion(const double *weights, size_t count, sm_cycles total, sm_cycles *cycles);

/* The largest of the parts from `first` on. */
sm_part sm_largest_part(const sm_cycles *part_cycles, sm_part first);

/* The least time that some traffic takes: at the DRAM's limit, or through all memory ports. */
double sm_memory_cycles(const sm_settings *settings, sm_traffic_bytes traffic);

/* The least time for some ops and the traffic that they cannot avoid. */
sm_cycles sm_roofline_cycles(const sm_settings *settings, int64_t ops, sm_traffic_bytes least);

/* Runs the Monte Carlo, and adds its delay to the cycles of the result and of its operators, whose
 * inbound_flits must be set. */
sm_status sm_add_conflicts(sm_result *result, int32_t threads, sm_error *error);

/* memory_use.c: sets what the DRAM did, and its energy. The latency must be set. */
void sm_add_memory_use(sm_result *result, const sm_memory_counts *counts);

/* Sets every field that follows from the cycles, the bytes and the activity. */
void sm_conclude(sm_result *result, const sm_graph *graph, const sm_activity *activity);

#endif
