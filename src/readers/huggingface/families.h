/* The model families of Hugging Face's transformers library that softmesh models: what the keys of
 * their config.json mean, and what a file implies by leaving a key out. */
#ifndef SM_READERS_HUGGINGFACE_FAMILIES_H
#define SM_READERS_HUGGINGFACE_FAMILIES_H

#include "config/settings.h"
#include "readers/huggingface/json.h"

/* Every family's names for the three dimensions that a file must state. */
#define SM_KEYS_LAYERS "num_hidden_layers|n_layer|n_layers"
#define SM_KEYS_WIDTH "hidden_size|n_embd|dim|d_model"
#define SM_KEYS_HEADS "num_attention_heads|n_head|n_heads"

typedef struct {
    const char *model_type;
    const char *class_prefix; /* of the names under "architectures" */
    const char *title;
    const char *ffn_key, *activation_key;
    /* The library's defaults. 0 for the FFN means four times the width. */
    int64_t width, ffn_width, vocabulary, max_tokens;
    int32_t activation; /* an sm_activation */
    void (*read_particulars)(sm_json *json, sm_settings *settings);
} sm_family;

/* Family 0 onwards; NULL past the last. */
const sm_family *sm_family_at(size_t index);

/* Sets the workload.* settings, which hold their defaults, or leaves a refusal in `json`. */
void sm_family_read(const sm_family *family, sm_json *json, sm_settings *settings);

#endif
