/* From the conflict-free time of a run to its result. */
#ifndef SM_SIM_OUTCOME_H
#define SM_SIM_OUTCOME_H

#include "memory/memory.h"
#include "sim/result.h"
#include "workload/graph.h"

/* Cycles that the average cluster's units are at work, whether or not at the same time. */
typedef struct {
    double redmule_cycles, softmax_cycles, sumexp_cycles, cores_cycles;
    double any_cycles;       /* at least one of them */
    double finished_cycles;  /* it has no task left in an operator */
    int64_t merged_bytes;    /* of the results of all routers' arithmetic */
    sm_memory_counts memory; /* all zeros in paper mode */
} sm_activity;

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

/* energy.c: sets the energy, power and area. */
void sm_add_energy(sm_result *result, const sm_activity *activity);

/* energy.c: the area of one SoftEx. */
double sm_softex_mm2(const sm_settings *settings);

/* energy.c: refuses powers and areas that contradict each other. */
sm_status sm_energy_check(const sm_settings *settings, sm_error *error);

/* Sets every field that follows from the cycles, the bytes and the activity. */
void sm_conclude(sm_result *result, const sm_graph *graph, const sm_activity *activity);

#endif
