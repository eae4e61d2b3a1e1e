#include "readers/huggingface/particulars.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "readers/huggingface/rules.h"
#include "workload/layer_set.h"
#include "workload/shape.h"

enum {
    MAX_IMAGE_SIDE = 65536,
    MAX_CHANNELS = 4096,
    MAX_FACTOR = 1 << 20 /* of a number that is multiplied by another */
};

static int64_t factor(const sm_json *json, const char *keys, int64_t fallback)
{
    return sm_json_int(json, keys, 1, MAX_FACTOR, fallback);
}

static double ratio(const sm_json *json, const char *keys, double fallback)
{
    const json_t *value = sm_json_get(json, keys);
    double real = fallback;
    if (value != NULL && !(sm_json_to_real(value, &real) && real >= 0.01 && real <= MAX_FACTOR)) {
        sm_json_refuse_value(json, keys, value, "a ratio of 0.01 or more");
        return fallback;
    }
    return real;
}

/* Sets of layers. */

static void write_set(const sm_json *json, const char *keys, char *set, const bool *members,
                      const sm_settings *s)
{
    if (!sm_layer_set_write(set, members, s->layers)) {
        sm_json_refuse(json, keys, "the layers' pattern is too irregular to write in %d bytes",
                       SM_LAYER_SET_BYTES);
    }
}

/* The layers below the number under `keys`. */
static void read_first_layers(const sm_json *json, const char *keys, int64_t fallback, char *set)
{
    const int64_t count = sm_min(sm_json_int(json, keys, 0, INT32_MAX, fallback), SM_MAX_LAYERS);
    (void)snprintf(set, SM_LAYER_SET_BYTES,
                   count > 1   ? "0-%d"
                   : count > 0 ? "0"
                               : "",
                   (int)count - 1);
}

/* Marks the layers that a list names by their numbers. False if there is no list. */
static bool read_listed_layers(const sm_json *json, const char *keys, bool members[SM_MAX_LAYERS])
{
    const json_t *list = sm_json_get(json, keys);
    bool valid = list == NULL || json_is_array(list);
    for (size_t i = 0; i < json_array_size(list); i++) {
        const double layer = json_number_value(json_array_get(list, i));
        valid =
            valid && json_is_number(json_array_get(list, i)) && layer >= 0 && layer == floor(layer);
        if (valid && layer < SM_MAX_LAYERS) {
            members[(size_t)layer] = true;
        }
    }
    if (!valid) {
        sm_json_refuse(json, keys, "%s needs a list of layers' numbers", keys);
    }
    return list != NULL;
}

/* A layer's entry in a list that should have one for each. A shorter list repeats. */
static const json_t *entry_of(const sm_json *json, const char *keys, const json_t *list,
                              int64_t layer, const sm_settings *s)
{
    if (layer == 0 && json_array_size(list) < (size_t)s->layers) {
        sm_notes_add(sm_json_notes(json),
                     "%s is shorter than the %" PRId64 " layers, and is taken to repeat.", keys,
                     s->layers);
    }
    return json_array_get(list, (size_t)layer % json_array_size(list));
}

static bool is_global(const sm_json *json, const char *keys, const json_t *type)
{
    const int32_t kind =
        json_is_string(type)
            ? sm_word_index("full_attention|global|attention|sliding_attention|local",
                            json_string_value(type))
            : -1;
    if (kind < 0) {
        sm_json_refuse_value(json, keys, type,
                             "full_attention or sliding_attention; softmesh models no state-space, "
                             "linear or chunked layers");
    }
    return kind < 3;
}

void sm_read_layer_types(const sm_json *json, const char *keys, sm_settings *s)
{
    const json_t *types = sm_json_get(json, keys);
    if (types != NULL && !json_is_array(types)) {
        sm_json_refuse_value(json, keys, types, "a list");
    }
    if (json_array_size(types) > 0) {
        bool global[SM_MAX_LAYERS];
        bool all_global = true;
        for (int64_t layer = 0; layer < s->layers; layer++) {
            global[layer] = is_global(json, keys, entry_of(json, keys, types, layer, s));
            all_global = all_global && global[layer];
        }
        write_set(json, keys, s->global_layers, global, s);
        if (!all_global && s->window_tokens == 0) {
            sm_notes_add(sm_json_notes(json),
                         "%s names sliding layers, but the model has no window.", keys);
        }
    }
}

/* Decoders. */

/* Meta's own files give a rule in place of the FFN's width. */
void sm_read_llama(const sm_json *json, sm_settings *s)
{
    if (sm_json_states(json, "multiple_of|ffn_dim_multiplier") &&
        !sm_json_states(json, "intermediate_size|hidden_dim|ffn_dim")) {
        const int64_t usual = 8 * s->width / 3;
        const double scaled = ratio(json, "ffn_dim_multiplier", 1) * (double)usual;
        sm_rules_set(json, "multiple_of", s, "ffn_width",
                     sm_round_up(sm_max(1, (int64_t)scaled), factor(json, "multiple_of", 256)));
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
        read_first_layers(json, "max_window_layers", 0, s->global_layers);
    }
}

