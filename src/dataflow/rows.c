/* Operators that work row by row: norms, a lone softmax or activation, rotary embeddings, sums and
 * products of two tensors, and plain copies. See row_work.h for how the mesh shares them.
 *
 * A segment whose statistics are needed, and that is longer than a part, goes through the TCDM
 * twice: once to gather them, and again to apply them. Clusters that split a row join theirs in
 * between. What all rows share, such as a norm's gains,
 * is loaded at the north edge and relayed down the mesh columns. */
#include <math.h>

#include "dataflow/row_trips.h"
#include "dataflow/row_work.h"

enum {
    RING_BLOCK,
    RING_SOURCE,
    RING_GAINS,
    RING_OTHER,
    RING_STATISTICS,
    RING_JOINED
};

enum {
    JOINING_COPIES = 2 /* of the statistics */
};

/* What follows from the knobs. A *span* is a run of columns whose parts go through all their sweeps
 * before the next begins. */
typedef struct {
    int64_t part_cols, span_cols, sweeps;
    bool joins;
    int64_t parts; /* the most in a cluster's share of a row */
} shape;

typedef struct {
    shape shape;
    sm_row_share share;
    int64_t block, span, visit; /* visits count on through the second sweep */
    sm_view gains, other, statistics;
} cursor;

static shape shape_of(const sm_step *step)
{
    const sm_operator *op = &step->op;
    const int64_t share_cols = sm_size(sm_row_share_of(step, 0).cols);
    const int64_t cols = step->knobs[SM_ROWS_COLS];
    const bool needs_statistics = sm_traits_of(op->function)->whole_rows;
    const int64_t whole = sm_row_joins(op) ? share_cols : sm_row_share_grain(op);

    /* A part has whole segments, unless one is too long and can be cut. */
    const bool whole_segments =
        needs_statistics && !sm_row_joins(op) && (cols >= whole || whole != sm_segment_cols(op));
    const int64_t grain = whole_segments ? whole : sm_row_part_grain(op);
    shape s = {.part_cols = cols >= share_cols ? share_cols : sm_max(grain, cols / grain * grain),
               .joins = sm_row_joins(op) && sm_row_split(step) > 1};
    s.span_cols = sm_max(s.part_cols, whole);
    s.sweeps = needs_statistics && s.part_cols < s.span_cols ? 2 : 1;
    s.parts = sm_ceil_div(share_cols, s.span_cols) * sm_ceil_div(s.span_cols, s.part_cols);
    return s;
}

static bool keeps_statistics(const shape *s)
{
    return s->sweeps > 1 || s->joins;
}

static int64_t gain_rows(const sm_operator *op)
{
    return sm_traits_of(op->function)->gain_rows;
}

static bool has_other_row(const sm_operator *op)
{
    return op->combine != SM_COMBINE_NONE && op->other_shape == SM_OTHER_ROW;
}

/* A binomial tree of `count` clusters, whose numbers in the mesh are `apart`. Member n hangs from n
 * less its lowest bit, and holds n plus each lower power of two. */
typedef struct {
    int32_t cluster, member, count, apart;
} tree;

static int32_t lowest_bit(tree t)
{
    return t.member > 0 ? t.member & -t.member : 1 << (int32_t)sm_tree_depth(t.count);
}

static uint64_t tag_of(const sm_step *step, const cursor *c, int64_t col, int32_t ring)
{
    return ((uint64_t)c->block * (uint64_t)step->op.cols + (uint64_t)col) * SM_MAX_RINGS +
           (uint64_t)ring;
}

/* Passes a view down the tree, to the farthest first, as far as clusters have this block. */
static void pass_down(const sm_step *step, const cursor *c, tree t, sm_view view, uint64_t tag,
                      sm_engine *engine)
{
    if (t.member > 0) {
        sm_issue_receive(engine, view, SM_ACCESS_WRITE, t.cluster - lowest_bit(t) * t.apart, tag);
    }
    for (int32_t bit = lowest_bit(t) / 2; bit > 0; bit /= 2) {
        const int32_t to = t.cluster + bit * t.apart;
        if (t.member + bit < t.count &&
            sm_size(sm_row_share_of(step, to).rows) > c->block * step->knobs[SM_ROWS_ROWS]) {
            sm_issue_send(engine, view, to, tag);
        }
    }
}

