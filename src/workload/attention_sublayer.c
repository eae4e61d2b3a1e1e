/* The kinds of attention, from their projections in to their projection out. */
#include <inttypes.h>

#include "workload/shape.h"
#include "workload/sublayers.h"

static bool fills_cache(const sm_stack *stack)
{
    return stack->decodes || (stack->settings->causal && stack->settings->keeps_cache);
}

/* The heads of the pass, without a mask. */
static sm_heads plain_heads(const sm_stack *stack, int64_t keys)
{
    const sm_settings *s = stack->settings;
    return (sm_heads){.sequences = s->batch,
                      .kv_heads = s->kv_heads,
                      .group = s->heads / s->kv_heads,
                      .width = s->head_width,
                      .value_width = s->value_width != s->head_width ? s->value_width : 0,
                      .mask = {.queries = stack->queries, .keys = keys}};
}

static void set_mask(const sm_stack *stack, sm_heads *heads)
{
    const sm_settings *s = stack->settings;
    sm_mask *mask = &heads->mask;
    const int64_t window = stack->kind.windowed ? s->window_tokens : INT64_MAX;
    if (stack->decodes) { /* the cache holds no more than the window */
        mask->window = mask->keys = sm_min(window, mask->keys);
    } else if (s->causal) {
        mask->window = sm_min(window, mask->keys);
    } else if (!stack->kind.windowed || s->window_shape == SM_WINDOW_CAUSAL) {
        return;
    } else if (s->window_shape == SM_WINDOW_CENTRED) {
        mask->ahead = sm_min(window / 2, mask->keys - 1);
        mask->window = sm_min(window - window / 2, mask->keys);
    } else if (mask->keys % window == 0) {
        heads->sequences *= mask->keys / window;
        mask->queries = mask->keys = window;
    } else if (mask->keys > window) {
        sm_notes_add(&stack->graph->notes,
                     "%" PRId64 " tokens are no whole number of windows of %" PRId64
                     ", so the windows slide.",
                     mask->keys, window);
        mask->ahead = window / 2;
        mask->window = window - window / 2;
    }
}

static sm_heads own_heads(const sm_stack *stack)
{
    const sm_settings *s = stack->settings;
    sm_heads heads = plain_heads(stack, stack->keys);
    set_mask(stack, &heads);
    heads.score_cap = s->score_cap;
    heads.score_bias = s->alibi                  ? SM_SCORE_BIAS_ALIBI
                       : s->relative_buckets > 0 ? SM_SCORE_BIAS_TABLE
                                                 : SM_SCORE_BIAS_NONE;
    heads.bias_buckets = s->relative_buckets;
    heads.sinks = s->sinks;
    return heads;
}

/* Turns the first `cols` columns of an operator's result, which are heads of `width`. */
static void rotate(const sm_stack *stack, sm_operator *op, const sm_heads *heads, int64_t width,
                   int64_t cols)
{
    const int64_t rotary_width = stack->kind.unrotated ? 0 : sm_shape_rotary_width(stack->settings);
    if (rotary_width > 0 && cols > 0) {
        op->heads = (sm_heads){.sequences = heads->sequences,
                               .kv_heads = cols / width,
                               .group = 1,
                               .width = width,
                               .mask = heads->mask};
        op->rotary_width = rotary_width;
        op->rotary_cols = cols;
    }
}

static void count_cache(const sm_stack *stack, sm_cache_count *count, int64_t cols)
{
    const sm_element_format format = sm_stack_cache_format(stack);
    count->layers += stack->layers;
    count->elements += stack->layers * cols;
    count->bytes += stack->layers * sm_format_bytes(&format, 1, cols);
}

static bool cache_is_narrow(const sm_stack *stack)
{
    return stack->settings->kv_bits < SM_BF16_BITS;
}

