#include "readers/onnx/lower.h"

#include <stdio.h>

#include "base/text.h"
#include "readers/onnx/shapes.h"

typedef struct {
    char text[SM_NAME_BYTES];
} label;

static label name_of(const sm_onnx_node *node)
{
    label name = {""};
    char numbered[64];
    (void)snprintf(numbered, sizeof numbered, "%.32s_%zu", node->proto->op_type, node->order);
    const bool named = node->proto->name != NULL && node->proto->name[0] != '\0';
    (void)sm_text_to_utf8(name.text, sizeof name.text, named ? node->proto->name : numbered);
    return name;
}

static sm_status disagree(const sm_onnx_node *node, sm_error *error)
{
    return SM_REFUSE(error,
                     "%s has inputs whose shapes do not agree with each other or with its "
                     "attributes; check workload.dims",
                     sm_onnx_describe(node).text);
}

/* Adds an operator on the rows of `in`, whose result is the node's first. */
static sm_operator *add_rows(sm_lowering *l, const sm_onnx_node *node, sm_function function,
                             const sm_onnx_value *in, sm_dimensions shape)
{
    const sm_operand operand = sm_operand_for(l, in, shape);
    const sm_operand out =
        sm_result_for(l, node->outputs[0], sm_traits_of(function)->norm ? "norm" : "hidden", shape);
    return sm_graph_rows(l->graph, name_of(node).text, function, operand, out);
}

/* A function of each `length` elements. Several such runs may share a row, as heads do. */
static void add_row_function(sm_lowering *l, const sm_onnx_node *node, sm_function function,
                             const sm_onnx_value *in, int64_t length)
{
    sm_dimensions shape = sm_natural_shape(l, in);
    if (shape.cols % length != 0 || (function == SM_FUNCTION_SOFTMAX && shape.cols != length)) {
        shape = (sm_dimensions){sm_onnx_elements(in) / length, length};
    }
    add_rows(l, node, function, in, shape)->segment_cols = shape.cols > length ? length : 0;
}

/* The node's first result is `in`, which has its size, combined with `other`, which may be smaller.
 */
static void add_combination(sm_lowering *l, const sm_onnx_node *node, const sm_onnx_value *in,
                            sm_combine combine, const sm_onnx_value *other)
{
    const sm_onnx_value *out = node->outputs[0];
    const bool whole_in = sm_onnx_elements(in) == sm_onnx_elements(out);
    const sm_dimensions shape = sm_natural_shape(l, whole_in ? in : out);
    const int64_t elements = sm_onnx_elements(other);
    sm_dimensions other_shape = shape;
    if (elements <= shape.cols ||
        (elements < sm_onnx_elements(out) && !other->constant && elements % shape.cols == 0)) {
        other_shape.rows = 1;
    }
    if (elements == shape.rows && elements > 1 && sm_onnx_from_end(&other->shape, 1) == 1 &&
        sm_onnx_from_end(&out->shape, 1) == shape.cols) {
        other_shape = (sm_dimensions){shape.rows, 1};
    }
    const sm_operand operand = sm_operand_for(l, other, other_shape);
    sm_operator *op = add_rows(l, node, SM_FUNCTION_NONE, in, shape);
    op->combine = combine;
    op->operands[SM_OTHER] = operand;
    op->other_shape = other_shape.rows < shape.rows   ? SM_OTHER_ROW
                      : other_shape.cols < shape.cols ? SM_OTHER_COLUMN
                                                      : SM_OTHER_WHOLE;
}

static void add_rotation(sm_lowering *l, const sm_onnx_node *node, const sm_onnx_value *in,
                         int64_t width)
{
    const sm_dimensions shape = sm_natural_shape(l, in);
    sm_operator *op = add_rows(l, node, SM_FUNCTION_NONE, in, shape);
    width = width >= 2 && width % 2 == 0 && shape.cols % width == 0 ? width : 2;
    op->heads = (sm_heads){.width = width, .mask = {.queries = shape.rows, .keys = shape.rows}};
    op->rotary_cols = shape.cols / width * width;
    op->rotary_width = op->rotary_cols > 0 ? width : 0;
}

