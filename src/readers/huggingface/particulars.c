#include "readers/huggingface/particulars.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "readers/huggingface/members.h"
#include "readers/huggingface/rules.h"
#include "workload/layer_set.h"

/* Decoders. */

/* Meta's own files give a rule in place of the FFN's width. */
void sm_read_llama(const sm_json *json, sm_settings *s)
{
    if (sm_json_states(json, "multiple_of|ffn_dim_multiplier") &&
        !sm_json_states(json, "intermediate_size|hidden_dim|ffn_dim")) {
        const int64_t usual = 8 * s->width / 3;
        const double scaled = sm_read_ratio(json, "ffn_dim_multiplier", 1) * (double)usual;
        sm_rules_set(
            json, "multiple_of", s, "ffn_width",
            sm_round_up(sm_max(1, (int64_t)scaled), sm_read_factor(json, "multiple_of", 256)));
    }
}

static void need_window_switch(const sm_json *json, sm_settings *s)
{
    s->window_tokens = sm_json_bool(json, "use_sliding_window", false) ? s->window_tokens : 0;
}

void sm_read_qwen(const sm_json *json, sm_settings *s)
{
    need_window_switch(json, s);
    if (sm_json_get(json, "max_window_layers") != NULL) {
        sm_read_first_layers(json, "max_window_layers", 0, s->global_layers);
    }
}

void sm_read_qwen3_moe(const sm_json *json, sm_settings *s)
{
    need_window_switch(json, s);
    bool dense[SM_MAX_LAYERS] = {false};
    (void)sm_read_listed_layers(json, "mlp_only_layers", dense);
    const int64_t step = sm_read_factor(json, "decoder_sparse_step", 1);
    for (int64_t layer = 0; layer < s->layers; layer++) {
        dense[layer] = dense[layer] || (layer + 1) % step != 0;
    }
    sm_write_layers(json, "mlp_only_layers", s->dense_layers, dense, s);
}

void sm_read_qwen2_moe(const sm_json *json, sm_settings *s)
{
    sm_read_qwen3_moe(json, s);
    s->shared_expert_gate = s->shared_expert_width > 0;
    (void)snprintf(
        s->global_layers, sizeof s->global_layers, "1-/2 %d-",
        (int)sm_min(sm_json_int(json, "max_window_layers", 0, INT32_MAX, 28), SM_MAX_LAYERS));
}

void sm_read_smollm3(const sm_json *json, sm_settings *s)
{
    static const char KEY[] = "no_rope_layers"; /* in which a 1 means that the layer rotates */
    need_window_switch(json, s);
    const json_t *list = sm_json_get(json, KEY);
    bool rotated[SM_MAX_LAYERS];
    bool unrotated[SM_MAX_LAYERS];
    for (int64_t layer = 0; layer < s->layers; layer++) {
        unrotated[layer] = sm_layer_set_has(s->unrotated_layers, layer);
        if (json_array_size(list) > 0) {
            const json_t *entry = sm_entry_of_layer(json, KEY, list, layer, s);
            unrotated[layer] = !json_is_true(entry) && json_number_value(entry) == 0;
        }
        rotated[layer] = !unrotated[layer];
    }
    sm_write_layers(json, KEY, s->unrotated_layers, unrotated, s);
    sm_write_layers(json, KEY, s->global_layers, rotated, s);
}

void sm_read_cohere2(const sm_json *json, sm_settings *s)
{
    sm_read_layer_types(json, "layer_types", s);
    memcpy(s->unrotated_layers, s->global_layers, sizeof s->unrotated_layers);
}

static void read_shared_experts(const sm_json *json, int64_t shared, int64_t dense, sm_settings *s)
{
    shared = sm_json_is_null(json, "n_shared_experts")
                 ? 0
                 : sm_json_int(json, "n_shared_experts", 0, SM_MAX_FACTOR, shared);
    sm_rules_set(json, "n_shared_experts", s, "shared_expert_width", shared * s->expert_width);
    sm_read_first_layers(json, "first_k_dense_replace", dense, s->dense_layers);
    if (sm_json_int(json, "num_nextn_predict_layers", 0, INT32_MAX, 0) > 0) {
        sm_notes_add(sm_json_notes(json),
                     "The layer that predicts further tokens is neither counted nor run.");
    }
    if (sm_read_factor(json, "n_group", 1) > sm_read_factor(json, "topk_group", 1)) {
        sm_notes_add(sm_json_notes(json),
                     "Tokens are routed among all experts, and not within the best groups.");
    }
}