/* A tensor for new keys and values. If they are the cache as they stand, they must reach DRAM. */
static sm_operand fresh_tensor(const sm_stack *stack, const char *name, bool cached, int64_t rows,
                               int64_t cols)
{
    return sm_graph_tensor(stack->graph, name,
                           cached && !cache_is_narrow(stack) ? SM_TENSOR_OUTPUT : SM_TENSOR_SCRATCH,
                           rows, cols);
}

/* If the cache is narrow, stores `cols` columns of such a tensor in its format. */
static void narrow_into_cache(const sm_stack *stack, const char *name, sm_operand fresh,
                              int64_t cols)
{
    if (cache_is_narrow(stack)) {
        const sm_operand out = sm_graph_tensor(stack->graph, "new_cache", SM_TENSOR_OUTPUT,
                                               stack->graph->tensors[fresh.tensor].rows, cols);
        sm_graph_store_as(stack->graph,
                          sm_stack_apply(stack, name, SM_FUNCTION_NONE, fresh, out, 0),
                          sm_stack_cache_format(stack));
    }
}

static sm_operand attend(const sm_stack *stack, const char *name, const sm_heads *heads,
                         sm_operand queries, sm_operand keys, sm_operand values)
{
    const sm_operand out = sm_graph_tensor(stack->graph, "context", SM_TENSOR_SCRATCH,
                                           heads->sequences * heads->mask.queries,
                                           heads->kv_heads * heads->group * sm_value_width(heads));
    sm_operator *op = sm_graph_attention(stack->graph, name, heads, queries, out);
    op->operands[SM_KEY] = keys;
    op->operands[SM_VALUE] = values;
    sm_graph_store_as(stack->graph, op, sm_stack_cache_format(stack));
    sm_stack_count_wide(stack, heads->sinks ? stack->settings->heads : 0);
    return out;
}

static void project_out(const sm_stack *stack, const char *name, sm_matrix_role role,
                        sm_operand context, sm_outlet outlet)
{
    sm_stack_project(stack,
                     (sm_projection){name, role, context, outlet.out, stack->settings->output_bias,
                                     .residual = outlet.residual});
}

/* Normalises the queries and the keys that follow them where they are, and then turns them. */
static void norm_heads(const sm_stack *stack, const sm_heads *heads, sm_operand qk)
{
    const sm_settings *s = stack->settings;
    const int64_t query_cols = s->heads * s->head_width;
    const int64_t key_cols = s->kv_heads * s->head_width;
    sm_function function = sm_norm_function((sm_norm)s->norm);
    if (s->qk_norm == SM_QK_NORM_OWN_HEAD && function == SM_FUNCTION_LAYER_NORM) {
        function = SM_FUNCTION_SHIFTLESS_NORM;
    }
    sm_stack_count_wide(stack, sm_traits_of(function)->gain_rows * (s->qk_norm == SM_QK_NORM_HEAD
                                                                        ? 2 * s->head_width
                                                                        : query_cols + key_cols));
    const int64_t segment_cols = s->qk_norm == SM_QK_NORM_WHOLE ? query_cols : s->head_width;
    const bool together = key_cols % segment_cols == 0;
    sm_operator *op = sm_stack_apply(stack, together ? "qk_norm" : "q_norm", function, qk, qk,
                                     query_cols + (together ? key_cols : 0));
    op->segment_cols = together ? segment_cols : 0;
    rotate(stack, op, heads, s->head_width, op->cols);
    if (!together) {
        const sm_operand keys = sm_columns_from(qk, query_cols);
        rotate(stack, sm_stack_apply(stack, "k_norm", function, keys, keys, key_cols), heads,
               s->head_width, key_cols);
    }
}

/* Projects to the queries, the keys and, if there are three parts, the values, side by side in
 * `out`: in one product, unless their weights differ in format. */