/* The operand with the most elements leads, and a changing one before a constant. */
static void lower_binary(sm_lowering *l, const sm_onnx_node *node)
{
    const bool sum = sm_onnx_is(node, "Add") || sm_onnx_is(node, "Sub") ||
                     sm_onnx_is(node, "Sum") || sm_onnx_is(node, "Mean");
    size_t leader = 0;
    int64_t most = -1;
    for (size_t i = 0; i < node->proto->n_input; i++) {
        const sm_onnx_value *input = node->inputs[i];
        const int64_t rank = input != NULL ? 2 * sm_onnx_elements(input) + !input->constant : -1;
        leader = rank > most ? i : leader;
        most = sm_max(most, rank);
    }
    const sm_onnx_value *so_far = node->inputs[leader];
    *sm_holder_of(l, node->outputs[0]) = *sm_holder_of(l, so_far);
    for (size_t i = 0; i < node->proto->n_input; i++) {
        if (i != leader && node->inputs[i] != NULL) {
            add_combination(l, node, so_far, sum ? SM_COMBINE_ADD : SM_COMBINE_MULTIPLY,
                            node->inputs[i]);
            so_far = node->outputs[0];
        }
    }
}

static const sm_onnx_value *bias_of(const sm_onnx_node *node)
{
    return node->row->bias > 0 ? sm_onnx_input(node, node->row->bias) : NULL;
}

static void lower_unary(sm_lowering *l, const sm_onnx_node *node)
{
    const sm_onnx_value *in = node->inputs[0];
    if (bias_of(node) != NULL) {
        add_combination(l, node, in, SM_COMBINE_ADD, bias_of(node));
        in = node->outputs[0];
    }
    add_rows(l, node, node->row->function, in, sm_natural_shape(l, in));
}

static void lower_skip_norm(sm_lowering *l, const sm_onnx_node *node)
{
    const sm_onnx_value *out = node->outputs[0];
    const sm_onnx_value *in = node->inputs[0];
    if (bias_of(node) != NULL) {
        add_combination(l, node, in, SM_COMBINE_ADD, bias_of(node));
        in = out;
    }
    add_combination(l, node, in, SM_COMBINE_ADD, node->inputs[1]);
    if (sm_onnx_output(node, 3) != NULL) {
        *sm_holder_of(l, node->outputs[3]) = *sm_holder_of(l, out);
    }
    add_row_function(l, node, node->row->function, out, sm_onnx_from_end(&out->shape, 1));
}

static void lower_whole_rows(sm_lowering *l, const sm_onnx_node *node)
{
    const sm_onnx_shape *shape = &node->inputs[0]->shape;
    const bool softmax = node->row->kind == SM_ONNX_SOFTMAX;
    const bool flattens = !softmax || (node->opset < 13 && sm_onnx_is(node, "Softmax"));
    const int32_t axis =
        sm_onnx_axis(sm_onnx_int(node, "axis", softmax && flattens ? 1 : -1), shape->rank);
    const int64_t length = axis < 0 ? sm_onnx_from_end(shape, 1)
                                    : sm_onnx_span(shape, axis, flattens ? shape->rank : axis + 1);
    add_row_function(l, node, node->row->function, node->inputs[0], length);
}

/* Pixels by channels. */
static sm_dimensions image_shape(const sm_onnx_value *value)
{
    const int64_t channels = value->shape.rank > 1 ? value->shape.dims[1] : 1;
    return (sm_dimensions){sm_onnx_elements(value) / channels, channels};
}

static void add_pool(sm_lowering *l, const sm_onnx_node *node, const sm_window *window,
                     int64_t channels)
{
    const sm_operand in =
        sm_operand_for(l, node->inputs[0], (sm_dimensions){sm_window_in_rows(window), channels});
    const sm_operand out = sm_result_for(l, node->outputs[0], "pool",
                                         (sm_dimensions){sm_window_out_rows(window), channels});
    sm_graph_pool(l->graph, name_of(node).text,
                  strstr(node->proto->op_type, "Max") != NULL ? SM_POOL_MAXIMUM : SM_POOL_MEAN,
                  window, in, out);
}

