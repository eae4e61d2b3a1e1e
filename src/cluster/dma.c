#include "cluster/dma.h"

#include <math.h>

enum {
    LAUNCH_CYCLES = 2 /* before the first request leaves */
};

sm_dma sm_dma_of(const sm_settings *settings)
{
    return (sm_dma){.copy_bytes = settings->dma_bytes_per_cycle,
                    .port_bytes = sm_max(settings->dma_bytes_per_cycle, settings->link_bits / 8),
                    .bursts = settings->dma_bursts,
                    .row_costs = settings->dma_row_costs,
                    .program_cycles = llround(settings->dma_program_cycles),
                    .credit_cycles = llround(settings->credit_cycles)};
}

/* The rows start at all multiples of `grain` within a word in turn, so on average a row crosses
 * into a new word at one in word_bytes / grain of the multiples that it passes. */
static int64_t words_touched(const sm_extent *extent, int64_t rows, int64_t row_bytes,
                             int64_t word_bytes)
{
    const int64_t stride_bytes = extent->row_bytes > 0 ? extent->stride_bytes : row_bytes;
    const int64_t grain = sm_gcd(stride_bytes, word_bytes);
    const int64_t passed = sm_div(sm_mod(extent->address, grain) + row_bytes - 1, grain);
    return rows + sm_div(rows * passed * grain, word_bytes);
}

sm_dma_work sm_dma_work_of(const sm_dma *dma, int64_t word_bytes, sm_extent from, sm_extent to)
{
    const int64_t row_bytes = sm_min(sm_extent_row_bytes(&from), sm_extent_row_bytes(&to));
    if (!dma->row_costs || row_bytes >= from.bytes) {
        return (sm_dma_work){1, sm_ceil_div(from.bytes, word_bytes)};
    }
    const int64_t rows = sm_ceil_div(from.bytes, row_bytes);
    return (sm_dma_work){rows, sm_max(words_touched(&from, rows, row_bytes, word_bytes),
                                      words_touched(&to, rows, row_bytes, word_bytes))};
}

sm_cycles sm_dma_cycles(const sm_dma *dma, sm_dma_work work, sm_cycles read_cycles,
                        sm_cycles write_cycles)
{
    if (!dma->row_costs) {
        return work.beats;
    }
    /* Each row is a burst. Once all that may be in flight have left, the next awaits the first. */
    const int64_t rounds = (work.rows - 1) / dma->bursts;
    const sm_cycles stalled =
        rounds * (read_cycles + 1) - rounds * (dma->bursts - 1) * work.beats / work.rows;
    return LAUNCH_CYCLES + read_cycles + work.beats + sm_max(stalled, 0) + write_cycles;
}

sm_cycles sm_dma_copy_cycles(const sm_dma *dma, int64_t rows, int64_t row_bytes)
{
    const sm_extent extent = {.bytes = rows * row_bytes,
                              .row_bytes = row_bytes,
                              .stride_bytes = sm_round_up(row_bytes, dma->copy_bytes)};
    return dma->program_cycles +
           sm_dma_cycles(dma, sm_dma_work_of(dma, dma->copy_bytes, extent, extent), 1, 1);
}
