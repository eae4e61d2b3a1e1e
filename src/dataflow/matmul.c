#include "dataflow/matmul.h"

#include "dataflow/issue.h"

enum {
    RING_LEFT,
    RING_RIGHT,
    RING_TILE,
    RING_BIAS,
    RING_OTHER,
    RING_PARTIAL,
    RINGS /* also the number of kinds of tag */
};

enum {
    LOOKAHEAD_TASKS = 24 /* some four chunk steps */
};

typedef struct {
    bool started;
    int32_t cluster;
    int64_t band, band_row, mesh_col;
    sm_matmul_shape shape;
    sm_range own_rows, own_cols, own_depth;
    int64_t rows_south, cols_east; /* the shares of the next clusters along the chains */
    int64_t m, n, k;               /* the tile and the chunk in hand */
    sm_range rows, cols;
    sm_view tile;
} cursor;

sm_matmul_shape sm_matmul_shape_of(const sm_step *step)
{
    const sm_operator *op = &step->op;
    const sm_mesh mesh = step->machine->mesh;
    const int64_t *knobs = step->knobs;
    const int64_t split = knobs[SM_MATMUL_SPLIT];
    sm_matmul_shape shape = {.bands = sm_min(split, op->depth), .band_rows = mesh.rows / split};
    shape.share = (sm_gemm){sm_ceil_div(op->rows, shape.band_rows), sm_block_stride(op->cols, mesh),
                            sm_ceil_div(op->depth, split)};
    const int64_t cols = sm_round_up(knobs[SM_MATMUL_COLS], op->rotary_cols > 0 ? 2 : 1);
    shape.tile =
        (sm_gemm){sm_min(knobs[SM_MATMUL_ROWS], shape.share.rows), sm_min(cols, shape.share.cols),
                  sm_min(knobs[SM_MATMUL_DEPTH], shape.share.depth)};
    shape.folded = op->combine == SM_COMBINE_ADD && knobs[SM_MATMUL_OVERLAP];
    shape.in_place = step->places[SM_OUT].resident && split == 1 &&
                     (op->combine == SM_COMBINE_NONE || shape.folded);
    shape.residual_there = shape.in_place && shape.folded &&
                           step->places[SM_OTHER].tensor == step->places[SM_OUT].tensor;
    return shape;
}

sm_cycles sm_matmul_job_cycles(const sm_step *step, sm_gemm job)
{
    return sm_redmule_cycles(&step->machine->array, step->knobs[SM_MATMUL_TRANSPOSED]
                                                        ? (sm_gemm){job.cols, job.rows, job.depth}
                                                        : job);
}

int64_t sm_matmul_partial_sums(const sm_step *step)
{
    return sm_ceil_div(step->op.depth, step->knobs[SM_MATMUL_DEPTH]);
}

/* Returns false if the cluster has no share. */
static bool start(const sm_step *step, int32_t cluster, cursor *c)
{
    const sm_operator *op = &step->op;
    const sm_mesh mesh = step->machine->mesh;
    const sm_range all_rows = {0, op->rows};
    c->started = true;
    c->cluster = cluster;
    c->shape = sm_matmul_shape_of(step);
    const int64_t band_rows = c->shape.band_rows;
    c->band = sm_row_of(mesh, cluster) / band_rows;
    c->band_row = sm_row_of(mesh, cluster) % band_rows;
    c->mesh_col = sm_col_of(mesh, cluster);
    if (c->band >= c->shape.bands) {
        return false;
    }
    c->own_rows = sm_share(all_rows, band_rows, c->band_row);
    c->own_cols = sm_col_share(op->cols, mesh.cols, c->mesh_col);
    c->own_depth = sm_share((sm_range){0, op->depth}, c->shape.bands, c->band);
    if (c->band_row + 1 < band_rows) {
        c->rows_south = sm_size(sm_share(all_rows, band_rows, c->band_row + 1));
    }
    if (c->mesh_col + 1 < mesh.cols) {
        c->cols_east = sm_size(sm_col_share(op->cols, mesh.cols, c->mesh_col + 1));
    }
    return sm_size(c->own_rows) > 0 && sm_size(c->own_cols) > 0;
}

/* Tells a transfer from the others that are under way between the same two clusters. */
static uint64_t tag_of(const cursor *c, int64_t k, int32_t ring)
{
    const uint64_t tile = (uint64_t)c->m * (uint64_t)c->shape.share.cols + (uint64_t)c->n;
    return (tile * (uint64_t)c->shape.share.depth + (uint64_t)k) * RINGS + (uint64_t)ring;
}

