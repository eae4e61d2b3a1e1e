#include "readers/huggingface/families.h"

#include <inttypes.h>
#include <math.h>

#include "base/arith.h"
#include "workload/shape.h"

#define KEYS_FFN "intermediate_size|n_inner|hidden_dim|ffn_dim"
#define KEYS_ACTIVATION "hidden_act|activation_function|activation"
#define KEYS_KV_HEADS "num_key_value_heads|n_kv_heads"
#define KEYS_MAX_TOKENS "max_position_embeddings|n_positions"
#define KEYS_ROTARY "partial_rotary_factor|rotary_pct"

enum {
    MAX_IMAGE_SIDE = 65536,
    MAX_CHANNELS = 4096
};

static const sm_setting *setting(const char *key)
{
    size_t row = 0;
    (void)sm_settings_find(key, &row, NULL);
    return sm_settings_row(row);
}

/* A member that must be in the range of a setting. */
static int64_t count(sm_json *json, const char *keys, const char *setting_key, int64_t fallback)
{
    return sm_json_int(json, keys, 1, setting(setting_key)->max.integer, fallback);
}

/* A value that is worked out from `keys`, and must be in the range of a setting. */
static int64_t derived(sm_json *json, const char *keys, const char *setting_key, int64_t value)
{
    const int64_t max = setting(setting_key)->max.integer;
    if (value < 1 || value > max) {
        sm_json_refuse(json, keys, "%s comes to %" PRId64 "; expected 1 to %" PRId64, setting_key,
                       value, max);
        return 1;
    }
    return value;
}

static int64_t required(sm_json *json, const char *keys, const char *setting_key)
{
    if (sm_json_get(json, keys) == NULL) {
        sm_json_refuse(json, NULL, "gives no %s; expected the key %s", setting_key,
                       sm_word_list(keys).text);
    }
    return count(json, keys, setting_key, 1);
}

/* Refuses a switch that is not in the one position that is modelled. */
static void insist(sm_json *json, const char *key, bool modelled, const char *otherwise)
{
    if (sm_json_bool(json, key, modelled) != modelled) {
        sm_json_refuse(json, key, "%s is %s: softmesh does not model %s", key,
                       modelled ? "false" : "true", otherwise);
    }
}

static int32_t read_activation(sm_json *json, const char *key, int32_t fallback)
{
    const char *name = sm_json_text(json, key, NULL);
    if (name == NULL) {
        return fallback;
    }
    if (sm_word_index("gelu|gelu_new|gelu_fast|gelu_python|gelu_pytorch_tanh|gelu_python_tanh|"
                      "gelu_accurate|gelu_10|quick_gelu",
                      name) >= 0) {
        return SM_ACTIVATION_GELU;
    }
    if (sm_word_index("silu|swish", name) >= 0) {
        return SM_ACTIVATION_SILU;
    }
    if (!sm_word_equal(name, "relu")) {
        sm_json_refuse(json, key,
                       "softmesh does not model the activation %s; expected a GELU, relu or silu",
                       sm_quote(name).text);
    }
    return SM_ACTIVATION_RELU;
}

/* Version 5 of the library moved the share into rope_parameters. */
static double read_rotary_fraction(sm_json *json, double fallback)
{
    const json_t *value =
        json_object_get(sm_json_get(json, "rope_parameters"), "partial_rotary_factor");
    const bool nested = value != NULL && !json_is_null(value);
    value = nested ? value : sm_json_get(json, KEYS_ROTARY);
    double fraction = fallback;
    if (value != NULL && !(sm_json_to_real(value, &fraction) && fraction >= 0 && fraction <= 1)) {
        sm_json_refuse_value(json, nested ? "rope_parameters.partial_rotary_factor" : KEYS_ROTARY,
                             value, "a number from 0 to 1");
    }
    return fraction;
}

/* Values that only restate the usual rule stay unset, so that they follow --set. */
static void read_heads(sm_json *json, sm_settings *s, int64_t kv_heads, int64_t head_width)
{
    s->kv_heads = count(json, KEYS_KV_HEADS, "workload.kv_heads",
                        sm_json_is_null(json, KEYS_KV_HEADS) ? 0 : kv_heads);
    s->kv_heads = s->kv_heads == s->heads ? 0 : s->kv_heads;
    s->head_width = count(json, "head_dim", "workload.head_width", head_width);
    s->head_width = s->head_width * s->heads == s->width ? 0 : s->head_width;
}

