#include "memory/memory.h"

#include <math.h>

#include "noc/network.h"

void sm_dram_init(sm_dram *dram, const sm_settings *settings)
{
    *dram = (sm_dram){.bytes_per_cycle = sm_dram_bytes_per_cycle(settings)};
}

void sm_dram_free(sm_dram *dram)
{
    sm_calendar_free(&dram->slots);
}

void sm_dram_reset(sm_dram *dram)
{
    dram->origin = 0;
    sm_calendar_clear(&dram->slots);
}

static int64_t round_up(double value)
{
    return value < 0x1p62 ? (int64_t)ceil(value) : INT64_MAX;
}

static int64_t first_slot(const sm_dram *dram, sm_cycles cycle)
{
    return round_up((double)(cycle - dram->origin) * dram->bytes_per_cycle);
}

sm_cycles sm_dram_access(sm_dram *dram, sm_cycles now, sm_cycles earliest, int64_t bytes)
{
    if (dram->bytes_per_cycle <= 0) {
        return earliest;
    }
    /* Counting from the end of an idle time keeps the numbers small and the past without effect. */
    if (first_slot(dram, now) >= sm_calendar_end(&dram->slots)) {
        dram->origin = now;
        sm_calendar_clear(&dram->slots);
    }
    const int64_t end =
        sm_calendar_reserve(&dram->slots, first_slot(dram, now), first_slot(dram, earliest), bytes);
    if (end < 0 || end == INT64_MAX) {
        return end;
    }
    const int64_t cycles = round_up((double)end / dram->bytes_per_cycle);
    return sm_max(earliest, sm_add_sat(dram->origin, cycles - 1));
}