void sm_read_deepseek(const sm_json *json, sm_settings *s)
{
    const bool second = sm_word_equal(sm_json_text(json, "model_type", ""), "deepseek_v2");
    if (second && s->experts > 0 && sm_json_get(json, "num_experts_per_tok") == NULL) {
        sm_json_refuse(json, NULL,
                       "gives no workload.experts_per_token; expected the key num_experts_per_tok");
    }
    if (s->latent_width == 0) {
        sm_json_refuse(json, "kv_lora_rank",
                       "kv_lora_rank is null; expected the width of the latent");
    }
    read_shared_experts(json, second ? 2 : 1, second ? 0 : 3, s);
    sm_rules_set(json, "qk_nope_head_dim", s, "head_width",
                 sm_read_factor(json, "qk_nope_head_dim", 128) + s->rotary_width);
}

void sm_read_glm4_moe(const sm_json *json, sm_settings *s)
{
    read_shared_experts(json, 1, 1, s);
}

void sm_read_gpt_oss(const sm_json *json, sm_settings *s)
{
    (void)s;
    sm_notes_add(sm_json_notes(json),
                 "The experts' gate is timed as a GELU, without its clamps and its added 1.");
}

void sm_read_opt(const sm_json *json, sm_settings *s)
{
    (void)json;
    s->embedding_width = s->embedding_width == s->width ? 0 : s->embedding_width;
}

/* attention_types holds pairs of a pattern and its repeats. */
void sm_read_gpt_neo(const sm_json *json, sm_settings *s)
{
    static const char KEY[] = "attention_types";
    const json_t *pairs = sm_json_get(json, KEY);
    bool global[SM_MAX_LAYERS];
    int64_t layer = 0;
    for (size_t i = 0; i < json_array_size(pairs); i++) {
        const json_t *pattern = json_array_get(json_array_get(pairs, i), 0);
        const size_t length = json_array_size(pattern);
        const double repeats = json_number_value(json_array_get(json_array_get(pairs, i), 1));
        for (size_t k = 0; (double)k < repeats * (double)length && layer < s->layers; k++) {
            global[layer++] = sm_is_global_layer(json, KEY, json_array_get(pattern, k % length));
        }
    }
    if (layer == s->layers) {
        sm_write_layers(json, KEY, s->global_layers, global, s);
    } else if (pairs != NULL && sm_json_get(json, "attention_layers") == NULL) {
        sm_json_refuse(json, KEY, "%s covers %" PRId64 " of %" PRId64 " layers", KEY, layer,
                       s->layers);
    }
    sm_read_layer_types(json, "attention_layers", s);
}

void sm_read_mpt(const sm_json *json, sm_settings *s)
{
    const sm_json attention = sm_json_child(json, "attn_config");
    sm_rules_apply("!alibi=true !attn_type=multihead_attention !qk_ln=false !prefix_lm=false",
                   &attention, s);
}

void sm_read_falcon(const sm_json *json, sm_settings *s)
{
    const bool renewed = sm_json_bool(json, "new_decoder_architecture", false);
    const bool multi_query = sm_json_bool(json, "multi_query", true);
    const bool parallel = sm_json_bool(json, "parallel_attn", true);
    const int64_t norms = sm_json_int(json, "num_ln_in_parallel_attn", 1, 2, renewed ? 2 : 1);
    s->kv_heads = renewed ? s->kv_heads : multi_query;
    s->block_layout = !parallel    ? SM_BLOCK_PRE_NORM
                      : norms == 2 ? SM_BLOCK_PARALLEL
                                   : SM_BLOCK_PARALLEL_SHARED;
}

/* Encoders. */

