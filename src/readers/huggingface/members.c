#include "readers/huggingface/members.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "readers/huggingface/rules.h"
#include "workload/layer_set.h"
#include "workload/shape.h"

enum {
    MAX_IMAGE_SIDE = 65536,
    MAX_CHANNELS = 4096
};

int64_t sm_read_factor(const sm_json *json, const char *keys, int64_t fallback)
{
    return sm_json_int(json, keys, 1, SM_MAX_FACTOR, fallback);
}

double sm_read_ratio(const sm_json *json, const char *keys, double fallback)
{
    const json_t *value = sm_json_get(json, keys);
    double real = fallback;
    if (value != NULL &&
        !(sm_json_to_real(value, &real) && real >= 0.01 && real <= SM_MAX_FACTOR)) {
        sm_json_refuse_value(json, keys, value, "a ratio of 0.01 or more");
        return fallback;
    }
    return real;
}

void sm_write_layers(const sm_json *json, const char *keys, char *set, const bool *members,
                     const sm_settings *s)
{
    if (!sm_layer_set_write(set, members, s->layers)) {
        sm_json_refuse(json, keys, "the layers' pattern is too irregular to write in %d bytes",
                       SM_LAYER_SET_BYTES);
    }
}

void sm_read_first_layers(const sm_json *json, const char *keys, int64_t fallback, char *set)
{
    const int64_t count = sm_min(sm_json_int(json, keys, 0, INT32_MAX, fallback), SM_MAX_LAYERS);
    set[0] = '\0';
    if (count > 0) {
        (void)snprintf(set, SM_LAYER_SET_BYTES, "0-%d", (int)count - 1);
    }
}

bool sm_read_listed_layers(const sm_json *json, const char *keys, bool members[SM_MAX_LAYERS])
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

const json_t *sm_entry_of_layer(const sm_json *json, const char *keys, const json_t *list,
                                int64_t layer, const sm_settings *s)
{
    if (layer == 0 && json_array_size(list) < (size_t)s->layers) {
        sm_notes_add(sm_json_notes(json),
                     "%s is shorter than the %" PRId64 " layers, and is taken to repeat.", keys,
                     s->layers);
    }
    return json_array_get(list, (size_t)layer % json_array_size(list));
}

bool sm_is_global_layer(const sm_json *json, const char *keys, const json_t *type)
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
            global[layer] =
                sm_is_global_layer(json, keys, sm_entry_of_layer(json, keys, types, layer, s));
            all_global = all_global && global[layer];
        }
        sm_write_layers(json, keys, s->global_layers, global, s);
        if (!all_global && s->window_tokens == 0) {
            sm_notes_add(sm_json_notes(json),
                         "%s names sliding layers, but the model has no window.", keys);
        }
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
