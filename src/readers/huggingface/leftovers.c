#include "readers/huggingface/leftovers.h"

#include <stdio.h>
#include <string.h>

#include "base/arith.h"
#include "readers/huggingface/rules.h"

enum {
    MOST_NAMED = 8
};

/* Whether a key holds one of "a|b". */
static bool holds_any(const char *key, const char *parts)
{
    for (; *parts != '\0'; parts += *parts == '|') {
        char part[48];
        const size_t length = strcspn(parts, "|");
        (void)snprintf(part, sizeof part, "%.*s", (int)length, parts);
        for (const char *at = key; *at != '\0'; at++) {
            if (sm_word_starts(at, part)) {
                return true;
            }
        }
        parts += length;
    }
    return false;
}

/* Whether a member is there and is not false, empty or at most `above`. */
static bool is_on(const json_t *value, double above)
{
    return json_is_true(value) || json_number_value(value) > above || json_object_size(value) > 0 ||
           json_array_size(value) > 0 || json_string_length(value) > 0;
}

void sm_refuse_features(const sm_json *json, const char *model, bool unmodelled)
{
    static const struct {
        const char *keys; /* for what no family has, parts of keys */
        double above;
        const char *what;
        bool unmodelled;
    } features[] = {
        {"mamba_|ssm_|hybrid_override_pattern|attn_layer_period", 0,
         "a state-space model or hybrid", true},
        {"draft_vocab_size|medusa_num_heads|speculators_", 0,
         "a draft model for speculative decoding", true},
        {"pruned_heads", 0, "a model with pruned heads", true},
        {"is_encoder_decoder", 0, "an encoder-decoder", false},
        {"num_local_experts|num_experts|n_routed_experts|moe_num_experts|n_experts", 1,
         "a mixture of experts", false},
        {"add_cross_attention|cross_attention_layers", 0, "a model with cross-attention", false},
        {"vision_config|audio_config|mm_vision_tower", 0, "a multimodal model", false},
        {"kv_lora_rank", 0, "a model with latent attention", false},
        {"alibi|use_alibi", 0, "a model with ALiBi biases", false},
    };
    size_t cursor = 0;
    for (const char *key = NULL; (key = sm_json_unread(json, &cursor)) != NULL;) {
        for (size_t i = 0; i < SM_COUNT(features); i++) {
            const bool named = features[i].unmodelled
                                   ? holds_any(key, features[i].keys)
                                   : !unmodelled && sm_word_index(features[i].keys, key) >= 0;
            if (named && is_on(json_object_get(json->object, key), features[i].above)) {
                sm_json_refuse(json, key,
                               "%s is %s (%s), which softmesh does not model%s" SM_BY_HAND, model,
                               features[i].what, sm_quote(key).text,
                               features[i].unmodelled ? "" : " in that family");
            }
        }
    }
}

/* Parts of the keys that bear on training, generation, tokens, numerical details or the library. */
static const char HARMLESS[] =
    "drop|_eps|epsilon|init|token_id|token_index|_tokens_ids|tokenizer|_version|_name|dtype|cache|"
    "rope|rotary_emb_base|original_max_position|label|problem_type|finetuning|task_|summary_|"
    "output_attentions|output_hidden|output_past|output_router|output_scores|return_dict|loss|"
    "noise|"
    "gradient_|torchscript|pretraining_tp|_fp32|fusion|scale_attn|upcast|scaling_factor|n_ctx|n_"
    "special|"
    "max_length|min_length|beam|penalty|ngram|early_stopping|do_sample|temperature|top_k|top_p|"
    "typical_p|suppress|forced_|force_bos|bad_words|prefix|num_return|mask_time|mask_feature|"
    "spec_augment|ignore_index|attn_implementation|flash_attn|transformers|unsloth|pooler_|"
    "directionality|architectures|auto_map|model_type|tie_word_embeddings|image_seq_len|"
    "interpolate|use_bfloat16|_out_|chunk_size_feed_forward";

static void name_leftovers(const sm_json *json, const char *where)
{
    char names[MOST_NAMED * (sizeof(sm_phrase) + 2)] = "";
    size_t count = 0;
    size_t cursor = 0;
    for (const char *key = NULL; (key = sm_json_unread(json, &cursor)) != NULL;) {
        if (is_on(json_object_get(json->object, key), 0) && !holds_any(key, HARMLESS) &&
            count++ < MOST_NAMED) {
            const size_t used = strlen(names);
            (void)snprintf(names + used, sizeof names - used, "%s%s", used > 0 ? ", " : "",
                           sm_quote(key).text);
        }
    }
    if (count > 0) {
        sm_notes_add(sm_json_notes(json),
                     "These keys of %s mean nothing in its family, and are not used: %s%s.", where,
                     names, count > MOST_NAMED ? " and more" : "");
    }
}

void sm_check_leftovers(const sm_json *json, bool two_parts)
{
    static const char *const parts[] = {"text_config", "vision_config"};
    const sm_phrase model = sm_quote(sm_json_text(json, "model_type", "the model"));
    for (size_t i = 0; i < SM_COUNT(parts) && two_parts; i++) {
        const sm_json part = sm_json_child(json, parts[i]);
        sm_refuse_features(&part, model.text, false);
        name_leftovers(&part, parts[i]);

        /* Some files repeat the part's keys at the top. */
        for (void *at = json_object_iter(part.object); at != NULL;
             at = json_object_iter_next(part.object, at)) {
            if (json_equal(json_object_iter_value(at),
                           json_object_get(json->object, json_object_iter_key(at)))) {
                (void)sm_json_get(json, json_object_iter_key(at));
            }
        }
    }
    sm_refuse_features(json, model.text, false);
    name_leftovers(json, "the file");
}
