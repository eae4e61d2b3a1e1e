/* The operators of one transformer layer. */
#include <inttypes.h>
#include <stdio.h>

#include "workload/graph_build.h"

typedef struct {
    sm_graph *graph;
    const sm_settings *settings;
    sm_heads heads;
    int64_t rows;
} builder;

/* The name of one of several like things in a layer. */
typedef struct {
    char text[24];
} label;

static label numbered(const char *name, int64_t number)
{
    label result;
    (void)snprintf(result.text, sizeof result.text, number > 0 ? "%s%d" : "%s", name, (int)number);
    return result;
}

static sm_operand scratch(const builder *b, const char *name, int64_t cols)
{
    return sm_graph_tensor(b->graph, name, SM_TENSOR_SCRATCH, b->rows, cols);
}

static sm_operand columns_from(sm_operand operand, int64_t col)
{
    operand.col += col;
    return operand;
}

static sm_operator *linear(const builder *b, const char *name, sm_operand in, sm_operand out,
                           bool bias)
{
    sm_operator *op = sm_graph_matmul(b->graph, name, in, out);
    if (bias) {
        op->operands[SM_BIAS] = sm_graph_tensor(b->graph, "bias", SM_TENSOR_BIAS, 1, op->cols);
    }
    return op;
}

static sm_operator *combined(sm_operator *op, sm_combine combine, sm_operand other)
{
    op->combine = combine;
    op->operands[SM_OTHER] = other;
    return op;
}

static sm_operand norm(const builder *b, const char *name, sm_operand in, sm_operand out)
{
    sm_graph_rows(b->graph, name, sm_norm_function((sm_norm)b->settings->norm), in, out);
    return out;
}

/* Projects to queries and keys, and to values too if `with_values`. A decoder's keys and values
 * are its cache, so they must reach DRAM. */
static sm_operand project_heads(const builder *b, const char *name, sm_operand in, bool with_values)
{
    const sm_heads *heads = &b->heads;
    const int64_t kv_cols = heads->kv_heads * heads->width;
    const int64_t qk_cols = kv_cols * (heads->group + 1);
    const sm_operand out =
        sm_graph_tensor(b->graph, name, heads->mask.window ? SM_TENSOR_OUTPUT : SM_TENSOR_SCRATCH,
                        b->rows, qk_cols + (with_values ? kv_cols : 0));
    sm_operator *op = linear(b, name, in, out, b->settings->qkv_bias);
    op->heads = *heads;
    op->query_cols = qk_cols - kv_cols;
    op->rotary_width = (int64_t)(b->settings->rotary_fraction * (double)heads->width) / 2 * 2;
    op->rotary_cols = op->rotary_width > 0 ? qk_cols : 0;
    return out;
}

/* `qk` starts with the queries, which the keys follow. */
static sm_operand attend(const builder *b, sm_operand qk, sm_operand values)
{
    const sm_heads *heads = &b->heads;
    const int64_t kv_cols = heads->kv_heads * heads->width;
    const sm_operand out = scratch(b, "context", kv_cols * heads->group);
    sm_operator *op = sm_graph_operator(b->graph, "attention", SM_OP_ATTENTION, qk, out);
    op->heads = *heads;
    op->operands[SM_KEY] = columns_from(qk, op->cols);
    op->operands[SM_VALUE] = values;
    const int64_t past = heads->mask.keys - heads->mask.queries;
    if (past > 0) {
        op->operands[SM_CACHE] = sm_graph_tensor(b->graph, "cache", SM_TENSOR_INPUT,
                                                 heads->sequences * past, 2 * kv_cols);
    }
    return out;
}

/* out = residual + attention(in) */
static void attention_block(const builder *b, sm_operand in, sm_operand residual, sm_operand out)
{
    const sm_heads *heads = &b->heads;
    const sm_operand qkv = project_heads(b, "qkv", in, true);
    const sm_operand context =
        attend(b, qkv, columns_from(qkv, heads->kv_heads * heads->width * (heads->group + 1)));
    combined(linear(b, "projection", context, out, b->settings->output_bias), SM_COMBINE_ADD,
             residual);
}

/* out = residual + FFN(in), as FFN number `index` of the layer, from 0. */
static void ffn_block(const builder *b, int64_t index, sm_operand in, sm_operand residual,
                      sm_operand out)
{
    const sm_settings *s = b->settings;
    const int64_t number = s->ffn_count > 1 ? index + 1 : 0;
    const size_t first = b->graph->operator_count;
    const sm_operand hidden = scratch(b, "hidden", s->ffn_width);
    linear(b, numbered(s->gated_ffn ? "ffn_gate" : "ffn_up", number).text, in, hidden, s->ffn_bias)
        ->function = sm_activation_function((sm_activation)s->activation);
    if (s->gated_ffn) {
        combined(linear(b, numbered("ffn_up", number).text, in, hidden, s->ffn_bias),
                 SM_COMBINE_MULTIPLY, hidden);
    }
    combined(linear(b, numbered("ffn_down", number).text, hidden, out, s->ffn_bias), SM_COMBINE_ADD,
             residual);
    for (size_t i = first; i < b->graph->operator_count; i++) {
        b->graph->operators[i].in_ffn = true;
    }
}

static sm_operand norm_into_scratch(const builder *b, int64_t number, sm_operand in)
{
    const label name = numbered("norm", number);
    return norm(b, name.text, in, scratch(b, "norm", b->graph->tensors[in.tensor].cols));
}

static void pre_norm_layer(const builder *b, sm_operand x)
{
    attention_block(b, norm_into_scratch(b, 1, x), x, x);
    for (int64_t i = 0; i < b->settings->ffn_count; i++) {
        ffn_block(b, i, norm_into_scratch(b, i + 2, x), x, x);
    }
}

