#include "sim/closed_form.h"

#include <math.h>
#include <stdlib.h>

#include "base/words.h"
#include "cluster/cluster.h"
#include "cluster/tcdm.h"
#include "noc/network.h"

enum {
    CHUNKS_PER_ROUTER = 4 /* in a step: two streams in and two out */
};

/* Each expert's rows start a tile of their own. */
static int64_t row_tiles(const sm_operator *op, int64_t tile)
{
    if (op->experts == NULL) {
        return sm_ceil_div(op->rows, tile);
    }
    int64_t tiles = 0;
    for (int64_t i = 0; i < op->experts->experts; i++) {
        tiles += sm_ceil_div(op->experts->first_rows[i + 1] - op->experts->first_rows[i], tile);
    }
    return tiles;
}

double sm_chunk_steps(const sm_operator *op, int64_t tile)
{
    if (!sm_kind_traits_of(op->kind)->multiplies) {
        return 0;
    }
    if (op->kind != SM_OP_ATTENTION) {
        return (double)row_tiles(op, tile) *
               (double)(sm_groups(op) * sm_ceil_div(op->cols / sm_groups(op), tile)) *
               (double)sm_ceil_div(op->depth, tile);
    }
    const sm_heads *heads = &op->heads;
    const sm_range queries = {0, heads->mask.queries};
    int64_t live_tiles = 0;
    for (int64_t i = 0; i < sm_ceil_div(queries.end, tile); i++) {
        const sm_range keys = sm_mask_keys(&heads->mask, sm_piece(queries, tile, i));
        live_tiles += sm_ceil_div(keys.end, tile) - keys.begin / tile;
    }
    return (double)live_tiles *
           (double)(sm_ceil_div(heads->width, tile) + sm_ceil_div(sm_value_width(heads), tile)) *
           (double)(heads->sequences * heads->kv_heads * heads->group);
}

/* Fills in an operator's row but for its cycles, which it returns. */
static double operator_row(const sm_graph *graph, const sm_operator *op, sm_result *result,
                           sm_operator_result *row)
{
    const sm_settings *settings = &result->settings;
    const double clusters = (double)sm_mesh_rows(settings) * sm_mesh_cols(settings);
    const double tile = (double)result->tile;
    const double chunk_bytes = tile * tile * SM_BF16_BYTES;
    const sm_traffic_bytes least = sm_operator_least_traffic(graph, op);
    sm_copy_text(row->name, sizeof row->name, op->name);
    row->ops = sm_operator_ops(op);
    row->roofline_cycles = sm_roofline_cycles(settings, row->ops, least);

    /* In a full step a chunk enters every mesh row and every mesh column. */
    const double full_steps = (double)row->ops / 2 / (tile * tile * tile) / clusters;
    const double streamed =
        full_steps * (sm_mesh_rows(settings) + sm_mesh_cols(settings)) * chunk_bytes;
    const double steps = sm_chunk_steps(op, result->tile) * (double)op->repeat / clusters;
    const double flits = steps * 2 * chunk_bytes / (double)sm_flit_bytes(settings);
    const double byte_hops = full_steps * clusters * CHUNKS_PER_ROUTER * chunk_bytes;
    row->dram_bytes = sm_max(sm_all_bytes(least), llround(fmin(streamed, 0x1p62)));
    row->inbound_flits = llround(fmin(ceil(flits), 0x1p62));
    result->dram_bytes = sm_add_sat(result->dram_bytes, row->dram_bytes);
    result->noc_byte_hops =
        sm_add_sat(result->noc_byte_hops, llround(fmin(ceil(byte_hops), 0x1p62)));
    return (double)row->ops / (2 * (double)sm_cluster_macs(settings) * settings->utilisation) /
           clusters;
}

sm_status sm_closed_form(const sm_graph *graph, sm_result *result, sm_activity *activity,
                         sm_error *error)
{
    const sm_settings *settings = &result->settings;
    if (result->ops == 0) {
        return SM_REFUSE(error,
                         "paper mode times MatMuls, and this workload has none; use --mode ideal");
    }
    result->operators = calloc(graph->operator_count, sizeof *result->operators);
    if (result->operators == NULL) {
        return SM_NO_MEMORY(error);
    }
    result->tile = settings->tile > 0 ? settings->tile : SM_PAPER_TILE;
    double wait_cycles = 0;
    double compute_cycles = 0;
    double cycles = 0;
    for (size_t i = 0, block = 0; i < graph->operator_count; i++) {
        sm_operator_result *row = &result->operators[result->operator_count++];
        while (block + 1 < graph->block_count && i >= graph->blocks[block].end) {
            block++;
        }
        row->block = block;
        const double compute = operator_row(graph, &graph->operators[i], result, row);
        const double wait =
            fmax(0, sm_memory_cycles(settings, (sm_traffic_bytes){.read_bytes = row->dram_bytes}) -
                        compute);
        wait_cycles += wait;
        compute_cycles += compute;
        cycles += ceil(compute + wait);
        if (cycles >= 0x1p62 || sm_max(result->dram_bytes, result->noc_byte_hops) >= INT64_C(1)
                                                                                         << 62) {
            return SM_REFUSE(error,
                             "the run takes more than 2^62 cycles or moves more than 2^62 bytes");
        }
        const double rest = compute * (1 - settings->utilisation);
        row->cycles = llround(ceil(compute + wait));
        row->loss_cycles = llround(fmax(wait, rest));
        row->largest_loss = wait > rest ? SM_PART_DRAM : SM_PART_CORES;
        result->cycles += row->cycles;
    }
    const double parts[SM_PART_COUNT] = {[SM_PART_MATMUL] = compute_cycles * settings->utilisation,
                                         [SM_PART_CORES] =
                                             compute_cycles * (1 - settings->utilisation),
                                         [SM_PART_DRAM] = wait_cycles};
    sm_apportion(parts, SM_PART_COUNT, result->cycles, result->part_cycles);
    *activity = (sm_activity){.redmule_cycles = parts[SM_PART_MATMUL],
                              .cores_cycles = parts[SM_PART_CORES],
                              .any_cycles = compute_cycles};
    return SM_OK;
}