static void project_heads(const sm_stack *stack, const sm_heads *heads, sm_operand in,
                          sm_operand out, uint32_t parts)
{
    static const char *const names[3][3] = {{"q", "qk", "qkv"}, {"", "k", "kv"}, {"", "", "v"}};
    const sm_settings *s = stack->settings;
    const int64_t queries_end = s->heads * s->head_width;
    const int64_t keys_end = queries_end + s->kv_heads * s->head_width;
    const int64_t edges[] = {0, queries_end, keys_end,
                             keys_end + s->kv_heads * sm_value_width(heads)};
    for (uint32_t first = 0, last = 0; first < parts; first = ++last) {
        const sm_matrix_role role = SM_MATRIX_QUERY + first;
        while (last + 1 < parts && sm_stack_format(stack, SM_MATRIX_QUERY + last + 1).bits ==
                                       sm_stack_format(stack, role).bits) {
            last++;
        }
        sm_operator *op = sm_stack_project(
            stack, (sm_projection){names[first][last], role, in, sm_columns_from(out, edges[first]),
                                   s->qkv_bias, .cols = edges[last + 1] - edges[first]});
        op->query_cols = first == 0 ? queries_end : 0;
        if (s->qk_norm == SM_QK_NORM_NONE) {
            rotate(stack, op, heads, s->head_width,
                   sm_min(edges[last + 1], keys_end) - edges[first]);
        }
    }
    sm_stack_count_wide(stack, s->qkv_bias && !s->key_bias ? queries_end - keys_end : 0);
    if (s->qk_norm != SM_QK_NORM_NONE) {
        norm_heads(stack, heads, out);
    }
}

static sm_operand grouped_attention(const sm_stack *stack, sm_operand in, sm_operand values_in,
                                    sm_cache_count *cache)
{
    const sm_settings *s = stack->settings;
    const sm_heads heads = own_heads(stack);
    const int64_t query_cols = s->heads * s->head_width;
    const int64_t key_cols = s->kv_heads * s->head_width;
    const int64_t value_cols = s->kv_heads * sm_value_width(&heads);
    const bool fused = in.tensor == values_in.tensor;
    const sm_operand queries =
        fresh_tensor(stack, fused ? "qkv" : "qk", fills_cache(stack), sm_stack_rows(stack),
                     query_cols + key_cols + (fused ? value_cols : 0));
    const sm_operand keys = sm_columns_from(queries, query_cols);
    sm_operand values = sm_columns_from(keys, key_cols);
    project_heads(stack, &heads, in, queries, fused ? 3 : 2);
    if (!fused) {
        values = sm_stack_scratch(stack, "v", value_cols);
        sm_stack_project(
            stack, (sm_projection){"v", SM_MATRIX_VALUE, values_in, values, .bias = s->qkv_bias});
    }
    if (fills_cache(stack)) {
        narrow_into_cache(stack, "cache_write", keys, key_cols + (fused ? value_cols : 0));
    }
    count_cache(stack, cache, key_cols + value_cols);
    return attend(stack, "attention", &heads, queries, keys, values);
}

/* In latent attention a head is two parts, of which one turns. Here the turned parts of all heads
 * stand together after the others, since a product writes adjacent columns. That permutes the
 * model's features and changes no size and no cost. */

/* For a prompt: the latent is expanded to a key and a value for each head. */
static sm_operand expanded_attention(const sm_stack *stack, sm_operand query_in, sm_operand latent)
{
    const sm_settings *s = stack->settings;
    const sm_heads heads = own_heads(stack);
    const int64_t turned = sm_shape_rotary_width(s);
    const int64_t plain_cols = s->heads * (s->head_width - turned);
    const sm_operand queries = sm_stack_scratch(stack, "q", s->heads * s->head_width);
    rotate(stack,
           sm_stack_project(stack, (sm_projection){"q", SM_MATRIX_QUERY, query_in, .out = queries}),
           &heads, s->head_width, s->heads * s->head_width);
    const sm_operand keys = sm_stack_scratch(stack, "k", s->heads * s->head_width);
    sm_stack_project(stack, (sm_projection){"k", SM_MATRIX_KEY, latent, keys, .cols = plain_cols,
                                            .depth = s->latent_width});
    if (turned > 0) {
        sm_stack_apply(stack, "k_share", SM_FUNCTION_NONE, sm_columns_from(latent, s->latent_width),
                       sm_columns_from(keys, plain_cols), s->heads * turned)
            ->source_cols = turned;
    }
    const sm_operand values = sm_stack_scratch(stack, "v", s->heads * sm_value_width(&heads));
    sm_stack_project(
        stack, (sm_projection){"v", SM_MATRIX_VALUE, latent, values, .depth = s->latent_width});
    return attend(stack, "attention", &heads, queries, keys, values);
}