/* A pooling over runs of rows, where those are what is reduced. */
static void lower_reduction(sm_lowering *l, const sm_onnx_node *node)
{
    const sm_onnx_value *in = node->inputs[0];
    const int64_t results = sm_onnx_elements(node->outputs[0]);
    const int64_t taps = sm_max(1, sm_onnx_elements(in) / results);
    const bool global = sm_word_starts(node->proto->op_type, "Global");
    const int64_t cols = (global ? image_shape(in) : sm_natural_shape(l, in)).cols;
    const int64_t channels = results % cols == 0 ? cols : results;
    const sm_window window = {results / channels,
                              {1, 1, 1, 1, 1, 0},
                              {.in = taps, .out = 1, .taps = taps, .stride = 1, .dilation = 1}};
    add_pool(l, node, &window, channels);
}

static sm_element_format format_of(const sm_onnx_node *node, const sm_onnx_value *weight)
{
    const bool packed = sm_onnx_attribute(node, "K") != NULL;
    const int64_t bits = packed             ? sm_onnx_int(node, "bits", 4)
                         : weight->constant ? weight->bits
                                            : 0;
    const int64_t group = packed ? sm_onnx_int(node, "block_size", 0) : weight->group;
    sm_element_format format = sm_bf16_format();
    if (bits >= 2 && bits <= 8) {
        format.bits = (int32_t)bits;
        format.scale_bits = SM_BF16_BITS;
        format.zero_bits =
            sm_onnx_is(node, "MatMulNBits") && sm_onnx_input(node, 3) != NULL ? format.bits : 0;
        format.group_rows = group > 0 ? group : INT32_MAX;
    }
    return format;
}

/* Adds in x weight, where the weight is read from DRAM whatever made it. */
static sm_operator *add_product(sm_lowering *l, const sm_onnx_node *node, const sm_onnx_value *in,
                                const sm_onnx_value *weight, sm_dimensions in_shape,
                                sm_dimensions out_shape, int64_t groups, const sm_window *window)
{
    sm_graph *graph = l->graph;
    const sm_operand left = sm_operand_for(l, in, in_shape);
    sm_send_to_dram(l, weight);
    sm_holder_of(l, weight)->read = true;
    l->detours += weight->computed;
    sm_operator *op = sm_graph_operator(graph, name_of(node).text, SM_OP_MATMUL, left,
                                        sm_result_for(l, node->outputs[0], "hidden", out_shape));
    op->groups = groups > 1 ? groups : 0;
    op->window = window != NULL ? *window : (sm_window){0};
    op->depth = sm_mul_sat(in_shape.cols / groups, window != NULL ? sm_window_taps(window) : 1);
    sm_graph_give(graph, op, SM_WEIGHT, "weight",
                  weight->computed ? SM_TENSOR_INPUT : SM_TENSOR_WEIGHT);
    return sm_graph_store_as(graph, op, format_of(node, weight));
}

/* A product's own bias, and what ONNX Runtime has fused into it. */
static void finish_product(sm_lowering *l, const sm_onnx_node *node)
{
    const sm_onnx_value *out = node->outputs[0];
    const sm_onnx_value *residual = sm_onnx_is(node, "FusedConv") ? sm_onnx_input(node, 3) : NULL;
    if (bias_of(node) != NULL) {
        add_combination(l, node, out, SM_COMBINE_ADD, bias_of(node));
    }
    if (residual != NULL) {
        add_combination(l, node, out, SM_COMBINE_ADD, residual);
    }
    if (sm_onnx_attribute(node, "activation") != NULL) {
        const sm_function function = sm_onnx_says(node, "activation", "Sigmoid")
                                         ? SM_FUNCTION_SIGMOID
                                     : sm_onnx_says(node, "activation", "Tanh") ? SM_FUNCTION_TANH
                                                                                : SM_FUNCTION_RELU;
        add_rows(l, node, function, out, sm_natural_shape(l, out));
    }
}

