/* What the DRAM did in a run. */
#include <math.h>

#include "sim/outcome.h"

void sm_add_memory_use(sm_result *result, const sm_memory_counts *counts)
{
    result->memory.activates = counts->activates;
    const sm_settings *settings = &result->settings;
    result->dram_gb_per_s = (double)result->dram_bytes / result->latency_s / 1e9;
    result->dram_limit_gb_per_s =
        settings->dram_gb_per_s > 0 ? settings->dram_gb_per_s * settings->dram_efficiency : NAN;
    result->dram_energy_j = settings->dram_pj_per_bit * 8e-12 * (double)result->dram_bytes;
}
