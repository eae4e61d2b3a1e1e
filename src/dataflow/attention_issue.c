#include "dataflow/attention_issue.h"

#include "dataflow/packed.h"
#include "dataflow/row_work.h"

enum {
    CHUNK_COPIES = 2,
    /* Elementwise operations for each score. */
    ALIBI_OPERATIONS = 1, /* a multiply-add */
    TABLE_OPERATIONS = 2  /* a look-up and a sum */
};

static bool has_ring_of_values(const sm_step *step)
{
    return step->knobs[SM_ATTENTION_OVERLAP] && !step->op.heads.values_in_keys;
}

void sm_attention_add_rings(const sm_step *step, const sm_attention_shape *shape, sm_tcdm *tcdm)
{
    const sm_heads *heads = &step->op.heads;
    const int64_t value_width = sm_value_width(heads);
    const int64_t wider = sm_max(heads->width, value_width);
    const int64_t rows = sm_ceil_div(shape->tokens, shape->members) * shape->heads;
    const int64_t buffers = step->knobs[SM_ATTENTION_BUFFERS];
    const bool apart = has_ring_of_values(step);
    const bool kept = shape->online || step->knobs[SM_ATTENTION_FLAT];
    sm_add_ring(tcdm, SM_RING_QUERIES, "queries", shape->tokens * shape->heads * heads->width,
                buffers);
    sm_add_ring(tcdm, SM_RING_KEYS, apart ? "keys" : "keys or values",
                shape->chunk * (apart ? heads->width : wider), CHUNK_COPIES);
    sm_add_ring(tcdm, SM_RING_VALUES, "values", apart ? shape->chunk * value_width : 0,
                CHUNK_COPIES);
    const sm_element_format *format = &step->op.format;
    sm_tcdm_add(tcdm, SM_RING_PACKED, "packed cache",
                sm_format_is_narrow(format) ? sm_packed_room(format, shape->chunk, wider) : 0,
                CHUNK_COPIES);
    sm_add_ring(tcdm, SM_RING_SCORES, "row block", sm_mul_sat(rows, step->knobs[SM_ATTENTION_KEYS]),
                1 + step->knobs[SM_ATTENTION_OVERLAP]);
    sm_add_ring(tcdm, SM_RING_STATISTICS, "statistics", kept ? rows * SM_STATISTICS_COLS : 0, 2);
    sm_add_ring(tcdm, SM_RING_RESULT, "context", rows * value_width, buffers);
    sm_add_ring(tcdm, SM_RING_SINKS, "sinks", heads->sinks ? shape->heads : 0, 2);
    sm_add_ring(tcdm, SM_RING_BIASES, "biases",
                sm_has(&step->op, SM_BIAS) ? shape->heads * heads->bias_buckets : 0, 2);
}

sm_cycles sm_attention_turn_cycles(const sm_step *step)
{
    const sm_dimensions keys = sm_operand_shape(&step->op, SM_KEY);
    return step->op.heads.values_in_keys
               ? 0
               : sm_ceil_div(sm_turn_cycles(step->machine->settings, keys.rows, keys.cols),
                             step->machine->clusters);
}

bool sm_attention_start(const sm_step *step, int32_t cluster, sm_attention_work *work,
                        sm_engine *engine)
{
    sm_task turn = {.unit = SM_UNIT_CORES,
                    .part = SM_PART_CORES,
                    .kernel = SM_KERNEL_TURN,
                    .cycles = sm_attention_turn_cycles(step)};
    if (turn.cycles > 0) {
        for (int32_t copy = 0; copy < CHUNK_COPIES; copy++) { /* no chunk may come before it ends */
            turn.views[copy] =
                sm_view_for(sm_engine_buffer(engine, SM_RING_KEYS, 0, 0), SM_ACCESS_WRITE);
        }
        sm_engine_issue(engine, &turn);
    }
    work->shape = sm_attention_shape_of(step);
    return sm_attention_place(step, &work->shape, cluster, &work->at);
}