static sm_status lower_product(sm_lowering *l, const sm_onnx_node *node, sm_error *error)
{
    const sm_onnx_value *left = node->inputs[0];
    const sm_onnx_value *right = node->inputs[node->row->right];
    sm_onnx_product p;
    if (!sm_onnx_product_of(node, &p) || p.depth == 0) {
        return disagree(node, error);
    }
    if (left->constant && p.left_shared && !right->constant) { /* the weight stands on the left */
        const int64_t rows = p.batch * p.cols;
        add_product(l, node, right, left, (sm_dimensions){rows, p.depth},
                    (sm_dimensions){rows, p.rows}, 1, NULL);
    } else {
        const int64_t groups = p.right_shared ? 1 : p.batch;
        const int64_t rows = p.right_shared ? p.batch * p.rows : p.rows;
        add_product(l, node, left, right, (sm_dimensions){rows, sm_mul_sat(groups, p.depth)},
                    (sm_dimensions){rows, groups * p.cols}, groups, NULL);
    }
    finish_product(l, node);
    return SM_OK;
}

static sm_status lower_sliding(sm_lowering *l, const sm_onnx_node *node, sm_error *error)
{
    const sm_onnx_value *in = node->inputs[0];
    sm_onnx_sliding s;
    if (!sm_onnx_sliding_of(node, &s) ||
        sm_mul_sat(s.window.images, s.window.down.in * s.window.across.in) > INT32_MAX ||
        sm_mul_sat(sm_window_taps(&s.window), s.outer_taps) > INT32_MAX) {
        return disagree(node, error);
    }
    const sm_onnx_value *weight = node->inputs[node->row->right];
    const int64_t taps = sm_window_taps(&s.window) * s.outer_taps;
    if (node->row->kind == SM_ONNX_POOL) {
        if (s.outer_taps > 1) {
            return SM_REFUSE(error, "%s pools in three directions; expected one or two",
                             sm_onnx_describe(node).text);
        }
        add_pool(l, node, &s.window, s.channels);
        return SM_OK;
    }
    if (node->row->kind ==
        SM_ONNX_DECONVOLUTION) { /* each pixel times all taps; they meet in DRAM */
        const sm_dimensions shape = image_shape(in);
        add_product(l, node, in, weight, shape, (sm_dimensions){shape.rows, s.filters * taps},
                    s.groups, NULL);
        return SM_OK;
    }
    const sm_dimensions in_shape = {sm_window_in_rows(&s.window), s.channels * s.outer_taps};
    const sm_dimensions out_shape = {sm_window_out_rows(&s.window), s.filters};
    const bool pointwise = sm_window_taps(&s.window) == 1 &&
                           s.window.down.in == s.window.down.out &&
                           s.window.across.in == s.window.across.out;
    add_product(l, node, in, weight, in_shape, out_shape, s.groups, pointwise ? NULL : &s.window);
    finish_product(l, node);
    return SM_OK;
}

static sm_operand columns_on(sm_operand operand, int64_t cols)
{
    operand.col += cols;
    return operand;
}

