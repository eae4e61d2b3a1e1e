/* The figures of a result that describe the DRAM. memory_fields.def has their rows. */
#ifndef SM_SIM_MEMORY_FIGURES_H
#define SM_SIM_MEMORY_FIGURES_H

#include "memory/usage.h"

typedef struct {
    const char *model;
    sm_memory_counts counts;
    sm_device_usage usage; /* NaN for the plain pipe, but for how busy a limited one is */
} sm_memory_figures;

#endif