void sm_read_mobilebert(const sm_json *json, sm_settings *s)
{
    const char *norm = sm_json_text(json, "normalization_type", "no_norm");
    s->norm = sm_word_equal(norm, "no_norm") ? SM_NORM_AFFINE : SM_NORM_LAYER_NORM;
    s->pooler = sm_json_bool(json, "classifier_activation", true) && s->pooler;
}

void sm_read_electra(const sm_json *json, sm_settings *s)
{
    (void)json;
    if (s->embedding_width == s->width) {
        s->embedding = SM_EMBEDDING_TOKENS;
        s->embedding_width = 0;
    }
}

void sm_read_albert(const sm_json *json, sm_settings *s)
{
    const int64_t inner = sm_read_factor(json, "inner_group_num", 1);
    sm_rules_set(json, "inner_group_num", s, "layers", s->layers * inner);
    sm_rules_set(json, "num_hidden_groups", s, "stored_layers",
                 sm_read_factor(json, "num_hidden_groups", 1) * inner);
}

void sm_read_modernbert(const sm_json *json, sm_settings *s)
{
    sm_rules_set(json, "local_attention", s, "window_tokens",
                 sm_read_factor(json, "local_attention", 128) / 2 * 2 + 1);
    (void)snprintf(s->global_layers, sizeof s->global_layers, "0-/%d",
                   (int)sm_read_factor(json, "global_attn_every_n_layers", 3));
    if (s->head_transform) { /* its bias is counted with the FFNs' */
        s->extra_parameters =
            sm_json_bool(json, "classifier_bias", false) && !s->ffn_bias ? s->width : 0;
    }
}

void sm_read_dinov2(const sm_json *json, sm_settings *s)
{
    const int64_t hidden =
        sm_max(2, (int64_t)(sm_read_ratio(json, "mlp_ratio", 4) * (double)s->width));
    s->gated_ffn = sm_json_bool(json, "use_swiglu_ffn", false);
    s->activation = s->gated_ffn ? SM_ACTIVATION_SILU : s->activation;
    sm_rules_set(json, "mlp_ratio", s, "ffn_width",
                 s->gated_ffn ? sm_round_up(2 * hidden / 3, 8) : hidden);
    s->extra_parameters = sm_json_bool(json, "use_mask_token", true) ? s->width : 0;
    s->classifier_width =
        s->classes > 0 ? 2 * s->width : 0; /* the class token and the patches' mean */

    /* Registers are class tokens without a position. */
    const bool has_registers =
        sm_word_equal(sm_json_text(json, "model_type", ""), "dinov2_with_registers");
    const int64_t registers =
        has_registers ? sm_json_int(json, "num_register_tokens", 0, 4095, 4) : 0;
    s->class_tokens += registers;
    sm_rules_set(json, "image_size", s, "tokens", s->tokens + registers);
    s->max_tokens = s->tokens;
}

void sm_read_siglip_text(const sm_json *json, sm_settings *s)
{
    (void)json;
    s->classes = s->classes > 0 ? s->classes : s->width;
}

static void read_frames_of_a_patch(const sm_json *json, sm_settings *s)
{
    sm_rules_set(json, "temporal_patch_size", s, "embedding_width",
                 s->embedding_width * sm_read_factor(json, "temporal_patch_size", 2));
}

void sm_read_qwen2_vision(const sm_json *json, sm_settings *s)
{
    read_frames_of_a_patch(json, s);
    sm_rules_set(json, "mlp_ratio", s, "ffn_width",
                 (int64_t)(sm_read_ratio(json, "mlp_ratio", 4) * (double)s->width));
}

void sm_read_qwen2_5_vision(const sm_json *json, sm_settings *s)
{
    read_frames_of_a_patch(json, s);
    const int64_t side = sm_max(1, sm_read_factor(json, "window_size", 112) /
                                       sm_read_factor(json, "patch_size", 14));
    sm_rules_set(json, "window_size", s, "window_tokens", side * side);
    bool global[SM_MAX_LAYERS] = {false};
    if (sm_read_listed_layers(json, "fullatt_block_indexes", global)) {
        sm_write_layers(json, "fullatt_block_indexes", s->global_layers, global, s);
    }
}