bool sm_attention_next_job(const sm_step *step, sm_attention_work *work, sm_engine *engine)
{
    const sm_heads *heads = &step->op.heads;
    sm_attention_job *job = &work->job;
    do {
        const int64_t index = sm_attention_job_index(&work->shape, work->at.region, work->round++);
        if (index >= work->shape.jobs) {
            return false;
        }
        *job = sm_attention_job_of(step, &work->shape, work->at, index);
    } while (sm_size(job->tokens) == 0);

    const int64_t count = sm_size(job->query_heads);
    const int64_t rows = sm_size(job->own) * count;
    work->queries =
        sm_engine_buffer(engine, SM_RING_QUERIES, sm_size(job->tokens), count * heads->width);
    work->result = sm_engine_buffer(engine, SM_RING_RESULT, rows, sm_value_width(heads));
    if (work->shape.online || step->knobs[SM_ATTENTION_FLAT]) {
        work->statistics = sm_engine_buffer(engine, SM_RING_STATISTICS, rows, SM_STATISTICS_COLS);
    }
    /* Chains that keep statistics of their own must count a sink only once. */
    if (heads->sinks && rows > 0 && (work->at.chain == 0 || step->knobs[SM_ATTENTION_FLAT])) {
        work->sinks = sm_engine_buffer(engine, SM_RING_SINKS, 1, count);
        sm_issue_load(engine, work->sinks, &step->places[SM_WEIGHT], 0, job->query_heads.begin,
                      SM_ALONG_ROW);
    }
    if (sm_has(&step->op, SM_BIAS) && rows > 0) {
        work->biases = sm_engine_buffer(engine, SM_RING_BIASES, count, heads->bias_buckets);
        sm_issue_load(engine, work->biases, &step->places[SM_BIAS], job->query_heads.begin, 0,
                      SM_ALONG_ROW);
    }
    return true;
}

void sm_attention_load_queries(const sm_step *step, const sm_attention_work *work,
                               sm_engine *engine)
{
    const sm_heads *heads = &step->op.heads;
    sm_issue_load(engine, work->queries, &step->places[SM_IN],
                  work->job.sequence * heads->mask.queries + work->job.tokens.begin,
                  work->job.query_heads.begin * heads->width, SM_ALONG_ROW);
}

uint64_t sm_attention_tag(const sm_step *step, const sm_attention_work *work, int64_t key,
                          int32_t ring)
{
    return ((uint64_t)work->job.index * (uint64_t)step->op.heads.mask.keys + (uint64_t)key) *
               SM_MAX_RINGS +
           (uint64_t)ring;
}

/* Without overlap, values follow the keys through their ring. */
sm_view sm_attention_chunk_buffer(const sm_step *step, sm_slot slot, int64_t keys,
                                  sm_engine *engine)
{
    const sm_heads *heads = &step->op.heads;
    const bool values = slot == SM_VALUE;
    return sm_engine_buffer(engine,
                            values && has_ring_of_values(step) ? SM_RING_VALUES : SM_RING_KEYS,
                            keys, values ? sm_value_width(heads) : heads->width);
}

static sm_view rows_of_keys(sm_view chunk, int64_t first_key, sm_range keys)
{
    return sm_view_rows(chunk, (sm_range){keys.begin - first_key, keys.end - first_key});
}

static void load_cached(const sm_step *step, sm_view view, int64_t row, int64_t col,
                        sm_heading heading, sm_engine *engine)
{
    const sm_place *cache = &step->places[SM_CACHE];
    if (!sm_format_is_narrow(&cache->format)) {
        sm_issue_load(engine, view, cache, row, col, heading);
        return;
    }
    const sm_view packed =
        sm_packed_buffer(engine, SM_RING_PACKED, cache, (sm_range){row, row + view.rows},
                         (sm_range){col, col + view.cols});
    sm_issue_load(engine, packed, cache, row, col, heading);
    sm_issue_widen(engine, step->machine->settings, view, packed, cache, row, col);
}

