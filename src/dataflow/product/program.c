/* The order of a product's work: a cluster's seat, its rounds, and the chunks of each. */
#include <math.h>

#include "dataflow/packed.h"
#include "dataflow/product/cursor.h"

enum {
    LOOKAHEAD_TASKS = 24, /* some four chunks */
    PREPARING_TASKS = 12  /* more, if operands have to be prepared or tiles have few chunks */
};

/* Returns false if the cluster is left over. */
static bool take_seat(const sm_step *step, int32_t cluster, sm_product_cursor *c)
{
    const sm_mesh mesh = step->machine->mesh;
    const int64_t row = sm_row_of(mesh, cluster);
    const int64_t col = sm_col_of(mesh, cluster);
    const sm_product_shape *shape = &c->shape;
    c->shape = sm_product_shape_of(step);
    const int64_t team_rows = step->knobs[SM_PRODUCT_SPLIT] * shape->height;
    c->seated = true;
    c->cluster = cluster;
    c->band = row % team_rows / shape->height;
    c->band_row = row % shape->height;
    c->lane = col % shape->lanes;
    c->own_channels = sm_share((sm_range){0, shape->work.largest.depth}, shape->bands, c->band);
    c->round = row / team_rows * shape->teams_across + col / shape->lanes;
    c->gathered = step->places[SM_IN];
    c->gathered.row_map = step->op.gathers ? step->op.experts->row_tokens : NULL;

    /* Loaders that use their row's port lie evenly along each mesh row and each mesh column. */
    const double share = sm_product_spread_share(step, shape);
    const int64_t turn = row + col;
    const bool spread = floor((double)(turn + 1) * share) > floor((double)turn * share);
    c->east.heading = sm_product_left_heading(shape);
    c->south.heading = spread ? SM_ALONG_ROW : sm_product_right_heading(shape);
    return row / team_rows < shape->teams_down && col / shape->lanes < shape->teams_across &&
           c->band < shape->bands;
}

/* How many of the `count` even shares of `total` grains have more than `before` of them. */
static int64_t shares_beyond(int64_t total, int64_t count, int64_t before)
{
    const int64_t least = total / count;
    if (least == before) {
        return total % count;
    }
    return least > before ? count : 0;
}

/* Links up the clusters of the cluster's row, and of its column, that have a tile in this round. */
static void form_chains(const sm_step *step, sm_product_cursor *c, int64_t down, int64_t across)
{
    const sm_product_shape *shape = &c->shape;
    const sm_mesh mesh = step->machine->mesh;
    const bool multicast = step->knobs[SM_PRODUCT_MULTICAST];
    const int64_t cols = sm_size(c->matrix.cols);
    const int64_t grain = shape->work.col_grain;
    const sm_line row = {.index = c->lane,
                         .length = shares_beyond(sm_ceil_div(cols, grain), shape->lanes,
                                                 across * shape->tile.cols / grain)};
    const sm_line col = {
        .vertical = true,
        .index = c->band_row,
        .length = shares_beyond(sm_size(c->matrix.rows), shape->height, down * shape->tile.rows)};
    const bool alone = shape->work.form == SM_LEFT_DEPTHWISE;
    c->east = sm_chain_along(mesh, c->cluster, alone ? (sm_line){.length = 1} : row,
                             (sm_chain_form){c->east.heading, multicast, shape->westwards});
    c->south = sm_chain_along(mesh, c->cluster, col,
                              (sm_chain_form){c->south.heading, multicast, shape->northwards});
}

static void next_round(sm_product_cursor *c)
{
    c->round += c->shape.teams_down * c->shape.teams_across;
    c->serial++;
    c->chunk = 0;
}

/* Finds the team's first round from this one on in which the cluster has a tile. */
static bool find_tile(const sm_step *step, sm_product_cursor *c)
{
    const sm_product_shape *shape = &c->shape;
    const int64_t tiles_across = sm_ceil_div(shape->share.cols, shape->tile.cols);
    while (c->matrix_index < shape->work.matrices) {
        c->matrix = sm_product_matrix_of(step, &shape->work, c->matrix_index);
        const int64_t rounds =
            tiles_across * sm_ceil_div(sm_size(c->matrix.rows), shape->height * shape->tile.rows);
        if (c->round >= rounds) {
            c->round -= rounds;
            c->matrix_index++;
            continue;
        }
        const sm_range own = sm_product_lane(&shape->work, shape->lanes, c->lane);
        const int64_t first_col = c->matrix.cols.begin;
        c->rows = sm_piece(sm_share(c->matrix.rows, shape->height, c->band_row), shape->tile.rows,
                           c->round / tiles_across);
        c->cols = sm_piece((sm_range){first_col + own.begin, first_col + own.end}, shape->tile.cols,
                           c->round % tiles_across);
        if (sm_size(c->rows) > 0 && sm_size(c->cols) > 0) {
            form_chains(step, c, c->round / tiles_across, c->round % tiles_across);
            return true;
        }
        next_round(c);
    }
    return false;
}

