/* The model families of Hugging Face's transformers library that softmesh models: what the keys of
 * their config.json mean, and what a file implies by leaving a key out. */
#ifndef SM_READERS_HUGGINGFACE_FAMILIES_H
#define SM_READERS_HUGGINGFACE_FAMILIES_H

#include "config/settings.h"
#include "readers/huggingface/json.h"

/* The usual names for the three dimensions that a file must state. */
#define SM_KEYS_LAYERS "num_hidden_layers|n_layer|n_layers"
#define SM_KEYS_WIDTH "hidden_size|n_embd|dim|d_model"
#define SM_KEYS_HEADS "num_attention_heads|n_head|n_heads"

/* What a class adds to its family's layers. */
typedef struct {
    const char *endings; /* of its names, as "a|b"; NULL ends a list */
    const char *rules;
    int32_t label_sets; /* its classifier has so many outputs for each label */
    bool uncounted;     /* it has a head that is left out */
} sm_class;

typedef struct {
    const char *types;       /* values of model_type, as "a|b" */
    const char *prefixes;    /* of the names under "architectures" */
    const sm_class *classes; /* the first is that of a file that names none */
    const char *rules;       /* see rules.h */
    void (*particulars)(const sm_json *json, sm_settings *settings); /* what they cannot say */

    /* With patches: the sides in pixels where a file leaves them out. */
    int32_t image_side, patch_side;
    bool tower; /* workload.vision.* can describe it */

    /* A model of two parts: the families of text_config and vision_config where they name none. */
    const char *text_type, *vision_type;
} sm_family;

/* Family 0 onwards; NULL past the last. */
const sm_family *sm_family_at(size_t index);

#endif
