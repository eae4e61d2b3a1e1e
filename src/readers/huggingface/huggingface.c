/* Telling which model a config.json describes, and refusing the ones that are not modelled. */
#include <string.h>

#include "base/arith.h"
#include "base/path.h"
#include "base/text.h"
#include "readers/formats.h"
#include "readers/huggingface/families.h"
#include "workload/shape.h"

static sm_phrase family_titles(void)
{
    char words[sizeof(sm_phrase)] = "";
    char *end = words;
    for (size_t i = 0; sm_family_at(i) != NULL; i++) {
        end = stpcpy(stpcpy(end, i > 0 ? "|" : ""), sm_family_at(i)->title);
    }
    return sm_word_list(words);
}

static const char *class_name(sm_json *json)
{
    const json_t *classes = sm_json_get(json, "architectures");
    return json_string_value(json_is_array(classes) ? json_array_get(classes, 0) : classes);
}

/* Phi3ForCausalLM and GPTNeoXJapaneseModel are not of the families that their names start with. */
static bool is_class_of(const sm_family *family, const char *name)
{
    if (!sm_word_starts(name, family->class_prefix)) {
        return false;
    }
    const char *rest = name + strlen(family->class_prefix);
    return sm_word_starts(rest, "For") ||
           sm_word_index("Model|LMHeadModel|DoubleHeadsModel", rest) >= 0;
}

static bool has_only(sm_json *json, const char *needed, const char *keys)
{
    for (size_t i = 0; sm_json_key(json, i) != NULL; i++) {
        if (sm_word_index(keys, sm_json_key(json, i)) < 0) {
            return false;
        }
    }
    return sm_json_get(json, needed) != NULL;
}

/* The first releases of GPT-2 and BERT are older than model_type. Other families share some of
 * their keys, so a file counts as one of them only if it has no other key. */
static const char *type_by_keys(sm_json *json)
{
    if (has_only(json, "n_embd",
                 "n_embd|n_head|n_layer|n_ctx|n_positions|n_inner|n_special|vocab_size|activation_"
                 "function|"
                 "attn_pdrop|embd_pdrop|resid_pdrop|initializer_range|layer_norm_epsilon|"
                 "bos_token_id|eos_token_id|num_labels|finetuning_task|output_attentions|"
                 "output_hidden_states|output_past|pruned_heads|torchscript|summary_activation|"
                 "summary_first_dropout|summary_proj_to_labels|summary_type|summary_use_proj")) {
        return "gpt2";
    }
    if (has_only(json, "type_vocab_size",
                 "hidden_size|num_attention_heads|num_hidden_layers|intermediate_size|hidden_act|"
                 "max_position_embeddings|type_vocab_size|vocab_size|attention_probs_dropout_prob|"
                 "hidden_dropout_prob|initializer_range|layer_norm_eps|pad_token_id|num_labels|"
                 "finetuning_task|output_attentions|output_hidden_states|output_past|pruned_heads|"
                 "torchscript|directionality|pooler_fc_size|pooler_num_attention_heads|"
                 "pooler_num_fc_layers|pooler_size_per_head|pooler_type")) {
        return "bert";
    }
    return NULL;
}

/* Whether a member is there and is not false, zero or empty. */
static bool is_on(const json_t *value, double above)
{
    return json_is_true(value) || json_number_value(value) > above || json_object_size(value) > 0 ||
           json_array_size(value) > 0 || json_string_length(value) > 0;
}

/* What makes a model more than a stack of like layers, whatever family it claims. */
static void refuse_features(sm_json *json, const char *model)
{
    static const struct {
        const char *keys;
        double above;
        const char *what;
    } features[] = {
        {"is_encoder_decoder", 0, "an encoder-decoder"},
        {"num_local_experts|num_experts|n_routed_experts|moe_num_experts|n_experts", 1,
         "a mixture of experts"},
        {"add_cross_attention|cross_attention_layers", 0, "a model with cross-attention"},
        {"vision_config|audio_config|mm_vision_tower", 0, "a multimodal model"},
        {"kv_lora_rank", 0, "a model with latent attention"},
        {"pruned_heads", 0, "a model with pruned heads"},
        {"alibi|use_alibi", 0, "a model with ALiBi biases"},
    };
    for (size_t i = 0; i < SM_COUNT(features); i++) {
        for (size_t k = 0; sm_json_key(json, k) != NULL; k++) {
            const char *key = sm_json_key(json, k);
            if (sm_word_index(features[i].keys, key) >= 0 &&
                is_on(sm_json_get(json, key), features[i].above)) {
                sm_json_refuse(
                    json, key, "%s is %s (%s), which softmesh does not model%s", model,
                    features[i].what, key,
                    sm_json_get(json, "text_config") != NULL
                        ? "; to study its language model, save text_config as a file of its own"
                        : "");
                return;
            }
        }
    }
}

static bool holds_dimensions(json_t *object)
{
    for (void *at = json_object_iter(object); at != NULL; at = json_object_iter_next(object, at)) {
        if (sm_word_index(SM_KEYS_LAYERS "|" SM_KEYS_WIDTH "|model_type",
                          json_object_iter_key(at)) >= 0) {
            return true;
        }
    }
    return false;
}

