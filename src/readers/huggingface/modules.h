/* Which of a model's matrices a quantisation's lists name. An entry is a module's path in the
 * library, a part of one, a pattern with `*`, or a regular expression after `re:`. */
#ifndef SM_READERS_HUGGINGFACE_MODULES_H
#define SM_READERS_HUGGINGFACE_MODULES_H

#include "config/settings.h"
#include "readers/huggingface/json.h"
#include "workload/layer_set.h"

enum {
    SM_ALL_ROLES = (1 << SM_MATRIX_LISTED) - 1
};

/* A bit for each sm_matrix_role. */
typedef struct {
    uint32_t layers[SM_MAX_LAYERS],
        tower_layers[SM_MAX_LAYERS]; /* the latter a tower's or an encoder's */
    uint32_t outside;                /* the layers */
    int64_t comparisons;             /* so far, which are limited */
} sm_module_set;

/* Adds the modules that an entry under `keys` names, and tells whether there are any. The settings
 * must be resolved. */
bool sm_modules_add(sm_module_set *set, const sm_json *json, const char *keys, const char *entry,
                    const sm_settings *settings);

#endif
