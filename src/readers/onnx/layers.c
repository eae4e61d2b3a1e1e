#include "readers/onnx/layers.h"

#include "readers/onnx/shapes.h"

static bool is_size(int64_t size)
{
    return size >= 1 && size <= INT32_MAX;
}

bool sm_onnx_product_of(const sm_onnx_node *node, sm_onnx_product *product)
{
    sm_onnx_shape a = node->inputs[0]->shape;
    sm_onnx_shape b = node->inputs[node->row->right]->shape;
    if (sm_onnx_attribute(node, "K") != NULL) { /* the weight is packed */
        b = (sm_onnx_shape){2, {sm_onnx_int(node, "K", 0), sm_onnx_int(node, "N", 0)}};
    }
    if (a.rank < 1 || b.rank < 1 || sm_onnx_int(node, "transBatchA", 0) != 0 ||
        sm_onnx_int(node, "transBatchB", 0) != 0) {
        return false;
    }
    const bool turn_a = sm_onnx_int(node, "transA", 0) != 0 && a.rank > 1;
    const bool turn_b =
        (sm_onnx_int(node, "transB", 0) != 0 && sm_onnx_attribute(node, "K") == NULL) ||
        b.rank == 1;
    *product = (sm_onnx_product){.rows = sm_onnx_from_end(&a, turn_a ? 1 : 2),
                                 .depth = sm_onnx_from_end(&a, turn_a ? 2 : 1),
                                 .cols = sm_onnx_from_end(&b, turn_b ? 2 : 1)};
    const bool agree = product->depth == sm_onnx_from_end(&b, turn_b ? 1 : 2);
    const bool has_rows = a.rank > 1;
    const bool has_cols = b.rank > 1;
    a.rank -= 1 + has_rows;
    b.rank -= 1 + has_cols;
    sm_onnx_shape *result = &product->result;
    *result = sm_onnx_broadcast(&a, &b);
    if (!agree || result->rank < 0 || product->cols < 0) {
        return false;
    }
    product->batch = sm_onnx_span(result, 0, result->rank);
    product->left_shared = sm_onnx_span(&a, 0, a.rank) == 1;
    product->right_shared = sm_onnx_span(&b, 0, b.rank) == 1;
    if (has_rows) {
        result->dims[result->rank++] = product->rows;
    }
    if (has_cols) {
        result->dims[result->rank++] = product->cols;
    }
    return true;
}

/* For a transposed convolution `out` is the size of the result, and the slide has no other use. */
static bool slide_along(const sm_onnx_node *node, int32_t direction, int64_t taps, sm_slide *slide)
{
    const sm_onnx_shape *in = &node->inputs[0]->shape;
    const int64_t after = sm_onnx_int_at(node, "pads", in->rank - 2 + direction, 0);
    *slide = (sm_slide){.in = in->dims[2 + direction],
                        .taps = taps,
                        .stride = sm_onnx_int_at(node, "strides", direction, 1),
                        .dilation = sm_onnx_int_at(node, "dilations", direction, 1),
                        .padding = sm_onnx_int_at(node, "pads", direction, 0)};
    if (!is_size(slide->in) || !is_size(taps) || !is_size(slide->stride) ||
        !is_size(slide->dilation) || !is_size(slide->padding + 1) || !is_size(after + 1)) {
        return false;
    }
    const int64_t reach = (taps - 1) * slide->dilation + 1;
    const int64_t spare = slide->in + slide->padding + after - reach;
    const bool same = sm_onnx_says(node, "auto_pad", "SAME");
    if (node->row->kind == SM_ONNX_DECONVOLUTION) {
        const int64_t natural = (slide->in - 1) * slide->stride + sm_min(reach, INT32_MAX) -
                                slide->padding - after +
                                sm_onnx_int_at(node, "output_padding", direction, 0);
        slide->out = sm_onnx_int_at(node, "output_shape", direction,
                                    same ? slide->in * slide->stride : natural);
    } else if (same) {
        slide->out = sm_ceil_div(slide->in, slide->stride);
        const int64_t padding = sm_max(0, (slide->out - 1) * slide->stride + reach - slide->in);
        slide->padding = (padding + sm_onnx_says(node, "auto_pad", "SAME_LOWER")) / 2;
    } else if (spare >= 0 &&
               sm_onnx_int(node, "ceil_mode", 0) != 0) { /* no window starts in the padding */
        slide->out = sm_min(1 + sm_ceil_div(spare, slide->stride),
                            sm_ceil_div(slide->in + slide->padding, slide->stride));
    } else {
        slide->out = spare >= 0 ? 1 + spare / slide->stride : 0;
    }
    return is_size(slide->out) && is_size(reach);
}