void sm_attention_load_chunk(const sm_step *step, const sm_attention_work *work, sm_slot slot,
                             sm_range keys, sm_view chunk, sm_engine *engine)
{
    const sm_heads *heads = &step->op.heads;
    const sm_heading heading = sm_attention_heading(step, work->at, slot);
    const int64_t sequence = work->job.sequence;
    const int64_t cached = sm_cached_keys(heads);
    const int64_t col = work->job.head * chunk.cols;
    const sm_range old = sm_overlap(keys, (sm_range){0, cached});
    const sm_range fresh = sm_overlap(keys, (sm_range){cached, heads->mask.keys});
    if (sm_size(old) > 0) {
        load_cached(step, rows_of_keys(chunk, keys.begin, old), sequence * cached + old.begin,
                    col + (slot == SM_VALUE ? heads->kv_heads * heads->width : 0), heading, engine);
    }
    if (sm_size(fresh) > 0) {
        sm_issue_load(engine, rows_of_keys(chunk, keys.begin, fresh), &step->places[slot],
                      sequence * (heads->mask.keys - cached) + fresh.begin - cached, col, heading);
    }
}

static void issue_product(const sm_step *step, sm_kernel kernel, sm_gemm gemm, int64_t macs,
                          sm_view z, sm_view x, sm_view w, sm_engine *engine)
{
    const sm_job job = sm_redmule_job(&step->machine->array, gemm);
    const sm_task task = {
        .unit = SM_UNIT_REDMULE,
        .part = SM_PART_MATMUL,
        .kernel = (uint8_t)kernel,
        .cycles = job.cycles,
        .macs = macs,
        .port_beats = job.port_beats,
        .views = {
            sm_view_for(z, kernel == SM_KERNEL_MATMUL_ADD ? SM_ACCESS_UPDATE : SM_ACCESS_WRITE),
            sm_view_for(x, SM_ACCESS_READ), sm_view_for(w, SM_ACCESS_READ)}};
    sm_engine_issue(engine, &task);
}

/* The scores of some tokens and keys that are not masked. */
static int64_t live_scores(const sm_step *step, const sm_attention_job *job, sm_range tokens,
                           sm_range keys)
{
    return sm_mask_pairs(&step->op.heads.mask, tokens, keys) * sm_size(job->query_heads);
}

void sm_attention_issue_scores(const sm_step *step, const sm_attention_work *work, sm_view scores,
                               sm_view chunk, int64_t first_key, sm_range live, sm_engine *engine)
{
    const int64_t width = step->op.heads.width;
    issue_product(step, SM_KERNEL_SCORES, sm_attention_scores_gemm(step, scores.rows, scores.cols),
                  live_scores(step, &work->job, work->job.tokens, live) * width, scores,
                  sm_view_reshaped(work->queries, width), rows_of_keys(chunk, first_key, live),
                  engine);
    const sm_cycles turn_cycles =
        sm_attention_turns_scores(step)
            ? sm_turn_cycles(step->machine->settings, scores.rows, scores.cols)
            : 0;
    if (turn_cycles > 0) {
        sm_engine_issue(engine, &(sm_task){.unit = SM_UNIT_CORES,
                                           .part = SM_PART_CORES,
                                           .kernel = SM_KERNEL_TURN,
                                           .cycles = turn_cycles,
                                           .views = {sm_view_for(scores, SM_ACCESS_UPDATE),
                                                     sm_view_for(scores, SM_ACCESS_NONE)}});
    }
}

void sm_attention_issue_values(const sm_step *step, const sm_attention_work *work, sm_view weights,
                               sm_view chunk, int64_t first_key, sm_range live, bool adds,
                               sm_engine *engine)
{
    const sm_view result = work->result;
    const sm_view values =
        sm_view_keys(rows_of_keys(chunk, first_key, live), 0, (sm_range){0, result.cols});
    issue_product(step, adds ? SM_KERNEL_MATMUL_ADD : SM_KERNEL_MATMUL,
                  (sm_gemm){result.rows, result.cols, weights.cols},
                  live_scores(step, &work->job, work->job.own, live) * result.cols, result, weights,
                  values, engine);
}

sm_cycles sm_attention_adjust_cycles(const sm_step *step, int64_t scores)
{
    static const int32_t operations[] = {
        [SM_SCORE_BIAS_ALIBI] = ALIBI_OPERATIONS, [SM_SCORE_BIAS_TABLE] = TABLE_OPERATIONS};
    const sm_settings *settings = step->machine->settings;
    const sm_heads *heads = &step->op.heads;
    sm_cycles cycles = 0;
    if (heads->score_cap > 0) {
        cycles =
            sm_function_cycles(settings, SM_FUNCTION_TANH, 1, scores, SM_SWEEP_BOTH).cores_cycles;
    }
    if (heads->score_bias != SM_SCORE_BIAS_NONE) {
        cycles += sm_cores_cycles(settings, settings->elementwise_cycles,
                                  operations[heads->score_bias] * scores);
    }
    return cycles;
}