static sm_view relay(const sm_step *step, int32_t cluster, const cursor *c, sm_slot slot,
                     sm_range cols, sm_engine *engine)
{
    const sm_mesh mesh = step->machine->mesh;
    const int32_t band = (int32_t)sm_row_band(step);
    const tree column = {cluster, sm_row_of(mesh, cluster) / band, mesh.rows / band,
                         band * mesh.cols};
    const int32_t ring = slot == SM_WEIGHT ? RING_GAINS : RING_OTHER;
    const sm_view view =
        sm_engine_buffer(engine, ring, slot == SM_WEIGHT ? gain_rows(&step->op) : 1, sm_size(cols));
    if (column.member == 0) {
        sm_issue_load(engine, view, &step->places[slot], 0, cols.begin, SM_FOR_COL);
    }
    pass_down(step, c, column, view, tag_of(step, c, cols.begin, ring), engine);
    return view;
}

static sm_cycles join_cycles(const sm_step *step, int64_t rows)
{
    const sm_settings *settings = step->machine->settings;
    return sm_cores_cycles(settings, settings->elementwise_cycles, rows * SM_STATISTICS_COLS);
}

/* The statistics go up a tree of the clusters that split the rows, and come back down. */
static void join(const sm_step *step, int32_t cluster, const cursor *c, sm_engine *engine)
{
    const int32_t split = (int32_t)sm_row_split(step);
    const tree row = {cluster, sm_col_of(step->machine->mesh, cluster) % split, split, 1};
    const uint64_t tag = tag_of(step, c, 0, RING_STATISTICS);
    for (int32_t bit = 1; bit < lowest_bit(row) && row.member + bit < split; bit *= 2) {
        const sm_view other =
            sm_engine_buffer(engine, RING_JOINED, c->statistics.rows, SM_STATISTICS_COLS);
        sm_issue_receive(engine, other, SM_ACCESS_WRITE, cluster + bit, tag);
        sm_engine_issue(engine, &(sm_task){.unit = SM_UNIT_CORES,
                                           .part = SM_PART_CORES,
                                           .kernel = SM_KERNEL_JOIN,
                                           .cycles = join_cycles(step, other.rows),
                                           .views = {sm_view_for(c->statistics, SM_ACCESS_UPDATE),
                                                     sm_view_for(other, SM_ACCESS_READ)}});
    }
    if (row.member > 0) {
        sm_issue_send(engine, c->statistics, cluster - lowest_bit(row), tag);
    }
    pass_down(step, c, row, c->statistics, tag, engine);
}

/* Finding each of a row's largest takes a pass over it. */
static sm_cycles top_k_cycles(const sm_step *step, int64_t elements)
{
    const sm_settings *settings = step->machine->settings;
    return sm_cores_cycles(settings, settings->elementwise_cycles, step->op.top_k * elements);
}

static sm_cycles quantise_cycles(const sm_step *step, int64_t elements)
{
    const sm_settings *settings = step->machine->settings;
    return sm_format_is_narrow(&step->op.format)
               ? sm_cores_cycles(settings, settings->quantise_cycles, elements)
               : 0;
}

static void issue_in_place(sm_kernel kernel, sm_cycles cycles, sm_view z, sm_engine *engine)
{
    if (cycles > 0) {
        sm_engine_issue(engine, &(sm_task){.unit = SM_UNIT_CORES,
                                           .part = SM_PART_CORES,
                                           .kernel = (uint8_t)kernel,
                                           .cycles = cycles,
                                           .views = {sm_view_for(z, SM_ACCESS_UPDATE)}});
    }
}

static sm_view fetch_part(const sm_step *step, const cursor *c, sm_range rows, sm_range cols,
                          sm_engine *engine)
{
    const sm_settings *settings = step->machine->settings;
    const sm_place *in = &step->places[SM_IN];
    const sm_view part = sm_engine_buffer(engine, RING_BLOCK, sm_size(rows), sm_size(cols));
    if (step->op.source_cols == 0) {
        sm_issue_load(engine, part, in, rows.begin, cols.begin, c->share.heading);
        return part;
    }
    const sm_view source = sm_engine_buffer(engine, RING_SOURCE, part.rows, step->op.source_cols);
    sm_issue_load(engine, source, in, rows.begin, 0, c->share.heading);
    const sm_task task = {
        .unit = SM_UNIT_CORES,
        .part = SM_PART_CORES,
        .kernel = SM_KERNEL_REPEAT,
        .cycles = sm_cores_cycles(settings, settings->elementwise_cycles, sm_view_elements(part)),
        .col = cols.begin,
        .views = {sm_view_for(part, SM_ACCESS_WRITE), sm_view_for(source, SM_ACCESS_READ)}};
    sm_engine_issue(engine, &task);
    return part;
}