bool sm_onnx_sliding_of(const sm_onnx_node *node, sm_onnx_sliding *sliding)
{
    static const sm_slide flat = {.in = 1, .out = 1, .taps = 1, .stride = 1, .dilation = 1};
    const sm_onnx_shape *in = &node->inputs[0]->shape;
    const sm_onnx_shape *weight =
        node->row->kind != SM_ONNX_POOL ? &node->inputs[node->row->right]->shape : NULL;
    const int32_t directions = in->rank - 2;
    if (directions < 1 || directions > 3 || (weight != NULL && weight->rank != in->rank)) {
        return false;
    }
    *sliding = (sm_onnx_sliding){.channels = in->dims[1],
                                 .filters = in->dims[1],
                                 .groups = sm_onnx_int(node, "group", 1),
                                 .result = *in};
    if (!is_size(sliding->groups) || !is_size(sliding->channels) || !is_size(in->dims[0]) ||
        sliding->channels % sliding->groups != 0) {
        return false;
    }
    if (weight != NULL) {
        const bool transposed = node->row->kind == SM_ONNX_DECONVOLUTION;
        sliding->filters =
            transposed ? sm_mul_sat(weight->dims[1], sliding->groups) : weight->dims[0];
        if ((transposed ? weight->dims[0] : sm_mul_sat(weight->dims[1], sliding->groups)) !=
                sliding->channels ||
            !is_size(sliding->filters) || sliding->filters % sliding->groups != 0) {
            return false;
        }
    }
    sm_slide slides[3] = {flat, flat, flat};
    for (int32_t i = 0; i < directions; i++) {
        sm_slide *slide = &slides[3 - directions + i];
        if (!slide_along(node, i,
                         weight != NULL ? weight->dims[2 + i]
                                        : sm_onnx_int_at(node, "kernel_shape", i, 0),
                         slide)) {
            return false;
        }
        sliding->result.dims[2 + i] = slide->out;
    }
    sliding->result.dims[1] = sliding->filters;
    sliding->outer_taps = slides[0].taps;
    sliding->window = (sm_window){in->dims[0] * slides[0].out, slides[1], slides[2]};
    return true;
}

/* ONNX Runtime's Attention: the input, and one weight for queries, keys and values. */
static bool projecting_heads(const sm_onnx_node *node, sm_onnx_heads *h)
{
    const sm_onnx_shape *weight = &node->inputs[1]->shape;
    const sm_onnx_value *past = sm_onnx_input(node, 4);
    const int64_t cols = sm_onnx_int_at(node, "qkv_hidden_sizes", 0, weight->dims[1] / 3);
    h->projects = true;
    h->width = cols / h->heads;
    h->value_width = sm_onnx_int_at(node, "qkv_hidden_sizes", 2, cols) / h->heads;
    h->cached_keys = sm_onnx_has_shape(past) ? sm_onnx_from_end(&past->shape, 2) : 0;
    h->keys = h->cached_keys + h->queries;
    return weight->dims[0] == sm_onnx_from_end(&h->query->shape, 1) &&
           h->heads * (2 * h->width + h->value_width) == weight->dims[1];
}