/* For a new token: that expansion is folded into the query and the output, so that all heads read
 * the cached latent as their one key and value. */
static sm_operand folded_attention(const sm_stack *stack, sm_operand query_in, sm_operand latent)
{
    const sm_settings *s = stack->settings;
    sm_heads heads = own_heads(stack);
    const int64_t turned = sm_shape_rotary_width(s);
    const int64_t value_cols = s->heads * sm_value_width(&heads);
    const int64_t latent_cols = s->heads * s->latent_width;
    heads.kv_heads = 1;
    heads.group = s->heads;
    heads.width = s->latent_width + turned;
    heads.value_width = s->latent_width;
    heads.values_in_keys = true;
    const sm_operand plain =
        sm_stack_scratch(stack, "q_plain", s->heads * (s->head_width - turned));
    const sm_operand queries = sm_stack_scratch(stack, "q", s->heads * heads.width);
    sm_stack_project(stack, (sm_projection){"q", SM_MATRIX_QUERY, query_in, .out = plain});
    sm_stack_project(stack,
                     (sm_projection){"q_fold", SM_MATRIX_KEY, plain, queries, .cols = latent_cols,
                                     .depth = s->head_width - turned, .groups = s->heads});
    if (turned > 0) {
        rotate(stack,
               sm_stack_project(stack, (sm_projection){"q_rotary", SM_MATRIX_QUERY, query_in,
                                                       sm_columns_from(queries, latent_cols),
                                                       .cols = s->heads * turned}),
               &heads, turned, s->heads * turned);
    }
    const sm_operand context = attend(stack, "attention", &heads, queries, latent, (sm_operand){0});
    const sm_operand values = sm_stack_scratch(stack, "v", value_cols);
    sm_stack_project(stack, (sm_projection){"v_unfold", SM_MATRIX_VALUE, context, values,
                                            .depth = s->latent_width, .groups = s->heads});
    return values;
}

static sm_operand latent_attention(const sm_stack *stack, sm_operand in, sm_cache_count *cache)
{
    const sm_settings *s = stack->settings;
    const int64_t turned = sm_shape_rotary_width(s);
    const int64_t cols = s->latent_width + turned;
    const sm_operand latent =
        fresh_tensor(stack, "latent", fills_cache(stack), sm_stack_rows(stack), cols);
    sm_stack_project(stack,
                     (sm_projection){"latent", SM_MATRIX_LATENT, in, latent, .bias = s->qkv_bias});
    sm_stack_norm(stack, "latent_norm", latent, latent, s->latent_width);
    if (turned > 0 && !stack->kind.unrotated) {
        const sm_heads heads = own_heads(stack);
        const sm_operand key = sm_columns_from(latent, s->latent_width);
        rotate(stack, sm_stack_apply(stack, "k_rotary", SM_FUNCTION_NONE, key, key, turned), &heads,
               turned, turned);
    }
    if (fills_cache(stack)) {
        narrow_into_cache(stack, "cache_write", latent, cols);
    }
    count_cache(stack, cache, cols);
    if (s->query_latent_width > 0) {
        const sm_operand narrow = sm_stack_scratch(stack, "q_latent", s->query_latent_width);
        sm_stack_project(stack, (sm_projection){"q_latent", SM_MATRIX_QUERY_LATENT, in, narrow,
                                                .bias = s->qkv_bias});
        sm_stack_norm(stack, "q_latent_norm", narrow, narrow, 0);
        in = narrow;
    }
    return stack->decodes ? folded_attention(stack, in, latent)
                          : expanded_attention(stack, in, latent);
}