static void read_decoder(sm_json *json, sm_settings *s, bool tied)
{
    s->causal = sm_json_bool(json, "is_causal", true) &&
                !sm_json_bool(json, "use_bidirectional_attention", false);
    s->tied_head = sm_json_bool(json, "tie_word_embeddings", tied);
}

/* These turn their queries and keys, and have no table of positions. */
static void read_rotary_decoder(sm_json *json, sm_settings *s, bool tied, double fraction)
{
    read_decoder(json, s, tied);
    s->positions = 0;
    s->rotary_fraction = fraction;
}

static void read_gpt2(sm_json *json, sm_settings *s)
{
    read_decoder(json, s, true);
}

static void read_distilbert(sm_json *json, sm_settings *s)
{
    s->causal = sm_json_bool(json, "is_decoder", false);
    s->block_layout = SM_BLOCK_POST_NORM;
}

static void read_bert(sm_json *json, sm_settings *s)
{
    read_distilbert(json, s);
    s->token_types =
        sm_json_int(json, "type_vocab_size", 0, setting("workload.token_types")->max.integer, 2);
    s->pooler = true;
    const char *kind = sm_json_text(json, "position_embedding_type", "absolute");
    if (!sm_word_equal(kind, "absolute")) {
        sm_json_refuse(json, "position_embedding_type",
                       "softmesh does not model the position_embedding_type %s; expected absolute",
                       sm_quote(kind).text);
    }
}

static void read_mobilebert(sm_json *json, sm_settings *s)
{
    read_bert(json, s);
    s->pooler = sm_json_bool(json, "classifier_activation", true);
    insist(json, "use_bottleneck", true, "MobileBERT without its bottlenecks");
    insist(json, "use_bottleneck_attention", false, "values that come from the bottleneck");
    insist(json, "key_query_shared_bottleneck", true, "queries and keys without their bottleneck");
    insist(json, "trigram_input", true, "MobileBERT without its trigram embedding");
    s->embedding = SM_EMBEDDING_TRIGRAMS;
    s->embedding_width = count(json, "embedding_size", "workload.embedding_width", 128);
    s->bottleneck_width = count(json, "intra_bottleneck_size", "workload.bottleneck_width", 128);
    s->ffn_count = count(json, "num_feedforward_networks", "workload.ffn_count", 4);
    const char *norm = sm_json_text(json, "normalization_type", "no_norm");
    s->norm = sm_word_equal(norm, "no_norm") ? SM_NORM_AFFINE : SM_NORM_LAYER_NORM;
    if (sm_word_index("no_norm|layer_norm", norm) < 0) {
        sm_json_refuse(json, "normalization_type",
                       "normalization_type is %s; expected no_norm or layer_norm",
                       sm_quote(norm).text);
    }
}

/* A square's side, or [height, width]. */
static void read_sides(sm_json *json, const char *key, int64_t fallback, int64_t sides[2])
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

static void read_vit(sm_json *json, sm_settings *s)
{
    int64_t image[2];
    int64_t patch[2];
    read_sides(json, "image_size", 224, image);
    read_sides(json, "patch_size", 16, patch);
    const int64_t patches = (image[0] / patch[0]) * (image[1] / patch[1]);
    if (patches == 0) {
        sm_json_refuse(json, "patch_size|image_size", "patch_size is larger than image_size");
    }
    s->tokens = s->positions = derived(json, "image_size", "workload.tokens", patches + 1);
    s->embedding = SM_EMBEDDING_PATCHES;
    s->embedding_width =
        derived(json, "patch_size", "workload.embedding_width",
                patch[0] * patch[1] * sm_json_int(json, "num_channels", 1, MAX_CHANNELS, 3));
    s->vocabulary = 0;
    s->qkv_bias = sm_json_bool(json, "qkv_bias", true);

    /* A classifier has its head; the bare model has a pooler in its place. */
    const char *class_name =
        json_string_value(json_array_get(sm_json_get(json, "architectures"), 0));
    const int64_t labels =
        sm_json_int(json, "num_labels", 0, setting("workload.classes")->max.integer,
                    (int64_t)json_object_size(sm_json_get(json, "id2label")));
    if (class_name != NULL ? sm_word_equal(class_name, "ViTForImageClassification") : labels > 0) {
        s->classes = labels > 0 ? labels : 2;
    } else {
        s->pooler = class_name == NULL || sm_word_equal(class_name, "ViTModel");
    }
}

