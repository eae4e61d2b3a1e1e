/* Pooling, on the cores. See row_work.h for how the mesh shares the result's pixels and channels.
 *
 * A block is a run of pixels within one line of the result, or some whole lines of one image. Each
 * line of the input under its windows is loaded once, and added to every pixel that it touches. */
#include <math.h>

#include "dataflow/row_work.h"

enum {
    RING_RESULT,
    RING_LINE
};

enum {
    COPIES = 2
};

typedef struct {
    bool started;
    sm_row_share share; /* its rows shrink as blocks are finished */
    int64_t part, line; /* of the block; lines count from the first that it could read */
    sm_view result;
} cursor;

/* The positions of the input from the first that some results read to the last. */
static sm_range reach(const sm_slide *slide, sm_range results)
{
    const int64_t last = (results.end - 1) * slide->stride + (slide->taps - 1) * slide->dilation;
    return sm_overlap(
        (sm_range){0, slide->in},
        (sm_range){results.begin * slide->stride - slide->padding, last + 1 - slide->padding});
}

/* How many taps of those results fall on some positions of the input. */
static int64_t taps_on(const sm_slide *slide, sm_range results, sm_range positions)
{
    int64_t taps = 0;
    for (int64_t result = results.begin; result < results.end; result++) {
        const int64_t first = result * slide->stride - slide->padding;
        const int64_t before = sm_ceil_div(sm_max(positions.begin - first, 0), slide->dilation);
        const int64_t until = sm_ceil_div(sm_max(positions.end - first, 0), slide->dilation);
        taps += sm_min(until, slide->taps) - sm_min(before, slide->taps);
    }
    return taps;
}

typedef struct {
    sm_range rows;
    int64_t image;
    sm_range lines, pixels; /* of the result: within the image, and within a line */
} block;

static block first_block(const sm_step *step, sm_range rows)
{
    const sm_window *window = &step->op.window;
    const int64_t width = window->across.out;
    const int64_t most = sm_min(step->knobs[SM_ROWS_ROWS], sm_size(rows));
    const int64_t pixel = rows.begin % width;
    const int64_t line = rows.begin / width % window->down.out;
    const int64_t lines = pixel == 0 ? sm_max(1, most / width) : 1;
    block b = {.image = rows.begin / width / window->down.out,
               .lines = {line, sm_min(line + lines, window->down.out)},
               .pixels = {pixel, sm_min(pixel + most, width)}};
    b.rows = (sm_range){rows.begin, rows.begin + sm_size(b.lines) * sm_size(b.pixels)};
    return b;
}

static void issue_pool(const sm_step *step, sm_kernel kernel, int64_t taps, int64_t row,
                       int64_t input_row, sm_view result, sm_view line, sm_engine *engine)
{
    const sm_settings *settings = step->machine->settings;
    const sm_task task = {
        .unit = SM_UNIT_CORES,
        .part = SM_PART_CORES,
        .kernel = (uint8_t)kernel,
        .cycles = sm_cores_cycles(settings, settings->elementwise_cycles, taps * result.cols),
        .row = row,
        .col = input_row,
        .views = {sm_view_for(result, SM_ACCESS_UPDATE), sm_view_if_any(line, SM_ACCESS_READ)}};
    sm_engine_issue(engine, &task);
}

static bool next(const void *plan, int32_t cluster, void *state, sm_engine *engine)
{
    const sm_step *step = plan;
    const sm_window *window = &step->op.window;
    cursor *c = state;
    if (!c->started) {
        *c = (cursor){.started = true, .share = sm_row_share_of(step, cluster)};
    }
    if (sm_size(c->share.rows) == 0) {
        return false;
    }
    const block b = first_block(step, c->share.rows);
    const sm_range cols = sm_piece(c->share.cols, step->knobs[SM_ROWS_COLS], c->part);
    if (c->line == 0) {
        c->result = sm_engine_buffer(engine, RING_RESULT, sm_size(b.rows), sm_size(cols));
        issue_pool(step, SM_KERNEL_POOL_START, sm_size(b.rows), b.rows.begin, 0, c->result,
                   (sm_view){0}, engine);
    }
    const sm_range line = sm_piece(reach(&window->down, b.lines), 1, c->line++);
    const sm_range pixels = reach(&window->across, b.pixels);
    const int64_t taps =
        taps_on(&window->down, b.lines, line) * taps_on(&window->across, b.pixels, pixels);
    if (taps > 0) {
        const int64_t row =
            (b.image * window->down.in + line.begin) * window->across.in + pixels.begin;
        const sm_view input = sm_engine_buffer(engine, RING_LINE, sm_size(pixels), sm_size(cols));
        sm_issue_load(engine, input, &step->places[SM_IN], row, cols.begin, c->share.heading);
        issue_pool(step, SM_KERNEL_POOL, taps, b.rows.begin, row, c->result, input, engine);
    }
    if (sm_size(line) == 0) {
        sm_issue_store(engine, c->result, &step->places[SM_OUT], b.rows.begin, cols.begin,
                       c->share.heading);
        c->line = 0;
        c->part = cols.end < c->share.cols.end ? c->part + 1 : 0;
        c->share.rows.begin = c->part == 0 ? b.rows.end : b.rows.begin;
    }
    return true;
}

/* The most positions of the input under so many neighbouring results. */
static int64_t widest_reach(const sm_slide *slide, int64_t results)
{
    return sm_min(slide->in,
                  (results - 1) * slide->stride + (slide->taps - 1) * slide->dilation + 1);
}

static void program(const sm_step *step, sm_program *program)
{
    const block b = first_block(step, (sm_range){0, step->op.rows});
    const int64_t cols = step->knobs[SM_ROWS_COLS];
    sm_add_ring(&program->tcdm, RING_RESULT, "pooled", sm_mul_sat(sm_size(b.rows), cols), COPIES);
    sm_add_ring(&program->tcdm, RING_LINE, "pixels",
                sm_mul_sat(widest_reach(&step->op.window.across, sm_size(b.pixels)), cols), COPIES);
    program->overlap = step->knobs[SM_ROWS_OVERLAP];
    program->lookahead = SM_ROWS_LOOKAHEAD_TASKS;
    program->cursor_bytes = sizeof(cursor);
    program->next = next;
}

static sm_estimate estimate(const sm_step *step)
{
    const sm_settings *settings = step->machine->settings;
    const sm_window *window = &step->op.window;
    const sm_row_share share = sm_row_share_of(step, 0);
    const block b = first_block(step, share.rows);
    const int64_t cols = step->knobs[SM_ROWS_COLS];
    const int64_t elements = sm_size(share.rows) * sm_size(share.cols);
    const double results = (double)elements / (double)(sm_size(b.rows) * cols);
    const double lines = (double)sm_min(widest_reach(&window->down, sm_size(b.lines)),
                                        sm_size(b.lines) * window->down.taps);
    const sm_row_effort effort = {
        .visits = ceil(results) * lines,
        .copies = COPIES,
        .cores_cycles = (double)(1 + sm_window_taps(window)) *
                        (double)sm_cores_cycles(settings, settings->elementwise_cycles, elements),
        .moves = {
            [SM_IN] = {results * lines, widest_reach(&window->across, sm_size(b.pixels)), cols},
            [SM_OUT] = {results, sm_size(b.rows), cols}}};
    return sm_row_estimate(step, &effort);
}

const sm_dataflow sm_pool_dataflow = {sm_row_knobs, SM_ROWS_KNOBS, sm_row_options, program,
                                      estimate};
