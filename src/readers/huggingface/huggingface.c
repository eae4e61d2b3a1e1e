/* From a config.json to the workload.* settings. */
#include <string.h>

#include "base/path.h"
#include "base/text.h"
#include "readers/formats.h"
#include "readers/huggingface/identify.h"
#include "readers/huggingface/leftovers.h"
#include "readers/huggingface/members.h"
#include "readers/huggingface/quantisation.h"
#include "readers/huggingface/rules.h"
#include "workload/layer_set.h"
#include "workload/shape.h"
#include "workload/towers.h"

static void require(const sm_json *json, const sm_family *family, const char *setting)
{
    const sm_phrase keys = sm_rules_keys(family->rules, setting);
    if (sm_json_get(json, keys.text) == NULL) {
        sm_json_refuse(json, NULL, "gives no workload.%s; expected the key %s", setting,
                       sm_word_list(keys.text).text);
    }
}

/* A nested object keeps only what differs from the library's defaults. A whole file that lacks a
 * dimension is more likely a mistake, and the default FFN suits only the default width. */
static void require_dimensions(const sm_json *json, const sm_family *family, const sm_settings *s)
{
    sm_settings defaults;
    sm_settings_init(&defaults);
    sm_rules_preset(family->rules, json, &defaults);
    require(json, family, "layers");
    require(json, family, "width");
    require(json, family, "heads");
    if (defaults.ffn_width > 0 && s->width != defaults.width && s->expert_width == 0 &&
        !sm_json_states(json, sm_rules_keys(family->rules, "ffn_width").text) &&
        !sm_json_states(json, "multiple_of|ffn_dim_multiplier")) {
        require(json, family, "ffn_width");
    }
}

static void read_class(const sm_json *json, const sm_class *class, sm_settings *s)
{
    sm_rules_apply(class->rules, json, s);
    const int64_t labels = sm_json_int(json, "num_labels", 0, INT32_MAX,
                                       (int64_t)json_object_size(sm_json_get(json, "id2label")));
    if (class->label_sets > 0 && (labels > 0 || !class->uncounted)) {
        sm_rules_set(json, "num_labels|id2label", s, "classes",
                     class->label_sets * (labels > 0 ? labels : 2));
    } else if (class->uncounted) {
        sm_notes_add(sm_json_notes(json), "The head of %s is neither counted nor timed%s.",
                     sm_quote(sm_class_name(json)).text,
                     class->label_sets > 0
                         ? ", since the file gives no labels; see workload.classes"
                         : ", as in the model's published size");
    }
    if (s->head_transform && s->classes == 0 && !s->vocabulary_head) {
        sm_notes_add(sm_json_notes(json),
                     "The head that predicts masked tokens is counted and not timed; "
                     "see workload.vocabulary_head and workload.head_tokens.");
    }
}

/* Values that only restate the usual rule stay unset, so that they follow --set. */
static void simplify(sm_settings *s)
{
    s->kv_heads = s->kv_heads == s->heads ? 0 : s->kv_heads;
    if (s->bottleneck_width + s->latent_width == 0 && s->head_width * s->heads == s->width) {
        s->head_width = 0;
    }
    s->encoder_heads = s->encoder_heads == s->heads ? 0 : s->encoder_heads;
    s->encoder_ffn_width = s->encoder_ffn_width == s->ffn_width ? 0 : s->encoder_ffn_width;
    bool windowed = false;
    for (int64_t layer = 0; layer < s->layers && s->window_tokens > 0; layer++) {
        windowed = windowed || !sm_layer_set_has(s->global_layers, layer);
    }
    if (!windowed) {
        s->window_tokens = 0;
        s->global_layers[0] = '\0';
    }
    if (s->experts == 0) {
        s->expert_width = s->shared_expert_width = 0;
        s->shared_expert_gate = false;
    }
}

/* One stack, or an encoder-decoder's two. `class` is NULL for a part of a model. */
static void read_stack(const sm_json *json, const sm_family *family, const sm_class *class,
                       sm_settings *s)
{
    sm_rules_apply(family->rules, json, s);
    if (sm_rules_keys(family->rules, "rotary_fraction").text[0] != '\0') {
        /* Version 5 of the library moved this key. */
        const sm_json rotary = sm_json_child(json, "rope_parameters");
        sm_rules_apply("rotary_fraction<partial_rotary_factor", &rotary, s);
    }
    if (sm_json_states(json, "final_logit_softcapping") && s->block_layout == SM_BLOCK_SANDWICH) {
        s->capped_logits = sm_json_get(json, "final_logit_softcapping") != NULL;
    }
    if (class != NULL) {
        require_dimensions(json, family, s);
        read_class(json, class, s);
    }
    if (sm_json_status(json) != SM_OK) {
        return;
    }
    if (family->patch_side > 0) {
        sm_read_patches(json, family->image_side, family->patch_side, s);
    }
    if (family->particulars != NULL) {
        family->particulars(json, s);
    }
    sm_read_layer_types(json, "layer_types", s);
    if (!s->causal && s->window_shape == SM_WINDOW_CAUSAL && s->window_tokens > 0 &&
        family->patch_side == 0) {
        s->window_shape = SM_WINDOW_CENTRED;
    }
    simplify(s);
}