static sm_chain chain_east(const cursor *c)
{
    return (sm_chain){.from = c->mesh_col > 0 ? c->cluster - 1 : SM_NOBODY,
                      .to = c->n * c->shape.tile.cols < c->cols_east ? c->cluster + 1 : SM_NOBODY};
}

static sm_chain chain_south(const sm_step *step, const cursor *c)
{
    const int32_t cols = step->machine->mesh.cols;
    return (sm_chain){.from = c->band_row > 0 ? c->cluster - cols : SM_NOBODY,
                      .to =
                          c->m * c->shape.tile.rows < c->rows_south ? c->cluster + cols : SM_NOBODY,
                      .heading = SM_ALONG_COL};
}

static void open_tile(const sm_step *step, cursor *c, sm_engine *engine)
{
    c->rows = sm_piece(c->own_rows, c->shape.tile.rows, c->m);
    c->cols = sm_piece(c->own_cols, c->shape.tile.cols, c->n);
    if (c->shape.in_place) { /* the ring holds nothing, and only keeps the tile's tasks in order */
        const sm_place *out = &step->places[SM_OUT];
        c->tile = sm_engine_buffer(engine, RING_TILE, 0, 0);
        c->tile.bytes = (int32_t)(sm_size(c->rows) * sm_size(c->cols)) * SM_BF16_BYTES;
        c->tile.offset_bytes =
            (int32_t)sm_place_holding(out, step->machine->mesh, c->rows, c->cols).offset_bytes;
        c->tile.rows = (int32_t)sm_size(c->rows);
        c->tile.cols = (int32_t)sm_size(c->cols);
        c->tile.stride = (int32_t)c->shape.share.cols;
    } else {
        c->tile = sm_engine_buffer(engine, RING_TILE, sm_size(c->rows), sm_size(c->cols));
    }
    if (c->shape.folded && c->band == 0 && !c->shape.residual_there) {
        sm_issue_load(engine, c->tile, &step->places[SM_OTHER], c->rows.begin, c->cols.begin,
                      SM_ALONG_ROW);
    }
}

static void chunk_step(const sm_step *step, const cursor *c, sm_range depth, sm_engine *engine)
{
    const sm_gemm job = {c->tile.rows, c->tile.cols, sm_size(depth)};
    const sm_view left = sm_engine_buffer(engine, RING_LEFT, job.rows, job.depth);
    const sm_view right = sm_engine_buffer(engine, RING_RIGHT, job.depth, job.cols);
    sm_issue_chunk(engine, chain_east(c), left, &step->places[SM_IN], c->rows.begin, depth.begin,
                   tag_of(c, c->k, RING_LEFT));
    sm_issue_chunk(engine, chain_south(step, c), right, &step->places[SM_WEIGHT], depth.begin,
                   c->cols.begin, tag_of(c, c->k, RING_RIGHT));
    const bool adds = c->k > 0 || (c->shape.folded && c->band == 0);
    const sm_task task = {.unit = SM_UNIT_REDMULE,
                          .part = SM_PART_MATMUL,
                          .kernel = adds ? SM_KERNEL_MATMUL_ADD : SM_KERNEL_MATMUL,
                          .cycles = sm_matmul_job_cycles(step, job),
                          .macs = job.rows * job.cols * job.depth,
                          .views = {sm_view_for(c->tile, adds ? SM_ACCESS_UPDATE : SM_ACCESS_WRITE),
                                    sm_view_for(left, SM_ACCESS_READ),
                                    sm_view_for(right, SM_ACCESS_READ)}};
    sm_engine_issue(engine, &task);
}

static void sum_bands(const sm_step *step, const cursor *c, sm_engine *engine)
{
    const uint64_t tag = tag_of(c, 0, RING_PARTIAL);
    for (int64_t stride = 1; stride < c->shape.bands; stride *= 2) {
        const int32_t distance = (int32_t)(stride * c->shape.band_rows) * step->machine->mesh.cols;
        if (sm_tree_sends(c->band, stride)) {
            sm_issue_send(engine, c->tile, c->cluster - distance, tag);
            return;
        }
        if (c->band + stride < c->shape.bands) {
            const sm_view partial =
                sm_engine_buffer(engine, RING_PARTIAL, c->tile.rows, c->tile.cols);
            sm_issue_receive(engine, partial, SM_ACCESS_WRITE, c->cluster + distance, tag);
            sm_issue_elementwise(engine, step->machine->settings, SM_KERNEL_ADD, c->tile, partial);
        }
    }
}