static void refuse_nested(sm_json *json, const char *model)
{
    if (sm_json_get(json, SM_KEYS_LAYERS) != NULL) {
        return;
    }
    for (size_t i = 0; sm_json_key(json, i) != NULL && sm_json_status(json) == SM_OK; i++) {
        const char *key = sm_json_key(json, i);
        if (holds_dimensions(sm_json_get(json, key))) {
            sm_json_refuse(json, key,
                           "the dimensions of %s sit in the nested object %s; to study that part, "
                           "save it as a file of its own",
                           model, sm_quote(key).text);
        }
    }
}

static const sm_family *find_family(const char *type, const char *class)
{
    for (size_t i = 0; sm_family_at(i) != NULL; i++) {
        const sm_family *family = sm_family_at(i);
        if (type != NULL ? sm_word_equal(type, family->model_type)
                         : class != NULL && is_class_of(family, class)) {
            return family;
        }
    }
    return NULL;
}

/* NULL, with a refusal, for a model that is not modelled. */
static const sm_family *identify(sm_json *json)
{
    const char *class = class_name(json);
    const char *type = sm_json_text(json, "model_type", "");
    if (*type == '\0') {
        type = class == NULL ? type_by_keys(json) : NULL;
    }
    const char *named = type != NULL ? type : class;
    const sm_phrase model = named != NULL ? sm_quote(named) : (sm_phrase){"the model"};
    const sm_family *family = find_family(type, class);
    refuse_features(json, model.text);
    refuse_nested(json, model.text);
    if (named == NULL) {
        sm_json_refuse(
            json, NULL,
            "names no model_type or architectures; expected the Hugging Face config.json of %s",
            family_titles().text);
    } else if (family == NULL) {
        sm_json_refuse(json, type != NULL ? "model_type" : "architectures",
                       "softmesh does not model the architecture %s; it models %s", model.text,
                       family_titles().text);
    } else if (class != NULL && !is_class_of(family, class) &&
               sm_json_get(json, "auto_map") != NULL) {
        /* The library goes by model_type, unless the class comes with code of its own. */
        sm_json_refuse(json, "architectures",
                       "model_type is %s, but the architecture is %s, which has code of its own "
                       "that softmesh does not model",
                       model.text, sm_quote(class).text);
    }
    return sm_json_status(json) == SM_OK ? family : NULL;
}

/* Cuts the last part off a path, and returns it; "" if there is none. */
static const char *cut_last_part(char *path)
{
    size_t end = strlen(path);
    while (end > 0 && (path[end - 1] == '/' || path[end - 1] == '\\')) {
        path[--end] = '\0';
    }
    while (end > 0 && path[end - 1] != '/' && path[end - 1] != '\\') {
        end--;
    }
    if (end > 0) {
        path[end - 1] = '\0';
    }
    return path + end;
}

/* Every model's file is called config.json, so its folder tells more. In the library's cache that
 * is models--OWNER--NAME/snapshots/HASH. The path as typed is used, so that the name in the results
 * does not depend on where the command runs. */
static void name_workload(sm_json *json, const sm_family *family, const char *path, char *name)
{
    sm_path_stem(name, SM_NAME_BYTES, path);
    if (!sm_word_equal(name, "config")) {
        return;
    }
    char scratch[4096];
    sm_copy_text(scratch, sizeof scratch, path);
    scratch[strlen(scratch) - strlen(sm_path_file(scratch))] = '\0';
    char *snapshots = strstr(scratch, "/snapshots/");
    const bool cached = snapshots != NULL && strstr(scratch, "models--") != NULL;
    if (cached) {
        *snapshots = '\0';
    }
    const char *chosen = cut_last_part(scratch);
    while (cached && strstr(chosen, "--") != NULL) {
        chosen = strstr(chosen, "--") + 2;
    }
    if (sm_word_index("|.|..", chosen) >= 0) {
        const char *origin = json_string_value(sm_json_get(json, "_name_or_path"));
        sm_copy_text(scratch, sizeof scratch, origin != NULL ? origin : "");
        chosen = cut_last_part(scratch);
    }
    (void)sm_text_to_utf8(name, SM_NAME_BYTES,
                          sm_word_index("|.|..", chosen) < 0 ? chosen : family->model_type);
}

sm_status sm_huggingface_read(sm_config *draft, const char *path, const char *text, sm_error *error)
{
    sm_json *json = NULL;
    SM_TRY(sm_json_parse(path, text, &json, error));
    const sm_family *family = identify(json);
    if (family != NULL) {
        sm_family_read(family, json, &draft->settings);
        name_workload(json, family, path, draft->settings.workload_name);
    }
    sm_settings resolved = draft->settings;
    sm_error cause;
    if (sm_json_status(json) == SM_OK && sm_shape_resolve(&resolved, &cause) != SM_OK) {
        sm_json_refuse(json, SM_KEYS_HEADS, "%s", cause.message);
    }
    const sm_status status = sm_json_status(json);
    sm_json_destroy(json);
    return status;
}