void sm_add_self_attention(const sm_stack *stack, sm_operand in, sm_operand values_in,
                           sm_outlet outlet)
{
    sm_cache_count *cache = stack->kind.windowed ? &stack->count->windowed : &stack->count->global;
    const sm_operand context = stack->settings->latent_width > 0
                                   ? latent_attention(stack, in, cache)
                                   : grouped_attention(stack, in, values_in, cache);
    project_out(stack, "projection", SM_MATRIX_OUTPUT, context, outlet);
}

/* Projects the rows of `source` to keys and then values. */
static sm_operand project_source(const sm_stack *stack, const char *name, sm_matrix_role role,
                                 sm_operand source, bool cached)
{
    const sm_settings *s = stack->settings;
    const sm_heads heads = plain_heads(stack, 1);
    const sm_operand out =
        fresh_tensor(stack, name, cached, stack->graph->tensors[source.tensor].rows,
                     s->kv_heads * (s->head_width + sm_value_width(&heads)));
    sm_stack_project(stack, (sm_projection){name, role, source, out, .bias = s->qkv_bias});
    sm_stack_count_wide(stack, s->qkv_bias && !s->key_bias ? -s->kv_heads * s->head_width : 0);
    return out;
}

void sm_add_cross_cache(const sm_stack *stack, sm_operand source)
{
    const sm_operand fresh = project_source(stack, "cross_kv", SM_MATRIX_CROSS, source, true);
    const int64_t cols = stack->graph->tensors[fresh.tensor].cols;
    narrow_into_cache(stack, "cross_cache_write", fresh, cols);
    count_cache(stack, &stack->count->cross, cols);
}

void sm_add_cross_attention(const sm_stack *stack, sm_operand in, sm_outlet outlet)
{
    const sm_settings *s = stack->settings;
    sm_heads heads = plain_heads(stack, s->source_tokens);
    heads.source = SM_KEYS_CACHED;
    const sm_operand queries = sm_stack_scratch(stack, "cross_q", s->heads * s->head_width);
    sm_stack_project(stack,
                     (sm_projection){"cross_q", SM_MATRIX_CROSS, in, queries, .bias = s->qkv_bias});
    project_out(stack, "cross_projection", SM_MATRIX_CROSS,
                attend(stack, "cross_attention", &heads, queries, (sm_operand){0}, (sm_operand){0}),
                outlet);
}

sm_operand sm_add_pooling_attention(const sm_stack *stack, sm_operand in)
{
    const sm_settings *s = stack->settings;
    sm_stack one = *stack;
    one.queries = 1;
    sm_heads heads = plain_heads(&one, stack->queries);
    heads.source = SM_KEYS_GIVEN;
    const sm_operand keys = project_source(stack, "pool_kv", SM_MATRIX_WIDE, in, false);
    const sm_operand probe =
        sm_graph_tensor(stack->graph, "probe", SM_TENSOR_INPUT, s->batch, s->width);
    sm_stack_count_wide(stack, s->width);
    const sm_operand queries = sm_stack_scratch(&one, "pool_q", s->heads * s->head_width);
    sm_stack_project(
        &one, (sm_projection){"pool_q", SM_MATRIX_WIDE, probe, queries, .bias = s->qkv_bias});
    const sm_operand context = attend(&one, "pool_attention", &heads, queries, keys,
                                      sm_columns_from(keys, s->kv_heads * s->head_width));
    const sm_operand out =
        sm_graph_tensor(stack->graph, "pooled", SM_TENSOR_OUTPUT, s->batch, s->width);
    project_out(&one, "pool_projection", SM_MATRIX_WIDE, context, (sm_outlet){.out = out});
    return out;
}
