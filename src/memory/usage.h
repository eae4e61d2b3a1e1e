/* What a device did with its time and its energy. */
#ifndef SM_MEMORY_USAGE_H
#define SM_MEMORY_USAGE_H

#include "memory/devices.h"
#include "memory/memory.h"

typedef struct {
    double busy_share; /* of the run, in which the average channel has work */
    /* Shares of that time, which add up to 1. */
    double efficiency, refresh_share, turnaround_share, row_share, partial_share;
    double activate_energy_j, read_energy_j, write_energy_j, background_energy_j;
} sm_device_usage;

/* For a run of `seconds` that asked for `bytes`, at least one. */
sm_device_usage sm_device_usage_of(const sm_device *device, const sm_memory_counts *counts,
                                   int64_t bytes, double seconds);

#endif