void sm_attention_issue_adjust(const sm_step *step, const sm_attention_work *work, sm_view scores,
                               sm_range live, sm_engine *engine)
{
    if (step->op.heads.score_cap == 0 && step->op.heads.score_bias == SM_SCORE_BIAS_NONE) {
        return;
    }
    const sm_task task = {.unit = SM_UNIT_CORES,
                          .part = SM_PART_SOFTMAX,
                          .kernel = SM_KERNEL_ADJUST,
                          .cycles = sm_attention_adjust_cycles(
                              step, live_scores(step, &work->job, work->job.own, live)),
                          .row = sm_attention_task_row(step, &work->job),
                          .col = live.begin,
                          .views = {sm_view_for(scores, SM_ACCESS_UPDATE),
                                    sm_view_if_any(work->biases, SM_ACCESS_READ)}};
    sm_engine_issue(engine, &task);
}

sm_task sm_attention_cores_task(const sm_step *step, sm_kernel kernel, int64_t operations)
{
    const sm_settings *settings = step->machine->settings;
    return (sm_task){.unit = SM_UNIT_CORES,
                     .part = SM_PART_SOFTMAX,
                     .kernel = (uint8_t)kernel,
                     .cycles = sm_cores_cycles(settings, settings->elementwise_cycles, operations)};
}

void sm_attention_issue_clear(const sm_step *step, const sm_attention_work *work, sm_engine *engine)
{
    sm_task task = sm_attention_cores_task(step, SM_KERNEL_CLEAR, sm_view_elements(work->result));
    task.views[0] = sm_view_for(work->result, SM_ACCESS_WRITE);
    task.views[1] = sm_view_for(work->statistics, SM_ACCESS_WRITE);
    task.views[2] = sm_view_if_any(work->sinks, SM_ACCESS_READ);
    sm_engine_issue(engine, &task);
}

/* Whole tokens are one rectangle of the tensor, and some of one token's heads another. */
void sm_attention_store(const sm_step *step, const sm_attention_work *work, sm_range rows,
                        sm_engine *engine)
{
    const sm_attention_job *job = &work->job;
    const int64_t count = sm_size(job->query_heads);
    const int64_t width = work->result.cols;
    while (sm_size(rows) > 0) {
        const int64_t head = rows.begin % count;
        const int64_t heads = sm_min(count - head, sm_size(rows));
        const int64_t end = rows.begin + (heads == count ? sm_size(rows) / count * count : heads);
        sm_issue_store(engine,
                       sm_view_reshaped(sm_view_rows(work->result, (sm_range){rows.begin, end}),
                                        heads * width),
                       &step->places[SM_OUT],
                       job->sequence * step->op.heads.mask.queries + job->own.begin +
                           rows.begin / count,
                       (job->query_heads.begin + head) * width, SM_ALONG_ROW);
        rows.begin = end;
    }
}

sm_cycles sm_attention_softmax_cycles(const sm_step *step, const sm_attention_job *job,
                                      sm_range live)
{
    const sm_settings *settings = step->machine->settings;
    const sm_mask *mask = &step->op.heads.mask;
    sm_cycles cycles = 0;
    if (sm_mask_pairs(mask, job->own, live) == sm_size(job->own) * sm_size(live)) {
        cycles = sm_size(job->own) * sm_softmax_row_cycles(settings, sm_size(live), SM_SWEEP_BOTH);
    } else {
        for (int64_t token = job->own.begin; token < job->own.end; token++) {
            const int64_t length =
                sm_size(sm_overlap(sm_mask_keys(mask, (sm_range){token, token + 1}), live));
            cycles += length > 0 ? sm_softmax_row_cycles(settings, length, SM_SWEEP_BOTH) : 1;
        }
    }
    return cycles * sm_size(job->query_heads);
}
