#include "workload/shape.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/arith.h"

sm_status sm_shape_resolve(sm_settings *settings, sm_error *error)
{
    sm_settings *const s = settings;
    if (s->layers == 0 || s->width == 0 || s->heads == 0) {
        return SM_REFUSE(error,
                         "workload.%s is not set; a transformer needs layers, width and heads",
                         s->layers == 0  ? "layers"
                         : s->width == 0 ? "width"
                                         : "heads");
    }
    const bool narrowed = s->bottleneck_width != 0;
    const int64_t attention_width = narrowed ? s->bottleneck_width : s->width;
    if (s->head_width == 0 && attention_width % s->heads != 0) {
        return SM_REFUSE(error,
                         "workload.heads is %" PRId64
                         ", which does not divide workload.%s, %" PRId64
                         "; change one of them or set workload.head_width",
                         s->heads, narrowed ? "bottleneck_width" : "width", attention_width);
    }
    if (s->kv_heads != 0 && s->heads % s->kv_heads != 0) {
        return SM_REFUSE(error,
                         "workload.kv_heads is %" PRId64
                         "; expected a divisor of workload.heads, %" PRId64,
                         s->kv_heads, s->heads);
    }
    if (s->vocabulary_head && s->vocabulary == 0) {
        return SM_REFUSE(error,
                         "workload.vocabulary_head is true, but workload.vocabulary is not set");
    }
    s->head_width = s->head_width != 0 ? s->head_width : attention_width / s->heads;
    s->kv_heads = s->kv_heads != 0 ? s->kv_heads : s->heads;
    s->ffn_width = s->ffn_width != 0 ? s->ffn_width : 4 * s->width;
    s->tokens = s->tokens != 0 ? s->tokens : SM_DEFAULT_TOKENS;
    s->context_tokens = s->context_tokens != 0 ? s->context_tokens : s->tokens;
    return SM_OK;
}

static sm_status check_list(const sm_config *config, sm_error *error)
{
    for (size_t row = 0; row < sm_settings_count(); row++) {
        if (sm_settings_is_shape(row) && !sm_settings_is_default(&config->settings, row)) {
            return SM_REFUSE(
                error, "%s describes a transformer, but the workload %s is a list of operators",
                sm_settings_key(row), sm_quote(config->settings.workload_name).text);
        }
    }
    int64_t ops = 0;
    for (size_t i = 0; i < config->operator_count; i++) {
        const sm_listed_operator *op = &config->operators[i];
        ops =
            sm_add_sat(ops, sm_mul_sat(op->rows * op->cols, sm_max(2 * op->depth, 1) * op->repeat));
        if (ops >= INT64_C(1) << 62) {
            return SM_REFUSE(error, "at operator %s the workload reaches the limit of 2^62 ops",
                             sm_quote(op->name).text);
        }
    }
    return SM_OK;
}

sm_status sm_workload_check(const sm_config *config, sm_error *error)
{
    if (config->operator_count > 0) {
        return check_list(config, error);
    }
    sm_settings s = config->settings;
    SM_TRY(sm_shape_resolve(&s, error));
    /* An unmasked model may still be a decoder, as GPT-2 XL is in the paper. */
    const bool is_encoder =
        !s.causal && (s.embedding != SM_EMBEDDING_TOKENS || s.token_types != 0 ||
                      (s.block_layout == SM_BLOCK_POST_NORM && s.positions != 0));
    if (s.phase == SM_PHASE_DECODE && is_encoder) {
        return SM_REFUSE(
            error,
            "workload.phase is decode, but %s is an encoder and keeps no KV cache; set "
            "workload.causal=true to treat it as a decoder",
            sm_quote(s.workload_name).text);
    }
    return SM_OK;
}

/* The settings' ranges keep a layer's count below 2^53; only the product with the layers can
 * overflow. */

static int64_t projection(int64_t inputs, int64_t outputs, bool bias)
{
    return (inputs + bias) * outputs;
}

