#include "dataflow/product/shape.h"

#include "dataflow/product/patch.h"

static bool is_pointwise(const sm_slide *slide)
{
    return slide->taps == 1 && slide->padding == 0 && slide->in == slide->out &&
           (slide->stride == 1 || slide->in == 1);
}

static sm_left_form form_of(const sm_operator *op)
{
    if (!sm_has_window(op)) {
        return SM_LEFT_PLAIN;
    }
    if (op->groups > 1 && op->depth == sm_window_taps(&op->window)) {
        return SM_LEFT_DEPTHWISE;
    }
    return is_pointwise(&op->window.down) && is_pointwise(&op->window.across) ? SM_LEFT_PLAIN
                                                                              : SM_LEFT_LOWERED;
}

sm_product_work sm_product_work_of(const sm_operator *op)
{
    sm_product_work work = {
        .form = form_of(op), .matrices = 1, .largest = {op->rows, op->cols, op->depth}, .taps = 1};
    if (work.form != SM_LEFT_PLAIN) {
        work.taps = sm_window_taps(&op->window);
        work.largest.depth /= work.taps;
    }
    if (op->groups > 1 && work.form != SM_LEFT_DEPTHWISE) {
        work.matrices = op->groups;
        work.largest.cols /= op->groups;
    }
    work.used_matrices = work.matrices;
    if (op->experts != NULL) {
        work.used_matrices *= op->experts->used_experts;
        work.matrices *= op->experts->experts;
        work.largest.rows = op->experts->most_rows;
    }
    work.col_grain = op->rotary_cols > 0 ? 2 : sm_col_grain(work.largest.cols);
    return work;
}

sm_product_matrix sm_product_matrix_of(const sm_step *step, const sm_product_work *work,
                                       int64_t index)
{
    const sm_operator *op = &step->op;
    const int64_t groups = op->cols / work->largest.cols;
    sm_product_matrix matrix = {
        .rows = {0, op->rows},
        .cols = sm_piece((sm_range){0, op->cols}, work->largest.cols, index % groups),
        .in_col = index % groups * work->largest.depth};
    if (op->experts != NULL) {
        matrix.bias_row = index / groups;
        matrix.rows = sm_expert_rows(op->experts, matrix.bias_row);
        matrix.weight_row = matrix.bias_row * (step->places[SM_WEIGHT].rows / op->experts->experts);
    }
    return matrix;
}

/* Several taps are adjacent rows of the weights only if each has all its channels. Whole lines of
 * the window make the longest runs to copy. */
static int64_t taps_in_job(const sm_step *step, const sm_product_shape *shape)
{
    const sm_product_work *work = &shape->work;
    if (work->form != SM_LEFT_LOWERED || shape->tile.depth < work->largest.depth) {
        return work->form == SM_LEFT_DEPTHWISE ? work->taps : 1;
    }
    const int64_t taps = sm_min(step->knobs[SM_PRODUCT_DEPTH] / shape->tile.depth, work->taps);
    const int64_t line = step->op.window.across.taps;
    return taps < line ? taps : taps / line * line;
}

/* Whether an operand of so many rows is stored in the other order than the array works in. */
static bool is_crossed(const sm_step *step, sm_slot slot, int64_t rows)
{
    return step->turned[slot] != (step->knobs[SM_PRODUCT_TRANSPOSED] != 0) && rows > 1 &&
           step->machine->settings->transpose_cycles > 0;
}

/* The array takes no strides, so a tile must span its block in the direction that it is stored. */
static bool is_dense_in_block(const sm_step *step, const sm_product_shape *shape)
{
    const sm_gemm tile = shape->tile;
    return step->machine->settings->redmule_strides ||
           (step->knobs[SM_PRODUCT_TRANSPOSED] ? tile.rows == shape->share.rows || tile.cols == 1
                                               : tile.cols == shape->share.cols || tile.rows == 1);
}

/* Whether each cluster's share of the result is the block that it holds of it. */
static bool owns_its_results(const sm_step *step, const sm_product_shape *shape)
{
    const sm_place *out = &step->places[SM_OUT];
    const sm_mesh mesh = step->machine->mesh;
    return out->resident && shape->work.matrices == 1 && shape->height == mesh.rows &&
           shape->lanes == mesh.cols && out->rows == step->op.rows && out->cols == step->op.cols &&
           shape->work.col_grain == sm_col_grain(out->cols);
}

/* Loads travel along the rows if their heads are not at the edge, or the columns have no ports; and
 * likewise along the columns. */
static void choose_directions(const sm_step *step, sm_product_shape *shape)
{
    const bool *memory = step->machine->memory_lies;
    const bool loads_left = !step->places[SM_IN].resident;
    const bool along_rows = (loads_left && shape->teams_across > 1) ||
                            step->knobs[SM_PRODUCT_SPREAD] ||
                            !(memory[SM_PORT_NORTH] || memory[SM_PORT_SOUTH]);
    const bool along_cols = shape->bands * shape->teams_down > 1 ||
                            (loads_left && !(memory[SM_PORT_WEST] || memory[SM_PORT_EAST]));
    shape->westwards = along_rows && memory[SM_PORT_WEST] && !memory[SM_PORT_EAST];
    shape->northwards = along_cols && memory[SM_PORT_NORTH] && !memory[SM_PORT_SOUTH];
}