/* Queries, keys and values as tokens by features, or by heads first, or side by side. */
static bool given_heads(const sm_onnx_node *node, sm_onnx_heads *h)
{
    const sm_onnx_value *past = sm_onnx_input(node, sm_onnx_is(node, "Attention")             ? 4
                                                    : sm_onnx_is(node, "GroupQueryAttention") ? 3
                                                                                              : 6);
    const int64_t features = sm_onnx_elements(h->query) / h->sequences / h->queries;
    int64_t fresh_keys = h->queries;
    h->key = sm_onnx_input(node, 1);
    h->value = sm_onnx_input(node, 2);
    if (h->key == NULL && h->value == NULL) {
        h->value_width = h->width = features / (h->heads + 2 * h->kv_heads);
    } else if (sm_onnx_has_shape(h->key) && sm_onnx_has_shape(h->value) &&
               h->key->shape.rank >= 3) {
        fresh_keys = sm_onnx_from_end(&h->key->shape, 2);
        h->kv_heads = h->key->shape.rank == 4 ? h->key->shape.dims[1] : h->kv_heads;
        if (!is_size(fresh_keys) || !is_size(h->kv_heads)) {
            return false;
        }
        h->width = features / h->heads;
        h->value_width = sm_onnx_elements(h->value) / h->sequences / fresh_keys / h->kv_heads;
    } else {
        return false;
    }
    h->cached_keys = sm_onnx_has_shape(past) ? sm_onnx_from_end(&past->shape, 2) : 0;
    h->keys = h->cached_keys + fresh_keys;
    return past == NULL || sm_onnx_has_shape(past);
}

bool sm_onnx_heads_of(const sm_onnx_node *node, sm_onnx_heads *heads)
{
    const sm_onnx_shape *in = &node->inputs[0]->shape;
    const sm_onnx_value *second = sm_onnx_input(node, 1);
    if (in->rank < 3) {
        return false;
    }
    const int64_t count = sm_onnx_int(node, "num_heads", sm_onnx_int(node, "q_num_heads", 0));
    *heads = (sm_onnx_heads){.sequences = in->dims[0],
                             .heads = in->rank == 4 ? in->dims[1] : count,
                             .queries = in->dims[in->rank == 4 ? 2 : 1],
                             .query = node->inputs[0],
                             .rotates = sm_onnx_int(node, "do_rotary", 0) != 0};
    heads->kv_heads = sm_onnx_int(node, "kv_num_heads", heads->heads);
    if (!is_size(heads->sequences) || !is_size(heads->heads) || !is_size(heads->queries) ||
        !is_size(heads->kv_heads)) {
        return false;
    }
    const bool projects = sm_onnx_has_shape(second) && second->shape.rank == 2;
    return (projects ? projecting_heads(node, heads) : given_heads(node, heads)) &&
           is_size(heads->width) && is_size(heads->value_width) && is_size(heads->keys) &&
           heads->heads % heads->kv_heads == 0;
}

void sm_infer_product(sm_onnx_node *node)
{
    sm_onnx_product product;
    if (sm_onnx_product_of(node, &product)) {
        node->outputs[0]->shape = product.result;
    }
}

void sm_infer_sliding(sm_onnx_node *node)
{
    sm_onnx_sliding sliding;
    if (sm_onnx_sliding_of(node, &sliding)) {
        node->outputs[0]->shape = sliding.result;
    }
}

void sm_infer_attention(sm_onnx_node *node)
{
    sm_onnx_heads h;
    if (!sm_onnx_heads_of(node, &h)) {
        return;
    }
    node->outputs[0]->shape =
        h.query->shape.rank == 4
            ? (sm_onnx_shape){4, {h.sequences, h.heads, h.queries, h.value_width}}
            : (sm_onnx_shape){3, {h.sequences, h.queries, h.heads * h.value_width}};
    for (size_t i = 1; i <= 2 && sm_onnx_output(node, i) != NULL; i++) { /* the cache afterwards */
        node->outputs[i]->shape =
            h.projects
                ? (sm_onnx_shape){5, {2, h.sequences, h.heads, h.keys, h.width}}
                : (sm_onnx_shape){
                      4, {h.sequences, h.kv_heads, h.keys, i == 1 ? h.width : h.value_width}};
    }
}

void sm_infer_embedding(sm_onnx_node *node)
{
    const sm_onnx_shape *tokens = &node->inputs[0]->shape;
    const sm_onnx_value *table = sm_onnx_input(node, 2);
    for (size_t i = 0; tokens->rank == 2 && sm_onnx_has_shape(table) && i < node->proto->n_output;
         i++) {
        if (node->outputs[i] != NULL) { /* the second is each sequence's length */
            node->outputs[i]->shape = (sm_onnx_shape){
                i == 1 ? 1 : 3,
                {tokens->dims[0], tokens->dims[1], sm_onnx_from_end(&table->shape, 1)}};
        }
    }
}