static void add_attention(sm_lowering *l, const sm_onnx_node *node, sm_onnx_heads h)
{
    const int64_t held_rows = sm_natural_shape(l, h.query).rows;
    const int64_t folded = held_rows % h.queries == 0 ? held_rows / h.queries : 0;
    if (h.sequences == 1 && sm_holder_of(l, h.query)->tensor >= 0 && folded > 0 &&
        h.kv_heads % folded == 0) {
        h.sequences = folded;
        h.heads /= folded;
        h.kv_heads /= folded;
    }
    const int64_t rows = h.sequences * h.queries;
    const int64_t key_rows = h.sequences * (h.keys - h.cached_keys);
    const int64_t query_cols = h.heads * h.width;
    const int64_t key_cols = h.kv_heads * h.width;
    const int64_t value_cols = h.kv_heads * h.value_width;
    const bool own = h.keys - h.cached_keys == h.queries;
    const sm_heads heads = {.sequences = h.sequences,
                            .kv_heads = h.kv_heads,
                            .group = h.heads / h.kv_heads,
                            .width = h.width,
                            .value_width = h.value_width != h.width ? h.value_width : 0,
                            .source = own ? SM_KEYS_OWN : SM_KEYS_GIVEN,
                            .mask = {.queries = h.queries,
                                     .keys = h.keys,
                                     .window = own && l->settings->causal ? h.keys : 0}};
    const bool packed = h.key == NULL;
    const sm_operand queries = sm_operand_for(
        l, h.query, (sm_dimensions){rows, query_cols + (packed ? key_cols + value_cols : 0)});
    const sm_operand keys =
        packed ? columns_on(queries, query_cols)
               : sm_operand_for(l, h.key,
                                (sm_dimensions){own ? key_rows : h.sequences * h.keys, key_cols});
    const sm_operand values =
        packed ? columns_on(keys, key_cols)
               : sm_operand_for(l, h.value,
                                (sm_dimensions){own ? key_rows : h.sequences * h.keys, value_cols});
    if (sm_onnx_output(node, 1) != NULL) { /* the new keys and values join the cache */
        sm_send_to_dram(l, packed ? h.query : h.key);
        sm_send_to_dram(l, packed ? h.query : h.value);
    }
    sm_operator *op =
        sm_graph_attention(l->graph, name_of(node).text, &heads, queries,
                           sm_result_for(l, node->outputs[0], "context",
                                         (sm_dimensions){rows, h.heads * h.value_width}));
    op->operands[SM_KEY] = keys;
    op->operands[SM_VALUE] = values;
    l->attentions++;
}

static sm_status lower_attention(sm_lowering *l, const sm_onnx_node *node, sm_error *error)
{
    const sm_onnx_value *out = node->outputs[0];
    sm_onnx_heads h;
    if (!sm_onnx_heads_of(node, &h)) {
        return disagree(node, error);
    }
    if (h.projects) {
        const sm_onnx_value *weight = node->inputs[1];
        const int64_t rows = h.sequences * h.queries;
        sm_operator *op =
            add_product(l, node, h.query, weight, (sm_dimensions){rows, weight->shape.dims[0]},
                        (sm_dimensions){rows, weight->shape.dims[1]}, 1, NULL);
        if (sm_onnx_input(node, 2) != NULL) {
            sm_graph_give(l->graph, op, SM_BIAS, "bias", SM_TENSOR_BIAS);
        }
        sm_copy_text(op->name + strnlen(op->name, sizeof op->name - 5), 5, "/qkv");
        h.query = out;
    }
    if (h.rotates) {
        sm_notes_add(&l->graph->notes, "The rotary embeddings inside %s nodes are not timed.",
                     node->proto->op_type);
    }
    l->masks += sm_onnx_is(node, "GroupQueryAttention") ||
                sm_onnx_int(node, "unidirectional", 0) != 0 ||
                sm_onnx_int(node, "is_causal", 0) != 0 || sm_onnx_input(node, 3) != NULL;
    add_attention(l, node, h);
    return SM_OK;
}

static void lower_part(sm_lowering *l, const sm_onnx_node *node)
{
    const sm_onnx_value *in = node->inputs[0];
    const sm_holder whole = *sm_holder_of(l, in);
    for (size_t i = 0; whole.tensor >= 0 && i < node->proto->n_output; i++) {
        const sm_onnx_value *out = node->outputs[i];
        if (sm_onnx_has_shape(out)) {
            const double share =
                fmin(1, (double)sm_onnx_elements(out) / (double)sm_max(1, sm_onnx_elements(in)));
            *sm_holder_of(l, out) =
                (sm_holder){.tensor = whole.tensor,
                            .start = whole.start + whole.share * sm_onnx_part_start(node, i),
                            .share = whole.share * share};
        }
    }
}