/* The pointwise operators run on the tile where it lies. */
static void close_tile(const sm_step *step, const cursor *c, sm_engine *engine)
{
    const sm_operator *op = &step->op;
    const sm_settings *settings = step->machine->settings;
    const sm_view none = {0};
    if (sm_has(op, SM_BIAS)) {
        const sm_view bias = sm_engine_buffer(engine, RING_BIAS, 1, c->tile.cols);
        sm_issue_chunk(engine, chain_south(step, c), bias, &step->places[SM_BIAS], 0, c->cols.begin,
                       tag_of(c, 0, RING_BIAS));
        sm_issue_elementwise(engine, settings, SM_KERNEL_ADD, c->tile, bias);
    }
    sm_issue_rotary(engine, step, c->tile, c->rows.begin, c->cols.begin);
    sm_issue_function(engine, settings, op->function, SM_SWEEP_BOTH, 0, c->tile, none, none);
    if (op->combine != SM_COMBINE_NONE && !c->shape.folded) {
        const sm_view other = sm_engine_buffer(engine, RING_OTHER, c->tile.rows, c->tile.cols);
        sm_issue_load(engine, other, &step->places[SM_OTHER], c->rows.begin, c->cols.begin,
                      SM_ALONG_ROW);
        sm_issue_elementwise(engine, settings,
                             op->combine == SM_COMBINE_ADD ? SM_KERNEL_ADD : SM_KERNEL_MULTIPLY,
                             c->tile, other);
    }
    if (!c->shape.in_place) {
        sm_issue_store(engine, c->tile, &step->places[SM_OUT], c->rows.begin, c->cols.begin,
                       SM_ALONG_ROW);
    }
}

static bool next(const void *plan, int32_t cluster, void *state, sm_engine *engine)
{
    const sm_step *step = plan;
    cursor *c = state;
    if (!c->started && !start(step, cluster, c)) {
        return false;
    }
    if (c->k == 0) {
        open_tile(step, c, engine);
    }
    const sm_range depth = sm_piece(c->own_depth, c->shape.tile.depth, c->k);
    chunk_step(step, c, depth, engine);
    if (depth.end < c->own_depth.end) {
        c->k++;
        return true;
    }
    sum_bands(step, c, engine);
    if (c->band == 0) {
        close_tile(step, c, engine);
    }
    const bool row_done = c->cols.end == c->own_cols.end;
    c->k = 0;
    c->n = row_done ? 0 : c->n + 1;
    c->m += row_done;
    return !row_done || c->rows.end < c->own_rows.end;
}

void sm_matmul_program(const sm_step *step, sm_program *program)
{
    const sm_matmul_shape shape = sm_matmul_shape_of(step);
    const sm_gemm tile = shape.tile;
    const int64_t area = sm_mul_sat(tile.rows, tile.cols);
    const bool one_tile = tile.rows == shape.share.rows && tile.cols == shape.share.cols;
    const bool other = step->op.combine != SM_COMBINE_NONE && !shape.folded;
    sm_tcdm *tcdm = &program->tcdm;
    sm_add_ring(tcdm, RING_LEFT, "left chunk", sm_mul_sat(tile.rows, tile.depth), 2);
    sm_add_ring(tcdm, RING_RIGHT, "right chunk", sm_mul_sat(tile.depth, tile.cols), 2);
    sm_add_ring(tcdm, RING_TILE, "result tile", shape.in_place ? 0 : area,
                one_tile ? 1 : step->knobs[SM_MATMUL_BUFFERS]);
    sm_add_ring(tcdm, RING_BIAS, "bias", sm_has(&step->op, SM_BIAS) ? tile.cols : 0, 2);
    sm_add_ring(tcdm, RING_OTHER, "residual or gate", other ? area : 0, 1);
    sm_add_ring(tcdm, RING_PARTIAL, "partial sum", step->knobs[SM_MATMUL_SPLIT] > 1 ? area : 0, 1);
    program->overlap = step->knobs[SM_MATMUL_OVERLAP];
    program->lookahead = LOOKAHEAD_TASKS;
    program->cursor_bytes = sizeof(cursor);
    program->next = next;
}
