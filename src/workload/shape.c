#include "workload/shape.h"

#include <inttypes.h>

#include "base/arith.h"
#include "workload/dispatch.h"
#include "workload/layer_set.h"
#include "workload/towers.h"

enum {
    MAX_SEQUENCE_TOKENS = 1 << 25
};

bool sm_shape_is_encoder(const sm_settings *settings)
{
    const sm_settings *s = settings;
    /* An unmasked model may still be a decoder, as GPT-2 XL is in the paper. */
    return !s->keeps_cache ||
           (!s->causal && (s->embedding != SM_EMBEDDING_TOKENS || s->token_types != 0 ||
                           (s->block_layout == SM_BLOCK_POST_NORM && s->positions != 0)));
}

int64_t sm_shape_rotary_width(const sm_settings *settings)
{
    return settings->rotary_width > 0
               ? settings->rotary_width
               : (int64_t)(settings->rotary_fraction * (double)settings->head_width) / 2 * 2;
}

int64_t sm_shape_image_tokens(const sm_settings *settings)
{
    const sm_settings *s = settings;
    return s->vision_layers == 0 || s->projector == SM_PROJECTOR_NONE
               ? 0
               : (s->vision_tokens - s->vision_class_tokens) / s->projector_pool /
                     s->projector_merge;
}

int64_t sm_shape_prompt_tokens(const sm_settings *settings)
{
    return settings->tokens + settings->images * sm_shape_image_tokens(settings);
}

int64_t sm_shape_final_tokens(const sm_settings *settings)
{
    if (settings->phase == SM_PHASE_DECODE) {
        return settings->context_tokens;
    }
    return sm_shape_prompt_tokens(settings) +
           (settings->phase == SM_PHASE_REQUEST ? settings->output_tokens - 1 : 0);
}

static sm_status resolve_widths(sm_settings *s, sm_error *error)
{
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
    return SM_OK;
}

static sm_status check_attention(const sm_settings *s, sm_error *error)
{
    if (s->rotary_width == 0 && s->rotary_fraction > 0 && s->head_width % 2 != 0) {
        return SM_REFUSE(error,
                         "workload.head_width is %" PRId64
                         "; expected an even width, since rotary embeddings turn pairs of features",
                         s->head_width);
    }
    if (s->rotary_width % 2 != 0 || s->rotary_width > s->head_width) {
        return SM_REFUSE(error,
                         "workload.rotary_width is %" PRId64
                         "; expected an even number up to workload.head_width, %" PRId64,
                         s->rotary_width, s->head_width);
    }
    if (s->latent_width > 0 && sm_shape_rotary_width(s) == s->head_width) {
        return SM_REFUSE(error, "with workload.latent_width only a part of each head turns; set "
                                "workload.rotary_width below workload.head_width");
    }
    return SM_OK;
}

/* Pairs of settings of which the first would be passed over. */
static sm_status check_pairs(const sm_settings *s, sm_error *error)
{
    const bool pre_norm = s->block_layout == SM_BLOCK_PRE_NORM && s->bottleneck_width == 0;
    const struct {
        bool wrong;
        const char *key, *because;
    } pairs[] = {
        {s->query_latent_width > 0 && s->latent_width == 0, "query_latent_width",
         "needs workload.latent_width"},
        {s->latent_width > 0 && (s->qk_norm != SM_QK_NORM_NONE || s->kv_heads != s->heads),
         "latent_width", "goes with neither workload.qk_norm nor workload.kv_heads"},
        {s->bottleneck_width > 0 && s->latent_width + s->encoder_layers > 0, "bottleneck_width",
         "goes with neither workload.latent_width nor an encoder"},
        {s->alibi && s->relative_buckets > 0, "alibi",
         "does not go with workload.relative_buckets"},
        {s->layer_scale && !pre_norm, "layer_scale", "needs a pre-norm block"},
        {!s->first_norm && !pre_norm, "first_norm=false", "needs a pre-norm block"},
        {s->experts == 0 && s->expert_width + s->shared_expert_width > 0,
         s->expert_width > 0 ? "expert_width" : "shared_expert_width", "needs workload.experts"},
        {s->shared_expert_gate && s->shared_expert_width == 0, "shared_expert_gate",
         "needs workload.shared_expert_width"},
        {s->images > 0 && s->vision_layers == 0, "images",
         "needs a vision tower (workload.vision.layers), and this model has none beside its stack"},
        {s->source_tokens > 0 && s->encoder_layers == 0, "source_tokens",
         "needs an encoder-decoder (workload.encoder.layers); this model's length is "
         "workload.tokens"},
    };
    for (size_t i = 0; i < SM_COUNT(pairs); i++) {
        if (pairs[i].wrong) {
            return SM_REFUSE(error, "workload.%s %s", pairs[i].key, pairs[i].because);
        }
    }
    return SM_OK;
}

