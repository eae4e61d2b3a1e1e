#include "memory/pipe.h"

#include <math.h>
#include <stdlib.h>

#include "base/calendar.h"

/* Time is kept in slots of one byte, so small accesses lose nothing to rounding. */
typedef struct {
    sm_memory memory;
    double bytes_per_cycle;
    sm_cycles origin; /* the cycle at whose start slot 0 begins */
    sm_calendar slots;
} plain_pipe;

static void destroy(sm_memory *memory)
{
    sm_calendar_free(&((plain_pipe *)memory)->slots);
    free(memory);
}

static void reset(sm_memory *memory)
{
    plain_pipe *dram = (plain_pipe *)memory;
    dram->origin = 0;
    sm_calendar_clear(&dram->slots);
}

static int64_t round_up(double value)
{
    return value < 0x1p62 ? (int64_t)ceil(value) : INT64_MAX;
}

static int64_t first_slot(const plain_pipe *dram, sm_cycles cycle)
{
    return round_up((double)(cycle - dram->origin) * dram->bytes_per_cycle);
}

static sm_cycles move(sm_memory *memory, sm_cycles now, sm_cycles earliest, bool write,
                      const sm_extent *extent)
{
    (void)write;
    plain_pipe *dram = (plain_pipe *)memory;
    /* Counting from the end of an idle time keeps the numbers small and the past without effect. */
    if (first_slot(dram, now) >= sm_calendar_end(&dram->slots)) {
        dram->origin = now;
        sm_calendar_clear(&dram->slots);
    }
    const int64_t end = sm_calendar_reserve(&dram->slots, first_slot(dram, now),
                                            first_slot(dram, earliest), extent->bytes);
    if (end < 0 || end == INT64_MAX) {
        return end;
    }
    const int64_t cycles = round_up((double)end / dram->bytes_per_cycle);
    return sm_max(earliest, sm_add_sat(dram->origin, cycles - 1));
}

sm_memory *sm_pipe_create(double bytes_per_cycle)
{
    static const sm_memory_kind kind = {move, reset, destroy};
    plain_pipe *dram = calloc(1, sizeof *dram);
    if (dram == NULL) {
        return NULL;
    }
    dram->bytes_per_cycle = bytes_per_cycle;
    dram->memory = (sm_memory){.kind = &kind, .limited = dram->bytes_per_cycle > 0};
    return &dram->memory;
}