/* An operator that is not timed renames its input, or else is taken to be done in DRAM. */
static sm_status lower_untimed(sm_lowering *l, const sm_onnx_node *node, sm_error *error)
{
    const sm_onnx_value *out = node->outputs[0];
    for (size_t i = 0; node->row->kind == SM_ONNX_FOREIGN && i < node->proto->n_input; i++) {
        const sm_onnx_value *in = node->inputs[i];
        const bool matrix = sm_onnx_has_shape(in) && in->constant && in->shape.rank >= 2;
        if (matrix && sm_onnx_elements(in) >
                          sm_max(in->shape.dims[0],
                                 sm_max(in->shape.dims[1], sm_onnx_from_end(&in->shape, 1)))) {
            return SM_REFUSE(error,
                             "%s is unknown and has a matrix of weights, so it may hide a product; "
                             "export it as MatMul, Gemm or Conv",
                             sm_onnx_describe(node).text);
        }
    }
    const sm_onnx_value *in =
        node->row->kind == SM_ONNX_EXPAND ? node->inputs[0] : sm_onnx_passed_through(node);
    if (in != NULL) {
        *sm_holder_of(l, out) = *sm_holder_of(l, in);
        return SM_OK;
    }
    for (size_t i = 0; i < node->proto->n_input; i++) {
        if (node->inputs[i] != NULL) {
            sm_send_to_dram(l, node->inputs[i]);
        }
    }
    return SM_OK;
}

static void lower_pattern(sm_lowering *l, const sm_onnx_node *node, const sm_pattern *pattern)
{
    const sm_onnx_value *in = pattern->in[0];
    if (pattern->kind == SM_PATTERN_ATTENTION) {
        l->masks += pattern->masked;
        add_attention(l, node, pattern->heads);
    } else if (pattern->kind == SM_PATTERN_ROTARY) {
        add_rotation(l, node, in, sm_onnx_from_end(&in->shape, 1));
    } else if (sm_traits_of(pattern->function)->norm) {
        add_row_function(l, node, pattern->function, in, sm_onnx_from_end(&in->shape, 1));
    } else {
        add_rows(l, node, pattern->function, in, sm_natural_shape(l, in));
    }
}

sm_status sm_onnx_lower(sm_lowering *l, const sm_onnx_node *node, const sm_pattern *pattern,
                        sm_error *error)
{
    const sm_onnx_value *in = sm_onnx_input(node, 0);
    const sm_onnx_value *out = node->outputs[0];
    if (pattern->kind != SM_PATTERN_NONE) {
        lower_pattern(l, node, pattern);
        return SM_OK;
    }
    switch (node->row->kind) {
    case SM_ONNX_PRODUCT:
        return lower_product(l, node, error);
    case SM_ONNX_CONVOLUTION:
    case SM_ONNX_DECONVOLUTION:
    case SM_ONNX_POOL:
        return lower_sliding(l, node, error);
    case SM_ONNX_ATTENTION:
        return lower_attention(l, node, error);
    case SM_ONNX_PART:
        lower_part(l, node);
        break;
    case SM_ONNX_UNARY:
        lower_unary(l, node);
        break;
    case SM_ONNX_BINARY:
        lower_binary(l, node);
        break;
    case SM_ONNX_SOFTMAX:
    case SM_ONNX_NORM:
        lower_whole_rows(l, node);
        break;
    case SM_ONNX_SKIP_NORM:
        lower_skip_norm(l, node);
        break;
    case SM_ONNX_EMBED_NORM: /* the rows of the tables are its input */
        add_rows(l, node, node->row->function, out, sm_natural_shape(l, out));
        break;
    case SM_ONNX_CHANNEL_NORM:
        add_rows(l, node, node->row->function, in, image_shape(in));
        break;
    case SM_ONNX_ROTARY:
        add_rotation(l, node, in, sm_onnx_from_end(&in->shape, 1));
        break;
    case SM_ONNX_REDUCE:
        lower_reduction(l, node);
        break;
    default:
        return lower_untimed(l, node, error);
    }
    return SM_OK;
}