/* The widths of one stack. Its length is the caller's to set. */
static sm_status resolve_stack(sm_settings *s, sm_error *error)
{
    SM_TRY(resolve_widths(s, error));
    SM_TRY(check_attention(s, error));
    SM_TRY(sm_layer_set_check("workload.global_layers", s->global_layers, error));
    SM_TRY(sm_layer_set_check("workload.unrotated_layers", s->unrotated_layers, error));
    SM_TRY(sm_layer_set_check("workload.dense_layers", s->dense_layers, error));
    SM_TRY(sm_matrix_set_check("workload.unquantised", s->unquantised, error));
    if (s->experts > 0 && s->experts_per_token > s->experts) {
        return SM_REFUSE(error,
                         "workload.experts_per_token is %" PRId64
                         "; expected at most workload.experts, %" PRId64,
                         s->experts_per_token, s->experts);
    }
    return SM_OK;
}

static sm_status resolve_tower(sm_settings *tower, const char *group, sm_error *error)
{
    const sm_status status = resolve_stack(tower, error);
    if (status != SM_OK) {
        sm_error_prefix(error, "with the workload.%s.* keys in place of the main stack's, ", group);
    }
    return status;
}

static sm_status resolve_vision(sm_settings *s, sm_error *error)
{
    sm_settings tower;
    sm_vision_settings(s, &tower);
    SM_TRY(resolve_tower(&tower, "vision", error));
    s->vision_tokens = s->vision_tokens != 0 ? s->vision_tokens : SM_DEFAULT_TOKENS;
    const int64_t least = s->vision_class_tokens + s->projector_pool * s->projector_merge;
    if (s->vision_tokens < least) {
        return SM_REFUSE(error,
                         "workload.vision.tokens is %" PRId64 "; expected at least %" PRId64
                         ", the class tokens and the patches of one token of the prompt",
                         s->vision_tokens, least);
    }
    return SM_OK;
}

static sm_status check_lengths(const sm_settings *s, sm_error *error)
{
    if (sm_shape_prompt_tokens(s) > MAX_SEQUENCE_TOKENS) {
        return SM_REFUSE(
            error, "with workload.images the prompt has %" PRId64 " tokens; expected at most %d",
            sm_shape_prompt_tokens(s), MAX_SEQUENCE_TOKENS);
    }
    const int64_t tokens =
        s->batch *
        (s->phase == SM_PHASE_DECODE ? 1 : sm_max(sm_shape_prompt_tokens(s), s->source_tokens));
    if (s->experts > 0 && tokens * s->experts_per_token > SM_MAX_DISPATCH_ROWS) {
        return SM_REFUSE(error,
                         "%" PRId64 " tokens go to %" PRId64
                         " experts each; expected at most %d such pairs in a batch",
                         tokens, s->experts_per_token, SM_MAX_DISPATCH_ROWS);
    }
    return SM_OK;
}

sm_status sm_shape_resolve(sm_settings *settings, sm_error *error)
{
    sm_settings *const s = settings;
    SM_TRY(resolve_stack(s, error));
    SM_TRY(check_pairs(s, error));
    const int64_t usual_tokens =
        s->max_tokens > 0 ? sm_min(SM_DEFAULT_TOKENS, s->max_tokens) : SM_DEFAULT_TOKENS;
    if (s->encoder_layers > 0) {
        sm_settings encoder;
        sm_encoder_settings(s, &encoder);
        SM_TRY(resolve_tower(&encoder, "encoder", error));
        if (s->source_tokens == 0) {
            s->source_tokens =
                s->encoder_mel_bins > 0 && encoder.positions > 0 ? encoder.positions : usual_tokens;
        }
    }
    if (s->vision_layers > 0) {
        SM_TRY(resolve_vision(s, error));
    }
    if (s->tokens == 0) {
        s->tokens = s->encoder_layers > 0 && s->phase == SM_PHASE_REQUEST ? 1 : usual_tokens;
    }
    SM_TRY(check_lengths(s, error));
    s->context_tokens = s->context_tokens != 0 ? s->context_tokens : sm_shape_prompt_tokens(s);
    return SM_OK;
}

static sm_status check_list(const sm_config *config, sm_error *error)
{
    for (size_t row = 0; row < sm_settings_count(); row++) {
        const bool onnx = config->onnx != NULL;
        const bool applies =
            onnx && sm_word_index("workload.causal|workload.dims", sm_settings_key(row)) >= 0;
        if (sm_settings_is_shape(row) && !applies &&
            !sm_settings_is_default(&config->settings, row)) {
            return SM_REFUSE(error, "%s describes a transformer, but the workload %s is %s",
                             sm_settings_key(row), sm_quote(config->settings.workload_name).text,
                             onnx ? "an ONNX graph" : "a list of operators");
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
    if (!sm_config_is_transformer(config)) {
        return check_list(config, error);
    }
    sm_settings s = config->settings;
    SM_TRY(sm_shape_resolve(&s, error));
    if (s.phase != SM_PHASE_PREFILL && sm_shape_is_encoder(&s)) {
        return SM_REFUSE(error,
                         "workload.phase is %s, but %s is an encoder and keeps no KV cache; set "
                         "workload.causal=true%s to treat it as a decoder",
                         s.phase == SM_PHASE_DECODE ? "decode" : "request",
                         sm_quote(s.workload_name).text,
                         s.keeps_cache ? "" : " and workload.keeps_cache=true");
    }
    return SM_OK;
}
