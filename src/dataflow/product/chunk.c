/* One chunk of a product: how each operand reaches the array, and the job. */
#include "dataflow/packed.h"
#include "dataflow/product/cursor.h"
#include "dataflow/product/patch.h"

/* An expert's rows are those of its tokens, which lie anywhere in the input. */
static void load_left(const sm_step *step, const sm_product_cursor *c, sm_view view,
                      sm_engine *engine)
{
    const bool scattered = step->op.gathers && view.rows > 1;
    const int64_t row =
        step->op.gathers && !scattered ? c->gathered.row_map[c->rows.begin] : c->rows.begin;
    sm_issue_load(engine, view, scattered ? &c->gathered : &step->places[SM_IN], row,
                  c->matrix.in_col + c->channels.begin, c->east.heading);
}

/* The first lane turns a chunk for all the others. */
static sm_view plain_left(const sm_step *step, const sm_product_cursor *c, sm_engine *engine)
{
    const int64_t rows = sm_size(c->rows);
    const sm_view left = sm_engine_buffer(engine, SM_RING_LEFT, rows, sm_size(c->channels));
    if (c->east.from == SM_NOBODY && c->shape.turns_left && rows > 1) {
        const sm_view source = sm_engine_buffer(engine, SM_RING_SOURCE, rows, left.cols);
        load_left(step, c, source, engine);
        sm_issue_turn(engine, step->machine->settings, left, source);
    } else if (c->east.from == SM_NOBODY) {
        load_left(step, c, left, engine);
    }
    sm_issue_relay(engine, &c->east, left, sm_product_tag(c, c->chunk, SM_RING_LEFT));
    return left;
}

static void take_patch(const sm_step *step, sm_product_cursor *c, sm_range cols, sm_engine *engine)
{
    sm_patch_walk walk = {.window = &step->op.window, .tile = c->rows};
    c->patch = sm_engine_buffer(engine, SM_RING_SOURCE, sm_patch_rows(walk.window, c->rows),
                                sm_size(cols));
    while (c->east.from == SM_NOBODY && sm_patch_next(&walk)) {
        const sm_range rows = {walk.offset, walk.offset + sm_size(walk.run)};
        sm_issue_load_part(engine, sm_view_rows(c->patch, rows), &step->places[SM_IN],
                           walk.run.begin, cols.begin, c->east.heading);
    }
    if (c->patch.rows > 0) {
        sm_issue_relay(engine, &c->east, c->patch, sm_product_tag(c, c->chunk, SM_RING_SOURCE));
    }
}

/* The DMA copies the windows' taps side by side, or the cores do if they must be turned too. */
static sm_view lowered_left(const sm_step *step, sm_product_cursor *c, sm_gemm chunk,
                            sm_engine *engine)
{
    if (c->taps.begin == 0) {
        const int64_t col = c->matrix.in_col;
        take_patch(step, c, (sm_range){col + c->channels.begin, col + c->channels.end}, engine);
    }
    const sm_view left = sm_engine_buffer(engine, SM_RING_LEFT, chunk.rows, chunk.depth);
    const sm_dimensions runs = sm_product_runs(step, chunk, c->patch.cols);
    const sm_view source = {.offset_bytes = c->patch.offset_bytes,
                            .rows = (int32_t)runs.rows,
                            .cols = (int32_t)runs.cols,
                            .stride = (int32_t)runs.cols + c->patch.cols};
    sm_task task = {.kind = SM_TASK_COPY,
                    .kernel = SM_KERNEL_LOWER,
                    .row = c->rows.begin,
                    .col = c->taps.begin,
                    .views = {sm_view_for(left, SM_ACCESS_WRITE), source,
                              sm_view_for(c->patch, SM_ACCESS_READ)}};
    const sm_cycles turning = sm_turn_cycles(step->machine->settings, chunk.rows, chunk.depth);
    if (c->shape.turns_left && turning > 0) {
        task.kind = SM_TASK_COMPUTE;
        task.unit = SM_UNIT_CORES;
        task.part = SM_PART_CORES;
        task.cycles = turning;
    }
    sm_engine_issue(engine, &task);
    return left;
}

static sm_view take_left(const sm_step *step, sm_product_cursor *c, sm_gemm chunk,
                         sm_engine *engine)
{
    if (c->shape.work.form == SM_LEFT_PLAIN) {
        return plain_left(step, c, engine);
    }
    if (c->shape.work.form == SM_LEFT_LOWERED) {
        return lowered_left(step, c, chunk, engine);
    }
    take_patch(step, c, sm_groups_touched(c->cols, step->op.cols / step->op.groups), engine);
    return c->patch;
}

/* A narrow chunk is passed on as it came, and each cluster widens it for itself. */
static sm_view take_right(const sm_step *step, const sm_product_cursor *c, sm_range rows,
                          sm_engine *engine)
{
    const sm_place *weight = &step->places[SM_WEIGHT];
    const sm_view right = sm_packed_buffer(engine, SM_RING_RIGHT, weight, rows, c->cols);
    sm_issue_chunk(engine, c->south, right, weight, rows.begin, c->cols.begin,
                   sm_product_tag(c, c->chunk, SM_RING_RIGHT));
    if (!c->shape.widens) {
        return right;
    }
    const sm_view wide = sm_engine_buffer(engine, SM_RING_WIDE, right.rows, right.cols);
    sm_issue_widen(engine, step->machine->settings, wide, right, weight, rows.begin, c->cols.begin);
    return wide;
}

void sm_product_chunk(const sm_step *step, sm_product_cursor *c, sm_engine *engine)
{
    const sm_place *weight = &step->places[SM_WEIGHT];
    const sm_gemm chunk = {c->tile.rows, c->tile.cols, sm_size(c->channels) * sm_size(c->taps)};
    const int64_t weight_row =
        c->matrix.weight_row + c->taps.begin * c->shape.work.largest.depth + c->channels.begin;
    const sm_view left = take_left(step, c, chunk, engine);
    if (!c->shape.keeps_right || c->right.rows == 0) {
        c->right = take_right(step, c, (sm_range){weight_row, weight_row + chunk.depth}, engine);
    }
    const bool adds = c->chunk > 0 || (c->shape.folded && c->band == 0);
    const sm_job job = sm_product_job(step, &c->shape, chunk);
    sm_task task = {.unit = SM_UNIT_REDMULE,
                    .part = SM_PART_MATMUL,
                    .kernel = adds ? SM_KERNEL_MATMUL_ADD : SM_KERNEL_MATMUL,
                    .cycles = job.cycles,
                    .macs = chunk.rows * chunk.cols * chunk.depth,
                    .port_beats = job.port_beats,
                    .row = weight->row + weight_row,
                    .col = weight->col + c->cols.begin,
                    .views = {sm_view_for(c->tile, adds ? SM_ACCESS_UPDATE : SM_ACCESS_WRITE),
                              sm_view_for(left, SM_ACCESS_READ),
                              sm_view_for(c->right, SM_ACCESS_READ)}};
    if (c->shape.work.form == SM_LEFT_DEPTHWISE) {
        task.unit = SM_UNIT_CORES;
        task.kernel = SM_KERNEL_DEPTHWISE;
        task.row = c->rows.begin;
        task.col = c->cols.begin;
    }
    sm_engine_issue(engine, &task);
}