static int64_t norm(const sm_settings *s, int64_t width)
{
    return s->norm == SM_NORM_RMS_NORM ? width : 2 * width;
}

static int64_t layer_parameters(const sm_settings *s)
{
    const int64_t inner = s->bottleneck_width != 0 ? s->bottleneck_width : s->width;
    const int64_t queries = s->heads * s->head_width;
    const int64_t keys = s->kv_heads * s->head_width;
    const int64_t attention = projection(inner, queries + keys, s->qkv_bias) +
                              projection(s->width, keys, s->qkv_bias) +
                              projection(queries, inner, s->output_bias);
    const int64_t ffn = (s->gated_ffn ? 2 : 1) * projection(inner, s->ffn_width, s->ffn_bias) +
                        projection(s->ffn_width, inner, s->ffn_bias);
    int64_t norms = s->ffn_count + 1;
    if (s->bottleneck_width == 0 && s->block_layout >= SM_BLOCK_PARALLEL) {
        norms = s->block_layout == SM_BLOCK_PARALLEL ? 2 : 1;
    }
    int64_t count = attention + s->ffn_count * ffn + norms * norm(s, inner);
    if (s->bottleneck_width != 0) {
        /* One narrowing for the residual, one for queries and keys, and the widening. */
        count += 2 * (projection(s->width, inner, true) + norm(s, inner)) +
                 projection(inner, s->width, true) + norm(s, s->width);
    }
    return count;
}

static int64_t table_width(const sm_settings *s)
{
    return s->embedding_width != 0 ? s->embedding_width : s->width;
}

static int64_t embedding_parameters(const sm_settings *s)
{
    const int64_t width = table_width(s);
    const int64_t tables = s->vocabulary * width + (s->positions + s->token_types) * s->width;
    switch (s->embedding) {
    case SM_EMBEDDING_PATCHES:
        return tables + projection(width, s->width, true) + s->width; /* and the class token */
    case SM_EMBEDDING_TRIGRAMS:
        return tables + projection(3 * width, s->width, true);
    default:
        /* A table of another width is projected on the way in and on the way out. */
        return tables + (width != s->width ? 2 * projection(width, s->width, false) : 0);
    }
}

static int64_t head_parameters(const sm_settings *s)
{
    return projection(s->tied_head ? 0 : table_width(s), s->vocabulary, s->head_bias) +
           (s->pooler ? projection(s->width, s->width, true) : 0) +
           projection(s->width, s->classes, true) + (s->outer_norm ? norm(s, s->width) : 0);
}

int64_t sm_shape_parameters(const sm_settings *settings)
{
    if (settings->layers == 0 ||
        (settings->vocabulary == 0 && settings->embedding != SM_EMBEDDING_PATCHES)) {
        return 0;
    }
    const int64_t count = sm_add_sat(sm_mul_sat(settings->layers, layer_parameters(settings)),
                                     embedding_parameters(settings) + head_parameters(settings));
    return count < INT64_MAX ? count : 0;
}

sm_phrase sm_shape_parameters_note(const sm_settings *settings)
{
    if (settings->layers == 0) {
        return (sm_phrase){"A list of operators has no parameter count."};
    }
    if (sm_shape_parameters(settings) == 0) {
        return (sm_phrase){
            "The parameter count needs workload.vocabulary, and must be below 2^63."};
    }
    const char *head = "no vocabulary head";
    if (settings->vocabulary != 0 && !settings->tied_head) {
        head = "a vocabulary head with weights of its own";
    } else if (settings->vocabulary != 0) {
        head = "no weights for a vocabulary head beyond the token table";
    }
    char classifier[64] = "no classifier";
    if (settings->classes != 0) {
        (void)snprintf(classifier, sizeof classifier, "a %" PRId64 "-class head",
                       settings->classes);
    }
    sm_phrase note;
    (void)snprintf(note.text, sizeof note.text,
                   "The parameter count covers the embeddings, the layers and the norms, with %s "
                   "pooler, %s and %s.",
                   settings->pooler ? "the" : "no", classifier, head);
    return note;
}
