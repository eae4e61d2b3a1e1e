/* The chip's energy. */
#ifndef SM_SIM_ENERGY_H
#define SM_SIM_ENERGY_H

#include "memory/memory.h"
#include "sim/result.h"

/* Cycles that the average cluster's units are at work, whether or not at the same time. */
typedef struct {
    double redmule_cycles, softmax_cycles, sumexp_cycles, cores_cycles;
    double any_cycles;       /* at least one of them */
    double finished_cycles;  /* it has no task left in an operator */
    int64_t merged_bytes;    /* of the results of all routers' arithmetic */
    sm_memory_counts memory; /* all zeros in paper mode */
} sm_activity;

/* A byte that crosses one router and its link, at the run's voltage and node. */
double sm_noc_pj_per_byte_hop(const sm_settings *settings);

/* Sets the energy, power and area of a result whose time, traffic and DRAM energy are set. */
void sm_add_energy(sm_result *result, const sm_activity *activity);

/* Refuses powers and areas that contradict each other. */
sm_status sm_energy_check(const sm_settings *settings, sm_error *error);

#endif