/* A softmax is priced by the row, so its segments count as rows. */
static int64_t function_cols(const sm_operator *op, int64_t cols)
{
    return op->function == SM_FUNCTION_SOFTMAX ? sm_min(cols, sm_segment_cols(op)) : cols;
}

static void finish_part(const sm_step *step, int32_t cluster, cursor *c, sm_view part,
                        sm_range rows, sm_range cols, sm_engine *engine)
{
    const sm_operator *op = &step->op;
    const bool shared_due = c->shape.parts > 1 || c->block == 0;
    if (gain_rows(op) > 0 && shared_due) {
        c->gains = relay(step, cluster, c, SM_WEIGHT, cols, engine);
    }
    if (has_other_row(op) && shared_due) {
        c->other = relay(step, cluster, c, SM_OTHER, cols, engine);
    } else if (op->combine != SM_COMBINE_NONE && !has_other_row(op)) {
        const sm_dimensions other = sm_other_part(op, part.rows, part.cols);
        c->other = sm_engine_buffer(engine, RING_OTHER, other.rows, other.cols);
        sm_row_load_other(step, c->other, rows.begin, cols.begin, c->share.heading, engine);
    }
    sm_issue_function(engine, step->machine->settings, op->function,
                      keeps_statistics(&c->shape) ? SM_SWEEP_APPLY : SM_SWEEP_BOTH, 0,
                      sm_view_reshaped(part, function_cols(op, part.cols)), c->gains,
                      c->statistics);
    issue_in_place(SM_KERNEL_TOP_K, top_k_cycles(step, sm_view_elements(part)), part, engine);
    sm_issue_rotary(engine, step, part, rows.begin, cols.begin);
    if (op->combine != SM_COMBINE_NONE) {
        sm_row_combine(step, part, c->other, engine);
    }
    issue_in_place(SM_KERNEL_QUANTISE, quantise_cycles(step, sm_view_elements(part)), part, engine);
    sm_issue_store(engine, part, &step->places[SM_OUT], rows.begin, cols.begin, c->share.heading);
}

static bool next(const void *plan, int32_t cluster, void *state, sm_engine *engine)
{
    const sm_step *step = plan;
    cursor *c = state;
    if (c->shape.sweeps == 0) {
        c->shape = shape_of(step);
        c->share = sm_row_share_of(step, cluster);
    }
    const sm_range rows = sm_piece(c->share.rows, step->knobs[SM_ROWS_ROWS], c->block);
    if (sm_size(rows) == 0) {
        return false;
    }
    const sm_range span = sm_piece(c->share.cols, c->shape.span_cols, c->span);
    const int64_t parts = sm_max(1, sm_ceil_div(sm_size(span), c->shape.part_cols));
    const sm_range cols = sm_piece(span, c->shape.part_cols, c->visit % parts);
    const sm_view part = fetch_part(step, c, rows, cols, engine);
    if (keeps_statistics(&c->shape) && c->visit < parts) {
        if (c->visit == 0) {
            c->statistics =
                sm_engine_buffer(engine, RING_STATISTICS, part.rows, SM_STATISTICS_COLS);
        }
        sm_issue_function(engine, step->machine->settings, step->op.function, SM_SWEEP_GATHER,
                          cols.begin - span.begin, part, (sm_view){0}, c->statistics);
        if (c->shape.joins && c->visit + 1 == parts) {
            join(step, cluster, c, engine);
        }
    }
    if (c->shape.sweeps == 1 || c->visit >= parts) {
        finish_part(step, cluster, c, part, rows, cols, engine);
    }
    if (++c->visit == c->shape.sweeps * parts) {
        const bool last = span.end == c->share.cols.end;
        c->visit = 0;
        c->span = last ? 0 : c->span + 1;
        c->block += last;
    }
    return true;
}

static int64_t blocks_of(const sm_step *step)
{
    return sm_ceil_div(sm_size(sm_row_share_of(step, 0).rows), step->knobs[SM_ROWS_ROWS]);
}