static void parallel_layer(const builder *b, sm_operand x, bool shared_norm)
{
    const sm_operand first = norm_into_scratch(b, 1, x);
    const sm_operand second = shared_norm ? first : norm_into_scratch(b, 2, x);
    attention_block(b, first, x, x);
    for (int64_t i = 0; i < b->settings->ffn_count; i++) {
        ffn_block(b, i, second, x, x);
    }
}

/* What follows the attention's residual sum where each sum is normalised into `x`. */
static void post_norm_ffns(const builder *b, sm_operand sum, sm_operand x)
{
    norm(b, "norm1", sum, x);
    for (int64_t i = 0; i < b->settings->ffn_count; i++) {
        ffn_block(b, i, x, x, sum);
        norm(b, numbered("norm", i + 2).text, sum, x);
    }
}

static void post_norm_layer(const builder *b, sm_operand x)
{
    const sm_operand sum = scratch(b, "sum", b->settings->width);
    attention_block(b, x, x, sum);
    post_norm_ffns(b, sum, x);
}

static sm_operand narrow(const builder *b, const char *name, const char *norm_name, sm_operand x)
{
    const sm_operand out = scratch(b, name, b->settings->bottleneck_width);
    linear(b, name, x, out, true);
    return norm(b, norm_name, out, out);
}

/* MobileBERT's layer. */
static void bottleneck_layer(const builder *b, sm_operand x)
{
    const sm_settings *s = b->settings;
    const sm_operand inner = narrow(b, "narrow", "narrow_norm", x);
    const sm_operand qk =
        project_heads(b, "qk", narrow(b, "narrow_qk", "narrow_qk_norm", x), false);
    const sm_operand values = scratch(b, "v", b->heads.kv_heads * b->heads.width);
    linear(b, "v", x, values, s->qkv_bias);
    const sm_operand context = attend(b, qk, values);
    const sm_operand sum = scratch(b, "sum", s->bottleneck_width);
    combined(linear(b, "projection", context, sum, s->output_bias), SM_COMBINE_ADD, inner);
    post_norm_ffns(b, sum, inner);
    combined(linear(b, "widen", inner, x, true), SM_COMBINE_ADD, x);
    norm(b, "widen_norm", x, x);
}

/* The logits of the last token of each sequence. */
static void vocabulary_head(const builder *b, sm_operand x)
{
    const sm_settings *s = b->settings;
    sm_operand last = x;
    last.row = b->heads.mask.queries - 1;
    last.row_step = b->heads.mask.queries;
    if (s->block_layout != SM_BLOCK_POST_NORM && s->bottleneck_width == 0) {
        last = norm(b, "final_norm", last,
                    sm_graph_tensor(b->graph, "final_norm", SM_TENSOR_OUTPUT, s->batch, s->width));
    }
    if (s->embedding == SM_EMBEDDING_TOKENS && s->embedding_width > 0 &&
        s->embedding_width != s->width) {
        const sm_operand narrow = sm_graph_tensor(b->graph, "head_narrow", SM_TENSOR_OUTPUT,
                                                  s->batch, s->embedding_width);
        linear(b, "head_narrow", last, narrow, false);
        last = narrow;
    }
    linear(b, "head", last,
           sm_graph_tensor(b->graph, "logits", SM_TENSOR_OUTPUT, s->batch, s->vocabulary),
           s->head_bias);
}

static sm_mask mask_of(const sm_settings *s)
{
    const bool decode = s->phase == SM_PHASE_DECODE;
    const int64_t keys = decode ? s->context_tokens : s->tokens;
    const int64_t window = s->window_tokens > 0 ? sm_min(s->window_tokens, keys) : keys;
    if (decode) { /* the cache holds no more than the window */
        return (sm_mask){.queries = 1, .keys = window, .window = window};
    }
    return (sm_mask){.queries = keys, .keys = keys, .window = s->causal ? window : 0};
}

sm_status sm_graph_transformer(sm_graph *graph, const sm_settings *settings, sm_error *error)
{
    if (settings->rotary_fraction > 0 && settings->head_width % 2 != 0) {
        return SM_REFUSE(error,
                         "workload.head_width is %" PRId64
                         "; expected an even width, since rotary embeddings turn pairs of features",
                         settings->head_width);
    }
    const sm_mask mask = mask_of(settings);
    const builder b = {.graph = graph,
                       .settings = settings,
                       .heads = {.sequences = settings->batch,
                                 .kv_heads = settings->kv_heads,
                                 .group = settings->heads / settings->kv_heads,
                                 .width = settings->head_width,
                                 .mask = mask},
                       .rows = settings->batch * mask.queries};
    const sm_operand x = sm_graph_tensor(graph, "x", SM_TENSOR_STREAM, b.rows, settings->width);
    if (settings->bottleneck_width > 0) {
        bottleneck_layer(&b, x);
    } else if (settings->block_layout == SM_BLOCK_PRE_NORM) {
        pre_norm_layer(&b, x);
    } else if (settings->block_layout == SM_BLOCK_POST_NORM) {
        post_norm_layer(&b, x);
    } else {
        parallel_layer(&b, x, settings->block_layout == SM_BLOCK_PARALLEL_SHARED);
    }
    graph->layers = settings->layers;
    graph->layer_operators = graph->operator_count;
    sm_graph_end_block(graph, "layer", settings->layers);
    if (settings->vocabulary_head) {
        vocabulary_head(&b, x);
        sm_graph_end_block(graph, "", 1);
    }
    return SM_OK;
}