sm_product_shape sm_product_shape_of(const sm_step *step)
{
    const sm_operator *op = &step->op;
    const sm_mesh mesh = step->machine->mesh;
    const int64_t *knobs = step->knobs;
    const int64_t split = knobs[SM_PRODUCT_SPLIT];
    sm_product_shape shape = {.work = sm_product_work_of(op),
                              .height = knobs[SM_PRODUCT_HEIGHT],
                              .lanes = knobs[SM_PRODUCT_LANES]};
    const sm_gemm largest = shape.work.largest;
    shape.bands = sm_min(split, largest.depth);
    shape.teams_down = sm_div(mesh.rows, split * shape.height);
    shape.teams_across = sm_div(mesh.cols, shape.lanes);
    shape.share = (sm_gemm){sm_ceil_div(largest.rows, shape.height),
                            sm_product_lane(&shape.work, shape.lanes, 0).end,
                            sm_ceil_div(largest.depth, split)};
    const int64_t cols = sm_round_up(knobs[SM_PRODUCT_COLS], op->rotary_cols > 0 ? 2 : 1);
    shape.tile =
        (sm_gemm){sm_min(knobs[SM_PRODUCT_ROWS], shape.share.rows), sm_min(cols, shape.share.cols),
                  sm_min(knobs[SM_PRODUCT_DEPTH], shape.share.depth)};
    shape.job_taps = taps_in_job(step, &shape);
    choose_directions(step, &shape);
    shape.keeps_right =
        knobs[SM_PRODUCT_OVERLAP] && shape.work.matrices == 1 &&
        shape.tile.depth * shape.job_taps == shape.share.depth * shape.work.taps &&
        shape.teams_down * shape.teams_across % sm_ceil_div(shape.share.cols, shape.tile.cols) == 0;

    const bool on_array = shape.work.form != SM_LEFT_DEPTHWISE;
    shape.widens = sm_format_is_narrow(&op->format) &&
                   !(on_array && step->machine->settings->redmule_dequantises);
    shape.turns_left = is_crossed(step, SM_IN, shape.tile.rows);
    shape.turns_result = is_crossed(step, SM_OUT, shape.tile.rows);
    shape.folded = op->combine == SM_COMBINE_ADD && op->other_shape == SM_OTHER_WHOLE &&
                   op->function == SM_FUNCTION_NONE && op->rotary_cols == 0 && on_array &&
                   knobs[SM_PRODUCT_OVERLAP] && !is_crossed(step, SM_OTHER, shape.tile.rows);
    const sm_place *other = &step->places[SM_OTHER];
    shape.in_place = owns_its_results(step, &shape) && !shape.turns_result &&
                     (op->combine == SM_COMBINE_NONE || shape.folded) &&
                     is_dense_in_block(step, &shape);
    shape.residual_there =
        shape.in_place && shape.folded && other->tensor == step->places[SM_OUT].tensor;
    return shape;
}

sm_dimensions sm_product_left(const sm_step *step, const sm_product_shape *shape, sm_gemm tile)
{
    const sm_operator *op = &step->op;
    if (shape->work.form == SM_LEFT_PLAIN) {
        return (sm_dimensions){tile.rows, tile.depth};
    }
    const int64_t rows = sm_patch_most_rows(&op->window, tile.rows);
    if (shape->work.form == SM_LEFT_LOWERED) {
        return (sm_dimensions){rows, tile.depth};
    }
    return (sm_dimensions){rows, sm_ceil_div(tile.cols - 1, op->cols / op->groups) + 1};
}

sm_job sm_product_job(const sm_step *step, const sm_product_shape *shape, sm_gemm chunk)
{
    const sm_settings *settings = step->machine->settings;
    if (shape->work.form == SM_LEFT_DEPTHWISE) { /* the machine's peak is the array's */
        const int64_t macs = sm_mul_sat(sm_mul_sat(chunk.rows, chunk.cols), chunk.depth);
        return (sm_job){.cycles =
                            sm_max(sm_cores_cycles(settings, settings->depthwise_cycles, macs),
                                   sm_ceil_div(macs, sm_cluster_macs(settings)))};
    }
    return sm_redmule_job(&step->machine->array,
                          step->knobs[SM_PRODUCT_TRANSPOSED]
                              ? (sm_gemm){chunk.cols, chunk.rows, chunk.depth}
                              : chunk);
}

sm_dimensions sm_product_runs(const sm_step *step, sm_gemm chunk, int64_t channels)
{
    const sm_slide *across = &step->op.window.across;
    const int64_t run = sm_min(chunk.depth, channels * (across->dilation == 1 ? across->taps : 1));
    return (sm_dimensions){chunk.rows * sm_ceil_div(chunk.depth, run), run};
}

sm_heading sm_product_left_heading(const sm_product_shape *shape)
{
    return shape->lanes == 1 || shape->work.form == SM_LEFT_DEPTHWISE ? SM_ALONG_ROW : SM_FOR_ROW;
}

sm_heading sm_product_right_heading(const sm_product_shape *shape)
{
    return shape->height == 1 && shape->bands * shape->teams_down > 1 ? SM_ALONG_COL : SM_FOR_COL;
}

double sm_product_spread_share(const sm_step *step, const sm_product_shape *shape)
{
    const double rows = (double)(shape->bands * shape->teams_down);
    return step->knobs[SM_PRODUCT_SPREAD] ? rows / (rows + step->machine->mesh.cols) : 0;
}