static void program(const sm_step *step, sm_program *program)
{
    const sm_operator *op = &step->op;
    const shape s = shape_of(step);
    const int64_t rows = step->knobs[SM_ROWS_ROWS];
    const int64_t visits = sm_mul_sat(blocks_of(step), s.parts * s.sweeps);
    const int64_t shared_copies = sm_min(s.parts, 2);
    const sm_dimensions other = sm_other_part(op, rows, s.part_cols);
    sm_tcdm *tcdm = &program->tcdm;
    sm_add_ring(tcdm, RING_BLOCK, "rows", sm_mul_sat(rows, s.part_cols),
                sm_min(visits, SM_MAX_COPIES));
    sm_add_ring(tcdm, RING_SOURCE, "source", sm_mul_sat(rows, op->source_cols), sm_min(visits, 2));
    sm_add_ring(tcdm, RING_GAINS, "gains", gain_rows(op) * s.part_cols, shared_copies);
    sm_add_ring(tcdm, RING_OTHER, "other operand", sm_mul_sat(other.rows, other.cols),
                has_other_row(op) ? shared_copies : sm_min(visits, 2));
    sm_add_ring(tcdm, RING_STATISTICS, "statistics",
                keeps_statistics(&s) ? rows * SM_STATISTICS_COLS : 0, s.joins ? JOINING_COPIES : 1);
    sm_add_ring(tcdm, RING_JOINED, "partial statistics", s.joins ? rows * SM_STATISTICS_COLS : 0,
                JOINING_COPIES);
    program->overlap = step->knobs[SM_ROWS_OVERLAP];
    program->lookahead = SM_ROWS_LOOKAHEAD_TASKS;
    program->cursor_bytes = sizeof(cursor);
    program->next = next;
}

static sm_estimate estimate(const sm_step *step)
{
    const sm_settings *settings = step->machine->settings;
    const sm_operator *op = &step->op;
    const shape s = shape_of(step);
    const sm_row_share share = sm_row_share_of(step, 0);
    const int64_t rows = step->knobs[SM_ROWS_ROWS];
    const int64_t cols = s.part_cols;
    const double blocks = (double)sm_size(share.rows) / (double)rows;
    const double parts = (double)sm_size(share.cols) / (double)cols;
    const double results = blocks * parts;
    const double loads = results * (double)s.sweeps;
    sm_row_effort effort = {.visits = (double)blocks_of(step) * (double)(s.parts * s.sweeps),
                            .copies = s.joins ? JOINING_COPIES : SM_MAX_COPIES};

    const int64_t length = function_cols(op, cols);
    const sm_sweep last = keeps_statistics(&s) ? SM_SWEEP_APPLY : SM_SWEEP_BOTH;
    for (sm_sweep sweep = keeps_statistics(&s) ? SM_SWEEP_GATHER : last; sweep <= last; sweep++) {
        const sm_function_cost cost =
            sm_function_cycles(settings, op->function, rows * (cols / length), length, sweep);
        effort.softex_cycles += results * (double)cost.softex_cycles;
        effort.cores_cycles += results * (double)cost.cores_cycles;
    }
    if (s.joins) {
        const double levels = sm_tree_depth(sm_row_split(step));
        const sm_trip send = sm_trip_between(step->machine, rows * SM_STATISTICS_COLS,
                                             (double)sm_row_split(step) / levels);
        effort.joining_cycles =
            ceil(blocks) * levels * (2 * send.lone_cycles + (double)join_cycles(step, rows));
    }
    const double elementwise =
        (double)sm_cores_cycles(settings, settings->elementwise_cycles, rows * cols);
    effort.cores_cycles +=
        blocks * (double)sm_rotary_cycles(step, rows, share.cols) +
        results * (double)(top_k_cycles(step, rows * cols) + quantise_cycles(step, rows * cols)) +
        elementwise * (loads * (op->source_cols > 0) + results * (op->combine != SM_COMBINE_NONE));

    const sm_dimensions other = sm_other_part(op, rows, cols);
    effort.moves[SM_IN] = (sm_row_moves){loads, rows, op->source_cols > 0 ? op->source_cols : cols};
    effort.moves[SM_OUT] = (sm_row_moves){results, rows, cols};
    if (op->combine != SM_COMBINE_NONE && !has_other_row(op)) {
        effort.moves[SM_OTHER] = (sm_row_moves){results, other.rows, other.cols};
    }
    effort.relayed = (sm_row_moves){s.parts > 1 ? ceil(blocks) * parts : 1,
                                    gain_rows(op) + has_other_row(op), cols};
    return sm_row_estimate(step, &effort);
}

const sm_dataflow sm_rows_dataflow = {sm_row_knobs, SM_ROWS_KNOBS, sm_row_options, program,
                                      estimate};
