/* Rules that turn the members of a JSON object into workload.* settings. They are words between
 * spaces, and name settings without `workload.`:
 *
 *   norm=rms                     the setting has this value
 *   width<hidden_size|n_embd     it takes that of these keys, which mean the same, if one is there;
 *                                a null unsets it if it is optional
 *   kv_heads=8<n_kv_heads        both: the first is the default
 *   ffn_width<n_inner,ffn_dim    the second key counts only if the first is not there
 *   positions<n_positions+2      the key's value and so many more
 *   token_types<type_vocab_size* 0 unsets it too
 *   block<parallel?parallel:     one word if the key is true and one if false; none leaves it as is
 *   global_layers<pattern        for a set of layers, n stands for every nth
 *   !trigram_input=true          a file in which the key has another value is refused
 *   ~clip_qkv|logit_scale        these keys change no work
 *
 * All values are set before any key is read, and a later word overrides an earlier one. */
#ifndef SM_READERS_HUGGINGFACE_RULES_H
#define SM_READERS_HUGGINGFACE_RULES_H

#include "config/settings.h"
#include "readers/huggingface/json.h"

/* Sets the values alone. */
void sm_rules_preset(const char *rules, const sm_json *json, sm_settings *settings);

/* Sets the values and reads the keys. */
void sm_rules_apply(const char *rules, const sm_json *json, sm_settings *settings);

/* All keys from which the rules read a setting, as "key|key"; empty if there are none. */
sm_phrase sm_rules_keys(const char *rules, const char *setting);

/* Sets a whole number that was worked out from `keys`, or refuses it as out of range. 0 unsets. */
void sm_rules_set(const sm_json *json, const char *keys, sm_settings *settings, const char *setting,
                  int64_t value);

/* The activation that the library knows by that name, which stands under `keys`. */
int32_t sm_rules_activation(const sm_json *json, const char *keys, const char *name);

/* How a message that refuses a model ends. */
#define SM_BY_HAND                                                                                 \
    "; to describe the model by hand, write a workload file of workload.* keys "                   \
    "(docs/workloads.md)"

#endif