/* The family of a nested object. NULL, with a refusal, if it cannot play that part. */
static const sm_family *family_of_part(const sm_family *whole, const sm_json *part, bool tower)
{
    const char *usual = tower ? whole->vision_type : whole->text_type;
    const char *type = sm_json_text(part, "model_type", "");
    const sm_family *family =
        sm_family_of_type(*type == '\0' || sm_family_of_type(type) == whole ? usual : type);
    if (family == NULL ||
        (tower ? !family->tower : family->patch_side > 0 || family->text_type != NULL)) {
        sm_json_refuse(part, "model_type",
                       "softmesh does not model the architecture %s as %s" SM_BY_HAND,
                       sm_quote(type).text, tower ? "a vision tower" : "a language model");
        return NULL;
    }
    return family;
}

static void read_tower(const sm_json *root, const sm_family *family, sm_settings *s)
{
    const sm_json json = sm_json_child(root, "vision_config");
    const sm_family *tower_family = family_of_part(family, &json, true);
    if (json.object == NULL && s->keeps_cache) {
        sm_json_refuse(root, NULL, "gives no vision tower; expected the key vision_config");
    }
    if (tower_family == NULL) {
        return;
    }
    sm_settings tower;
    sm_settings_init(&tower);
    read_stack(&json, tower_family, NULL, &tower);
    if (tower.head_width != 0) {
        sm_json_refuse(
            &json, "head_dim",
            "softmesh does not model a tower whose heads are not its width over their number");
    }
    sm_adopt_vision(s, &tower);
}

static void read_two_parts(const sm_json *root, const sm_family *family, const sm_class *class,
                           sm_settings *s)
{
    /* Qwen's older files keep the language model's keys at the top. */
    const sm_json nested = sm_json_child(root, "text_config");
    const sm_json *text =
        nested.object != NULL || !sm_json_states(root, SM_KEYS_LAYERS) ? &nested : root;
    const sm_family *text_family = family_of_part(family, text, false);
    if (text_family == NULL) {
        return;
    }
    read_stack(text, text_family, NULL, s);
    if (text->object == NULL && s->keeps_cache) {
        sm_json_refuse(root, NULL, "gives no language model; expected the key text_config");
    }
    if (s->keeps_cache && !sm_json_bool(text, "tie_word_embeddings", false)) {
        s->tied_head = sm_json_bool(root, "tie_word_embeddings", s->tied_head);
    }
    read_tower(root, family, s);
    sm_rules_apply(family->rules, root, s);
    read_class(root, class, s);
    if (family->particulars != NULL && sm_json_status(root) == SM_OK) {
        family->particulars(root, s);
    }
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
static void name_workload(const sm_json *json, const char *path, char *name)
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
    (void)sm_text_to_utf8(
        name, SM_NAME_BYTES,
        sm_word_index("|.|..", chosen) < 0 ? chosen : sm_json_text(json, "model_type", "config"));
}

static void read_model(const sm_json *json, const char *path, sm_settings *s)
{
    const sm_family *family = NULL;
    const sm_class *class = NULL;
    if (!sm_identify(json, &family, &class)) {
        return;
    }
    s->stem = s->task_head = true;
    if (family->text_type != NULL) {
        read_two_parts(json, family, class, s);
    } else {
        read_stack(json, family, class, s);
    }
    name_workload(json, path, s->workload_name);
    sm_settings resolved = *s;
    sm_error cause;
    if (sm_json_status(json) == SM_OK && sm_shape_resolve(&resolved, &cause) != SM_OK) {
        sm_json_refuse(json, SM_KEYS_HEADS, "%s", cause.message);
    }
    if (sm_json_status(json) == SM_OK) {
        sm_read_quantisation(json, &resolved, s);
        sm_check_leftovers(json, family->text_type != NULL);
    }
}

sm_status sm_huggingface_read(sm_config *draft, const char *path, const char *text, sm_error *error)
{
    sm_json json;
    sm_status status = sm_json_parse(path, text, &draft->workload_notes, &json, error);
    if (status == SM_OK) {
        read_model(&json, path, &draft->settings);
        status = draft->workload_notes.failed ? SM_NO_MEMORY(error) : sm_json_status(&json);
    }
    sm_json_destroy(&json);
    return status;
}