static void read_opt(sm_json *json, sm_settings *s)
{
    read_decoder(json, s, true);
    insist(json, "layer_norm_elementwise_affine", true, "norms without a scale and a shift");
    s->positions = derived(json, KEYS_MAX_TOKENS, "workload.positions",
                           s->positions + 2); /* OPT skips two rows */
    s->embedding_width = count(json, "word_embed_proj_dim", "workload.embedding_width", 0);
    s->embedding_width = s->embedding_width == s->width ? 0 : s->embedding_width;
    const bool norm_first = sm_json_bool(json, "do_layer_norm_before", true);
    s->block_layout = norm_first ? SM_BLOCK_PRE_NORM : SM_BLOCK_POST_NORM;
    s->outer_norm = norm_first && !sm_json_bool(json, "_remove_final_layer_norm", false);
    s->qkv_bias = s->output_bias = s->ffn_bias = sm_json_bool(json, "enable_bias", true);
}

static void read_gpt_neox(sm_json *json, sm_settings *s)
{
    read_rotary_decoder(json, s, false, read_rotary_fraction(json, 0.25));
    s->block_layout =
        sm_json_bool(json, "use_parallel_residual", true) ? SM_BLOCK_PARALLEL : SM_BLOCK_PRE_NORM;
    s->qkv_bias = s->output_bias = sm_json_bool(json, "attention_bias", true);
}

static void read_phi(sm_json *json, sm_settings *s)
{
    read_rotary_decoder(json, s, false, read_rotary_fraction(json, 0.5));
    read_heads(json, s, 0, 0);
    insist(json, "qk_layernorm", false, "norms on queries and keys");
    s->block_layout = SM_BLOCK_PARALLEL_SHARED;
    s->head_bias = true;
}

/* What Llama and its descendants share. */
static void read_gated_decoder(sm_json *json, sm_settings *s, bool tied)
{
    read_rotary_decoder(json, s, tied, 1);
    s->gated_ffn = true;
    s->norm = SM_NORM_RMS_NORM;
    s->qkv_bias = s->output_bias = s->ffn_bias = false;
}

static void read_llama(sm_json *json, sm_settings *s)
{
    read_gated_decoder(json, s, false);
    read_heads(json, s, 0, 0);
    s->qkv_bias = s->output_bias = sm_json_bool(json, "attention_bias", false);
    s->ffn_bias = sm_json_bool(json, "mlp_bias", false);
}

/* All layers must be alike: `sliding_layers` of them have the window, unless layer_types says. */
static void read_window(sm_json *json, sm_settings *s, int64_t sliding_layers)
{
    const json_t *types = sm_json_get(json, "layer_types");
    int64_t layers = s->layers;
    if (json_array_size(types) > 0) {
        layers = (int64_t)json_array_size(types);
        sliding_layers = 0;
    }
    for (size_t i = 0; i < json_array_size(types); i++) {
        const json_t *type = json_array_get(types, i);
        const int32_t kind =
            json_is_string(type)
                ? sm_word_index("full_attention|sliding_attention", json_string_value(type))
                : -1;
        if (kind < 0) {
            sm_json_refuse_value(json, "layer_types", type, "full_attention or sliding_attention");
        }
        sliding_layers += kind == 1;
    }
    if (sliding_layers == 0 || sm_json_is_null(json, "sliding_window")) {
        return;
    }
    s->window_tokens = count(json, "sliding_window", "workload.window_tokens", 4096);
    if (sliding_layers < layers) {
        sm_json_refuse(json, "layer_types|max_window_layers",
                       "%" PRId64 " of %" PRId64
                       " layers have a sliding window: softmesh does not model layers that differ",
                       sliding_layers, layers);
    }
}

static void read_mistral(sm_json *json, sm_settings *s)
{
    read_gated_decoder(json, s, false);
    read_heads(json, s, 8, 0);
    read_window(json, s, s->layers);
}

static void read_qwen2(sm_json *json, sm_settings *s)
{
    read_gated_decoder(json, s, false);
    read_heads(json, s, 32, 0);
    s->qkv_bias = true;
    if (sm_json_bool(json, "use_sliding_window", false)) {
        const int64_t full_layers = sm_json_int(json, "max_window_layers", 0, INT32_MAX, 28);
        read_window(json, s, sm_max(s->layers - full_layers, 0));
    }
}