static bool next(const void *plan, int32_t cluster, void *state, sm_engine *engine)
{
    const sm_step *step = plan;
    sm_product_cursor *c = state;
    const sm_product_shape *shape = &c->shape;
    if (!c->seated && !take_seat(step, cluster, c)) {
        return false;
    }
    if (c->chunk == 0) {
        if (!find_tile(step, c)) {
            return false;
        }
        sm_product_open_tile(step, c, engine);
        c->channels.end = c->own_channels.begin;
        c->taps.end = shape->work.taps;
    }
    /* All the taps of some channels come before the next channels. */
    if (c->taps.end == shape->work.taps) {
        c->channels =
            sm_piece((sm_range){c->channels.end, c->own_channels.end}, shape->tile.depth, 0);
        c->taps.end = 0;
    }
    c->taps = sm_piece((sm_range){c->taps.end, shape->work.taps}, shape->job_taps, 0);
    sm_product_chunk(step, c, engine);
    c->chunk++;
    if (c->taps.end == shape->work.taps && c->channels.end == c->own_channels.end) {
        sm_product_close_tile(step, c, engine);
        next_round(c);
    }
    return true;
}

static void add_operand_rings(const sm_step *step, const sm_product_shape *shape, sm_tcdm *tcdm)
{
    const sm_left_form form = shape->work.form;
    const sm_gemm tile = shape->tile;
    const int64_t depth = tile.depth * shape->job_taps;
    const sm_dimensions source = sm_product_left(step, shape, tile);
    sm_add_ring(tcdm, SM_RING_LEFT, "left chunk",
                form == SM_LEFT_DEPTHWISE ? 0 : sm_mul_sat(tile.rows, depth), 2);
    sm_tcdm_add(tcdm, SM_RING_RIGHT, "right chunk",
                sm_packed_room(&step->op.format, depth, tile.cols), shape->keeps_right ? 1 : 2);
    sm_add_ring(
        tcdm, SM_RING_SOURCE, form == SM_LEFT_PLAIN ? "left chunk to turn" : "patch",
        form != SM_LEFT_PLAIN || shape->turns_left ? sm_mul_sat(source.rows, source.cols) : 0, 2);
    sm_add_ring(tcdm, SM_RING_WIDE, "widened chunk",
                shape->widens ? sm_mul_sat(depth, tile.cols) : 0,
                step->knobs[SM_PRODUCT_OVERLAP] && !shape->keeps_right ? 2 : 1);
}

static void add_tile_rings(const sm_step *step, const sm_product_shape *shape, sm_tcdm *tcdm)
{
    const sm_operator *op = &step->op;
    const sm_gemm tile = shape->tile;
    const int64_t area = sm_mul_sat(tile.rows, tile.cols);
    const bool one_tile = shape->work.matrices == 1 && tile.rows == shape->share.rows &&
                          tile.cols == shape->share.cols;
    const bool combines = op->combine != SM_COMBINE_NONE && !shape->folded;
    const int64_t other = op->other_shape == SM_OTHER_ROW ? tile.cols : area;
    const bool adds_bands = step->knobs[SM_PRODUCT_SPLIT] > 1 && !step->knobs[SM_PRODUCT_REDUCE];
    sm_add_ring(tcdm, SM_RING_TILE, "result tile", shape->in_place ? 0 : area,
                one_tile ? 1 : step->knobs[SM_PRODUCT_BUFFERS]);
    sm_add_ring(tcdm, SM_RING_BIAS, "bias", sm_has(op, SM_BIAS) ? tile.cols : 0, 2);
    sm_add_ring(tcdm, SM_RING_OTHER, shape->turns_result ? "turned tile" : "residual or gate",
                sm_max(shape->turns_result ? area : 0, combines ? other : 0), 1);
    sm_add_ring(tcdm, SM_RING_PARTIAL, "partial sum", adds_bands ? area : 0, 1);
}

void sm_product_program(const sm_step *step, sm_program *program)
{
    const sm_product_shape shape = sm_product_shape_of(step);
    const bool shallow =
        step->knobs[SM_PRODUCT_OVERLAP] && shape.share.depth <= 2 * shape.tile.depth;
    const bool prepares =
        shallow || shape.widens || shape.turns_left || shape.work.form != SM_LEFT_PLAIN;
    add_operand_rings(step, &shape, &program->tcdm);
    add_tile_rings(step, &shape, &program->tcdm);
    program->overlap = step->knobs[SM_PRODUCT_OVERLAP];
    program->lookahead = LOOKAHEAD_TASKS + (prepares ? PREPARING_TASKS : 0);
    program->cursor_bytes = sizeof(sm_product_cursor);
    program->next = next;
}
