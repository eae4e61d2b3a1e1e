/* Kinds of member that several families have. */
#ifndef SM_READERS_HUGGINGFACE_MEMBERS_H
#define SM_READERS_HUGGINGFACE_MEMBERS_H

#include "config/settings.h"
#include "readers/huggingface/json.h"

enum {
    SM_MAX_FACTOR = 1 << 20
};

/* Numbers small enough to multiply a width by. */
int64_t sm_read_factor(const sm_json *json, const char *keys, int64_t fallback);
double sm_read_ratio(const sm_json *json, const char *keys, double fallback);

/* Makes a setting's set of layers hold the `members`, which come from `keys`. */
void sm_write_layers(const sm_json *json, const char *keys, char *set, const bool *members,
                     const sm_settings *s);

/* Makes it hold the layers below the number under `keys`. */
void sm_read_first_layers(const sm_json *json, const char *keys, int64_t fallback, char *set);

/* Marks the layers that a list names by their numbers. False if there is no list. */
bool sm_read_listed_layers(const sm_json *json, const char *keys, bool members[SM_MAX_LAYERS]);

/* A layer's entry in a list that should have one for each. A shorter list repeats. */
const json_t *sm_entry_of_layer(const sm_json *json, const char *keys, const json_t *list,
                                int64_t layer, const sm_settings *s);

/* Whether such an entry stands for attention without a window. */
bool sm_is_global_layer(const sm_json *json, const char *keys, const json_t *type);

/* A list with a word for each layer, in place of the family's pattern of windows. */
void sm_read_layer_types(const sm_json *json, const char *keys, sm_settings *s);

/* The patches of an image. With `image_side` 0 an image has no fixed size. */
void sm_read_patches(const sm_json *json, int64_t image_side, int64_t patch_side, sm_settings *s);

#endif