static void read_gemma(sm_json *json, sm_settings *s)
{
    read_gated_decoder(json, s, true);
    read_heads(json, s, 16, 256);
    s->qkv_bias = s->output_bias = sm_json_bool(json, "attention_bias", false);
    s->activation = read_activation(json, "hidden_activation", s->activation);
}

static const sm_family families[] = {
    {"gpt2", "GPT2", "GPT-2", "n_inner", "activation_function", 768, 0, 50257, 1024,
     SM_ACTIVATION_GELU, read_gpt2},
    {"bert", "Bert", "BERT", "intermediate_size", "hidden_act", 768, 3072, 30522, 512,
     SM_ACTIVATION_GELU, read_bert},
    {"distilbert", "DistilBert", "DistilBERT", "hidden_dim", "activation", 768, 3072, 30522, 512,
     SM_ACTIVATION_GELU, read_distilbert},
    {"mobilebert", "MobileBert", "MobileBERT", "intermediate_size", "hidden_act", 512, 512, 30522,
     512, SM_ACTIVATION_RELU, read_mobilebert},
    {"vit", "ViT", "ViT", "intermediate_size", "hidden_act", 768, 3072, 0, 0, SM_ACTIVATION_GELU,
     read_vit},
    {"opt", "OPT", "OPT", "ffn_dim", "activation_function", 768, 3072, 50272, 2048,
     SM_ACTIVATION_RELU, read_opt},
    {"gpt_neox", "GPTNeoX", "GPT-NeoX", "intermediate_size", "hidden_act", 6144, 24576, 50432, 2048,
     SM_ACTIVATION_GELU, read_gpt_neox},
    {"phi", "Phi", "Phi", "intermediate_size", "hidden_act", 2048, 8192, 51200, 2048,
     SM_ACTIVATION_GELU, read_phi},
    {"llama", "Llama", "Llama", "intermediate_size", "hidden_act", 4096, 11008, 32000, 2048,
     SM_ACTIVATION_SILU, read_llama},
    {"mistral", "Mistral", "Mistral", "intermediate_size", "hidden_act", 4096, 14336, 32000, 131072,
     SM_ACTIVATION_SILU, read_mistral},
    {"qwen2", "Qwen2", "Qwen2", "intermediate_size", "hidden_act", 4096, 22016, 151936, 32768,
     SM_ACTIVATION_SILU, read_qwen2},
    {"gemma", "Gemma", "Gemma", "intermediate_size", "hidden_act", 3072, 24576, 256000, 8192,
     SM_ACTIVATION_GELU, read_gemma},
};

const sm_family *sm_family_at(size_t index)
{
    return index < SM_COUNT(families) ? &families[index] : NULL;
}

/* Beside a family's own key, another family's is a leftover that may mean something else. */
static const char *own_or_any(sm_json *json, const char *own, const char *any)
{
    return sm_json_get(json, own) != NULL || sm_json_is_null(json, own) ? own : any;
}

void sm_family_read(const sm_family *family, sm_json *json, sm_settings *settings)
{
    sm_settings *const s = settings;
    s->layers = required(json, SM_KEYS_LAYERS, "workload.layers");
    s->width = required(json, SM_KEYS_WIDTH, "workload.width");
    s->heads = required(json, SM_KEYS_HEADS, "workload.heads");
    const char *ffn_keys = own_or_any(json, family->ffn_key, KEYS_FFN);
    /* The library's default FFN is a fixed number, which only suits its default width. */
    s->ffn_width = family->ffn_width == 0 || s->width == family->width
                       ? count(json, ffn_keys, "workload.ffn_width", family->ffn_width)
                       : required(json, ffn_keys, "workload.ffn_width");
    s->vocabulary = count(json, "vocab_size", "workload.vocabulary", family->vocabulary);
    s->positions = sm_json_int(json, KEYS_MAX_TOKENS, 1, INT32_MAX, family->max_tokens);
    s->tokens = sm_min(SM_DEFAULT_TOKENS, s->positions);
    s->activation = read_activation(json, own_or_any(json, family->activation_key, KEYS_ACTIVATION),
                                    family->activation);
    family->read_particulars(json, s);
    if (s->positions != 0) {
        s->positions = derived(json, KEYS_MAX_TOKENS, "workload.positions", s->positions);
    }
}
