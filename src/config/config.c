#include "config/config.h"

#include <stdlib.h>

#include "base/array.h"

void sm_config_init(sm_config *config)
{
    *config = (sm_config){0};
    sm_settings_init(&config->settings);
}

static void free_notes(sm_notes old, const sm_notes *kept)
{
    if (old.sentences != kept->sentences) {
        sm_notes_free(&old);
    }
}

/* Frees the lists of `old` that `kept` does not share. */
static void free_lists(const sm_config *old, const sm_config *kept)
{
    if (old->axes != kept->axes) {
        for (size_t i = 0; i < old->axis_count; i++) {
            free(old->axes[i].key);
            free(old->axes[i].values);
        }
        free(old->axes);
    }
    if (old->operators != kept->operators) {
        free(old->operators);
    }
    if (old->onnx != kept->onnx) {
        free(old->onnx);
    }
    free_notes(old->machine_notes, &kept->machine_notes);
    free_notes(old->workload_notes, &kept->workload_notes);
}

void sm_config_free(sm_config *config)
{
    sm_config empty;
    sm_config_init(&empty);
    (void)sm_config_end_draft(config, &empty, SM_OK);
}

sm_status sm_config_end_draft(sm_config *config, sm_config *draft, sm_status status)
{
    sm_config *dropped = status == SM_OK ? config : draft;
    const sm_config *kept = status == SM_OK ? draft : config;
    free_lists(dropped, kept);
    *dropped = *kept;
    return status;
}

void sm_config_clear_workload(sm_config *draft)
{
    for (size_t row = 0; row < sm_settings_count(); row++) {
        if (sm_word_starts(sm_settings_key(row), "workload.")) {
            sm_settings_reset(&draft->settings, row);
        }
    }
    draft->operators = NULL;
    draft->operator_count = 0;
    draft->onnx = NULL;
    draft->onnx_bytes = 0;
    draft->workload_notes = (sm_notes){0};
}

sm_status sm_config_add_operator(sm_config *config, sm_listed_operator **added, sm_error *error)
{
    const size_t count = config->operator_count;
    if (count == SM_MAX_OPERATORS) {
        return SM_REFUSE(error, "more than %d operators, which is the limit", SM_MAX_OPERATORS);
    }
    sm_listed_operator *grown = sm_array_grow(config->operators, count, sizeof *grown);
    if (grown == NULL) {
        return SM_NO_MEMORY(error);
    }
    config->operators = grown;
    *added = &config->operators[config->operator_count++];
    **added = (sm_listed_operator){0};
    return SM_OK;
}