/* Encoder-decoders. */

void sm_read_t5(const sm_json *json, sm_settings *s)
{
    static const char KEY[] = "feed_forward_proj";
    const char *ffn = sm_json_text(json, KEY, s->gated_ffn ? "gated-gelu" : "relu");
    s->gated_ffn = sm_word_starts(ffn, "gated-");
    s->activation = sm_rules_activation(json, KEY, ffn + (s->gated_ffn ? strlen("gated-") : 0));
    if (!s->keeps_cache) { /* the encoder alone */
        s->layers = s->encoder_layers;
        s->encoder_layers = 0;
        return;
    }
    s->layers = sm_json_int(json, "num_decoder_layers", 1, SM_MAX_LAYERS, s->layers);
    if (s->gated_ffn && s->tied_head && s->vocabulary_head) {
        sm_notes_add(sm_json_notes(json),
                     "The file ties the head, as version 5 of the library writes for every T5, "
                     "but gated checkpoints have their own: see workload.tied_head.");
    }
}

void sm_read_marian(const sm_json *json, sm_settings *s)
{
    const int64_t decoder_vocabulary =
        sm_json_int(json, "decoder_vocab_size", 1, INT32_MAX, s->vocabulary);
    if (!sm_json_bool(json, "share_encoder_decoder_embeddings", true)) {
        s->encoder_vocabulary = s->vocabulary;
        sm_rules_set(json, "decoder_vocab_size", s, "vocabulary", decoder_vocabulary);
    }
}

/* Models of two parts. */

void sm_read_llava(const sm_json *json, sm_settings *s)
{
    const json_t *layers = sm_json_get(json, "vision_feature_layer");
    if (json_array_size(layers) > 1) {
        sm_json_refuse(
            json, "vision_feature_layer",
            "softmesh does not model features from several layers of a tower" SM_BY_HAND);
    }
    const bool drops =
        !sm_word_equal(sm_json_text(json, "vision_feature_select_strategy", "default"), "full");
    if (drops != (s->vision_class_tokens > 0)) {
        sm_notes_add(
            sm_json_notes(json),
            "An image's patches become tokens of the prompt; the library takes one token %s.",
            drops ? "fewer" : "more");
    }
    if (sm_rules_activation(json, "projector_hidden_act",
                            sm_json_text(json, "projector_hidden_act", "gelu")) !=
        SM_ACTIVATION_GELU) {
        sm_notes_add(sm_json_notes(json), "The projector's activation is timed as a GELU.");
    }
}

static void note_tiles(const sm_json *json)
{
    sm_notes_add(
        sm_json_notes(json),
        "The model cuts a large picture into tiles; count each tile among workload.images.");
}

void sm_read_llava_next(const sm_json *json, sm_settings *s)
{
    sm_read_llava(json, s);
    s->extra_parameters = s->width; /* the token that ends a line of tiles */
    note_tiles(json);
}

void sm_read_gemma3(const sm_json *json, sm_settings *s)
{
    sm_rules_set(json, "mm_tokens_per_image", s, "projector.pool",
                 sm_max(1, s->vision_tokens / sm_read_factor(json, "mm_tokens_per_image", 256)));
    sm_notes_add(
        sm_json_notes(json),
        "An image's tokens are masked as text is, though the model lets them see each other.");
}

static void read_merge(const sm_json *json, const char *key, sm_settings *s)
{
    const int64_t side = sm_read_factor(json, key, 2);
    sm_rules_set(json, key, s, "projector.merge", side * side);
}

void sm_read_qwen_vl(const sm_json *json, sm_settings *s)
{
    const sm_json tower = sm_json_child(json, "vision_config");
    read_merge(&tower, "spatial_merge_size", s);
    sm_rules_set(&tower, "spatial_merge_size", s, "projector.width",
                 s->projector_merge * s->vision_width);
}

void sm_read_smolvlm(const sm_json *json, sm_settings *s)
{
    read_merge(json, "scale_factor", s);
    note_tiles(json);
}

void sm_read_mistral3(const sm_json *json, sm_settings *s)
{
    read_merge(json, "spatial_merge_size", s);
}
