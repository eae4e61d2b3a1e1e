/* A product's tile: where it lies, the sum of its bands, and the pointwise work that ends it. */
#include "dataflow/product/cursor.h"

/* The ring holds nothing, and only keeps the tile's tasks in order. */
static sm_view tile_in_place(const sm_step *step, const sm_product_cursor *c, sm_engine *engine)
{
    const sm_holding held =
        sm_place_holding(&step->places[SM_OUT], step->machine->mesh, c->rows, c->cols);
    sm_view block = sm_engine_buffer(engine, SM_RING_TILE, 0, 0);
    block.offset_bytes = (int32_t)held.offset_bytes;
    block.stride = (int32_t)c->shape.share.cols;
    return sm_view_part(block, (sm_range){0, sm_size(c->rows)}, (sm_range){0, sm_size(c->cols)});
}

void sm_product_open_tile(const sm_step *step, sm_product_cursor *c, sm_engine *engine)
{
    c->tile = c->shape.in_place
                  ? tile_in_place(step, c, engine)
                  : sm_engine_buffer(engine, SM_RING_TILE, sm_size(c->rows), sm_size(c->cols));
    if (c->shape.folded && c->band == 0 && !c->shape.residual_there) {
        sm_issue_load(engine, c->tile, &step->places[SM_OTHER], c->rows.begin, c->cols.begin,
                      SM_ALONG_ROW);
    }
}

static void sum_in_network(const sm_step *step, const sm_product_cursor *c, sm_engine *engine)
{
    const sm_mesh mesh = step->machine->mesh;
    const sm_line bands = {.vertical = true, .index = c->band, .length = c->shape.bands};
    sm_issue_reduce(engine, SM_KERNEL_ADD, c->tile, sm_line_head(mesh, c->cluster, bands),
                    sm_line_members(mesh, c->cluster, bands), c->cluster,
                    sm_product_tag(c, 0, SM_RING_PARTIAL));
}

static void sum_up_tree(const sm_step *step, const sm_product_cursor *c, sm_engine *engine)
{
    const uint64_t tag = sm_product_tag(c, 0, SM_RING_PARTIAL);
    for (int64_t stride = 1; stride < c->shape.bands; stride *= 2) {
        const int32_t distance = sm_cluster_at(step->machine->mesh, stride * c->shape.height, 0);
        if (sm_tree_sends(c->band, stride)) {
            sm_issue_send(engine, c->tile, c->cluster - distance, tag);
            return;
        }
        if (c->band + stride < c->shape.bands) {
            const sm_view partial =
                sm_engine_buffer(engine, SM_RING_PARTIAL, c->tile.rows, c->tile.cols);
            sm_issue_receive(engine, partial, SM_ACCESS_WRITE, c->cluster + distance, tag);
            sm_issue_elementwise(engine, step->machine->settings, SM_KERNEL_ADD, c->tile, partial);
        }
    }
}

static void add_bias(const sm_step *step, const sm_product_cursor *c, sm_engine *engine)
{
    const sm_view bias = sm_engine_buffer(engine, SM_RING_BIAS, 1, c->tile.cols);
    sm_issue_chunk(engine, c->south, bias, &step->places[SM_BIAS], c->matrix.bias_row,
                   c->cols.begin, sm_product_tag(c, 0, SM_RING_BIAS));
    sm_issue_elementwise(engine, step->machine->settings, SM_KERNEL_ADD, c->tile, bias);
}

static void combine(const sm_step *step, const sm_product_cursor *c, sm_engine *engine)
{
    const sm_operator *op = &step->op;
    const bool one_row = op->other_shape == SM_OTHER_ROW;
    const sm_view other =
        sm_engine_buffer(engine, SM_RING_OTHER, one_row ? 1 : c->tile.rows, c->tile.cols);
    sm_issue_load(engine, other, &step->places[SM_OTHER], one_row ? 0 : c->rows.begin,
                  c->cols.begin, SM_ALONG_ROW);
    sm_issue_elementwise(engine, step->machine->settings,
                         op->combine == SM_COMBINE_ADD ? SM_KERNEL_ADD : SM_KERNEL_MULTIPLY,
                         c->tile, other);
}

static void store(const sm_step *step, const sm_product_cursor *c, sm_engine *engine)
{
    sm_view result = c->tile;
    if (c->shape.turns_result && result.rows > 1) {
        result = sm_engine_buffer(engine, SM_RING_OTHER, result.rows, result.cols);
        sm_issue_turn(engine, step->machine->settings, result, c->tile);
    }
    sm_issue_store(engine, result, &step->places[SM_OUT], c->rows.begin, c->cols.begin,
                   SM_ALONG_ROW);
}

void sm_product_close_tile(const sm_step *step, const sm_product_cursor *c, sm_engine *engine)
{
    const sm_operator *op = &step->op;
    const sm_view none = {0};
    (step->knobs[SM_PRODUCT_REDUCE] ? sum_in_network : sum_up_tree)(step, c, engine);
    if (c->band > 0) {
        return;
    }
    if (sm_has(op, SM_BIAS)) {
        add_bias(step, c, engine);
    }
    sm_issue_rotary(engine, step, c->tile, c->rows.begin, c->cols.begin);
    sm_issue_function(engine, step->machine->settings, op->function, SM_SWEEP_BOTH, 0, c->tile,
                      none, none);
    if (op->combine != SM_COMBINE_NONE && !c->shape.folded) {
        combine(step, c, engine);
    }
    if (!c->shape.in_place) {
        store(step, c, engine);
    }
}