void sm_read_qwen3_moe(const sm_json *json, sm_settings *s)
{
    need_window_switch(json, s);
    bool dense[SM_MAX_LAYERS] = {false};
    (void)read_listed_layers(json, "mlp_only_layers", dense);
    const int64_t step = factor(json, "decoder_sparse_step", 1);
    for (int64_t layer = 0; layer < s->layers; layer++) {
        dense[layer] = dense[layer] || (layer + 1) % step != 0;
    }
    write_set(json, "mlp_only_layers", s->dense_layers, dense, s);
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
            const json_t *entry = entry_of(json, KEY, list, layer, s);
            unrotated[layer] = !json_is_true(entry) && json_number_value(entry) == 0;
        }
        rotated[layer] = !unrotated[layer];
    }
    write_set(json, KEY, s->unrotated_layers, unrotated, s);
    write_set(json, KEY, s->global_layers, rotated, s);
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
                 : sm_json_int(json, "n_shared_experts", 0, MAX_FACTOR, shared);
    sm_rules_set(json, "n_shared_experts", s, "shared_expert_width", shared * s->expert_width);
    read_first_layers(json, "first_k_dense_replace", dense, s->dense_layers);
    if (sm_json_int(json, "num_nextn_predict_layers", 0, INT32_MAX, 0) > 0) {
        sm_notes_add(sm_json_notes(json),
                     "The layer that predicts further tokens is neither counted nor run.");
    }
    if (factor(json, "n_group", 1) > factor(json, "topk_group", 1)) {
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
                 factor(json, "qk_nope_head_dim", 128) + s->rotary_width);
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
            global[layer++] = is_global(json, KEY, json_array_get(pattern, k % length));
        }
    }
    if (layer == s->layers) {
        write_set(json, KEY, s->global_layers, global, s);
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
    const int64_t inner = factor(json, "inner_group_num", 1);
    sm_rules_set(json, "inner_group_num", s, "layers", s->layers * inner);
    sm_rules_set(json, "num_hidden_groups", s, "stored_layers",
                 factor(json, "num_hidden_groups", 1) * inner);
}

void sm_read_modernbert(const sm_json *json, sm_settings *s)
{
    sm_rules_set(json, "local_attention", s, "window_tokens",
                 factor(json, "local_attention", 128) / 2 * 2 + 1);
    (void)snprintf(s->global_layers, sizeof s->global_layers, "0-/%d",
                   (int)factor(json, "global_attn_every_n_layers", 3));
    if (s->head_transform) { /* its bias is counted with the FFNs' */
        s->extra_parameters =
            sm_json_bool(json, "classifier_bias", false) && !s->ffn_bias ? s->width : 0;
    }
}

/* A square's side, or [height, width]. */
static void read_sides(const sm_json *json, const char *key, int64_t fallback, int64_t sides[2])
{
    const json_t *pair = sm_json_get(json, key);
    if (!json_is_array(pair)) {
        sides[0] = sides[1] = sm_json_int(json, key, 1, MAX_IMAGE_SIDE, fallback);
        return;
    }
    for (size_t i = 0; i < 2; i++) {
        const double side = json_number_value(json_array_get(pair, i));
        const bool valid = json_array_size(pair) == 2 && side >= 1 && side <= MAX_IMAGE_SIDE &&
                           side == floor(side);
        if (!valid) {
            sm_json_refuse(json, key, "%s needs one or two whole numbers from 1 to %d", key,
                           MAX_IMAGE_SIDE);
        }
        sides[i] = valid ? (int64_t)side : fallback;
    }
}

void sm_read_patches(const sm_json *json, int64_t image_side, int64_t patch_side, sm_settings *s)
{
    int64_t patch[2];
    read_sides(json, "patch_size", patch_side, patch);
    sm_rules_set(json, "patch_size", s, "embedding_width",
                 patch[0] * patch[1] *
                     sm_json_int(json, "num_channels|in_channels|in_chans", 1, MAX_CHANNELS, 3));
    int64_t patches = SM_DEFAULT_TOKENS;
    if (image_side > 0) {
        int64_t image[2];
        read_sides(json, "image_size", image_side, image);
        patches = (image[0] / patch[0]) * (image[1] / patch[1]);
    }
    if (patches == 0) {
        sm_json_refuse(json, "patch_size|image_size", "patch_size is larger than image_size");
    }
    sm_rules_set(json, "image_size", s, "tokens", patches + s->class_tokens);
    s->positions = s->rotary_fraction > 0 ? 0 : s->tokens;
    if (s->rotary_fraction > 0) {
        sm_notes_add(sm_json_notes(json),
                     "The vision tower takes images of any size; workload.vision.tokens "
                     "sets their patches, which are otherwise %" PRId64 ".",
                     s->tokens);
    }
}

void sm_read_dinov2(const sm_json *json, sm_settings *s)
{
    const int64_t hidden = sm_max(2, (int64_t)(ratio(json, "mlp_ratio", 4) * (double)s->width));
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
                 s->embedding_width * factor(json, "temporal_patch_size", 2));
}

void sm_read_qwen2_vision(const sm_json *json, sm_settings *s)
{
    read_frames_of_a_patch(json, s);
    sm_rules_set(json, "mlp_ratio", s, "ffn_width",
                 (int64_t)(ratio(json, "mlp_ratio", 4) * (double)s->width));
}

void sm_read_qwen2_5_vision(const sm_json *json, sm_settings *s)
{
    read_frames_of_a_patch(json, s);
    const int64_t side =
        sm_max(1, factor(json, "window_size", 112) / factor(json, "patch_size", 14));
    sm_rules_set(json, "window_size", s, "window_tokens", side * side);
    bool global[SM_MAX_LAYERS] = {false};
    if (read_listed_layers(json, "fullatt_block_indexes", global)) {
        write_set(json, "fullatt_block_indexes", s->global_layers, global, s);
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
                 sm_max(1, s->vision_tokens / factor(json, "mm_tokens_per_image", 256)));
    sm_notes_add(
        sm_json_notes(json),
        "An image's tokens are masked as text is, though the model lets them see each other.");
}

static void read_merge(const sm_json *json, const char *key, sm_settings *s)
{
    const int64_t side = factor(json, key, 2);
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
