/* The figures of a result that describe the DRAM. memory_fields.def has their rows. */
#ifndef SM_SIM_MEMORY_FIGURES_H
#define SM_SIM_MEMORY_FIGURES_H

#include <stdint.h>

typedef struct {
    int64_t activates;
} sm_memory_figures;

#endif
