#include "readers/huggingface/identify.h"

#include <stdio.h>
#include <string.h>

#include "readers/huggingface/leftovers.h"
#include "readers/huggingface/rules.h"

const sm_family *sm_family_of_type(const char *type)
{
    for (size_t i = 0; sm_family_at(i) != NULL; i++) {
        if (sm_word_index(sm_family_at(i)->types, type) >= 0) {
            return sm_family_at(i);
        }
    }
    return NULL;
}

const char *sm_class_name(const sm_json *json)
{
    const json_t *classes = sm_json_get(json, "architectures");
    return json_string_value(json_is_array(classes) ? json_array_get(classes, 0) : classes);
}

/* The class whose name is one of `prefixes` and one of its endings; or NULL. */
static const sm_class *class_among(const sm_class *classes, const char *prefixes, const char *name)
{
    for (size_t length = 1; length < strlen(name) && length < sizeof(sm_phrase); length++) {
        sm_phrase prefix;
        (void)snprintf(prefix.text, sizeof prefix.text, "%.*s", (int)length, name);
        for (const sm_class *class = classes;
             class->endings != NULL && sm_word_index(prefixes, prefix.text) >= 0; class ++) {
            if (sm_word_index(class->endings, name + length) >= 0) {
                return class;
            }
        }
    }
    return NULL;
}

static const sm_family *family_of_class(const char *name)
{
    for (size_t i = 0; sm_family_at(i) != NULL; i++) {
        if (class_among(sm_family_at(i)->classes, sm_family_at(i)->prefixes, name) != NULL) {
            return sm_family_at(i);
        }
    }
    return NULL;
}

static bool has_only(const sm_json *json, const char *needed, const char *keys)
{
    for (void *at = json_object_iter(json->object); at != NULL;
         at = json_object_iter_next(json->object, at)) {
        if (sm_word_index(keys, json_object_iter_key(at)) < 0) {
            return false;
        }
    }
    return sm_json_get(json, needed) != NULL;
}

/* The first releases of GPT-2 and BERT are older than model_type. Other families share some of
 * their keys, so a file counts as one of them only if it has no other key. */
static const char *type_by_keys(const sm_json *json)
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

static void refuse_nested(const sm_json *json, const char *model)
{
    if (sm_json_states(json, SM_KEYS_LAYERS "|num_layers|decoder_layers")) {
        return;
    }
    for (void *at = json_object_iter(json->object); at != NULL;
         at = json_object_iter_next(json->object, at)) {
        json_t *inner = json_object_iter_value(at);
        for (void *in = json_object_iter(inner); in != NULL;
             in = json_object_iter_next(inner, in)) {
            if (sm_word_index(SM_KEYS_LAYERS "|" SM_KEYS_WIDTH "|model_type",
                              json_object_iter_key(in)) >= 0) {
                sm_json_refuse(json, json_object_iter_key(at),
                               "softmesh does not model %s, whose dimensions sit in the nested "
                               "object %s; to study that "
                               "part, save it as a file of its own" SM_BY_HAND,
                               model, sm_quote(json_object_iter_key(at)).text);
                return;
            }
        }
    }
}

static const sm_class *find_class(const sm_json *json, const sm_family *family, const char *name,
                                  const char *model)
{
    if (name == NULL) { /* a ViT that has labels is a classifier */
        const bool labelled = family->patch_side > 0 && family->classes[1].label_sets > 0 &&
                              (json_object_size(sm_json_get(json, "id2label")) > 0 ||
                               json_number_value(sm_json_get(json, "num_labels")) > 0);
        return &family->classes[labelled];
    }
    const bool own_code = sm_json_get(json, "auto_map") != NULL;
    const sm_class *class = class_among(family->classes, family->prefixes, name);
    if (class != NULL && own_code) {
        sm_notes_add(sm_json_notes(json),
                     "The file names code of its own (auto_map), which is taken to do "
                     "what the library's %s does.",
                     sm_quote(name).text);
    }
    /* The library goes by model_type, unless the class comes with code of its own. */
    const sm_family *other = class == NULL && !own_code ? family_of_class(name) : NULL;
    if (other != NULL && (class = class_among(family->classes, other->prefixes, name)) != NULL) {
        sm_notes_add(sm_json_notes(json),
                     "The class %s is not of the model_type %s, which decides.",
                     sm_quote(name).text, model);
    }
    if (class == NULL) {
        sm_refuse_features(json, sm_quote(name).text, true);
        sm_json_refuse(json, "architectures",
                       "softmesh does not model the class %s of %s%s" SM_BY_HAND,
                       sm_quote(name).text, model, own_code ? ", which has code of its own" : "");
    }
    return class;
}

bool sm_identify(const sm_json *json, const sm_family **family, const sm_class **class)
{
    const char *name = sm_class_name(json);
    const char *type = sm_json_text(json, "model_type", "");
    if (*type == '\0') {
        type = name == NULL ? type_by_keys(json) : NULL;
    }
    const char *named = type != NULL ? type : name;
    const sm_phrase model =
        named != NULL ? sm_quote(named) : (sm_phrase){"a file that names no model_type"};
    *family = type != NULL ? sm_family_of_type(type) : name != NULL ? family_of_class(name) : NULL;
    if (*family == NULL || (*family)->text_type == NULL) {
        refuse_nested(json, model.text);
    }
    if (named == NULL) {
        sm_json_refuse(json, NULL,
                       "names no model_type or architectures; expected a Hugging Face "
                       "config.json of a family in docs/families.md" SM_BY_HAND);
    } else if (*family == NULL) {
        sm_refuse_features(json, model.text, true);
        sm_json_refuse(json, type != NULL ? "model_type" : "architectures",
                       "softmesh does not model the architecture %s (docs/families.md lists those "
                       "that it does)" SM_BY_HAND,
                       model.text);
    } else {
        *class = find_class(json, *family, name, model.text);
    }
    return *family != NULL && sm_json_status(json) == SM_OK;
}
