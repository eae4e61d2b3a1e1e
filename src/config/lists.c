#include "config/lists.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static sm_status read_member(const sm_source *source, const config_setting_t *member,
                             const config_setting_t **holders, sm_listed_operator *op,
                             sm_error *error)
{
    const sm_phrase name = sm_source_name(member);
    size_t field = 0;
    SM_TRY(sm_listed_find(name.text, &field, error));
    const char *text = config_setting_get_string(member);
    if (text == NULL) {
        return SM_REFUSE(error, "%s is a list or a group; expected one value", name.text);
    }
    SM_TRY(sm_source_claim(source, sm_listed_field_name(field), member, &holders[field], error));
    return holders[field] == member ? sm_listed_set(op, field, text, error) : SM_OK;
}

static sm_status read_operator(const sm_source *source, const config_setting_t **node,
                               sm_listed_operator *op, sm_error *error)
{
    const config_setting_t *group = *node;
    const config_setting_t *holders[SM_MOST_LISTED_FIELDS + 1] = {0};
    if (!config_setting_is_group(group)) {
        return SM_REFUSE(error,
                         "an operator is a group, as in { kind = \"gelu\"; rows = 8; cols = 8; }");
    }
    for (int i = 0; i < config_setting_length(group); i++) {
        *node = config_setting_get_elem(group, (unsigned)i);
        SM_TRY(read_member(source, *node, holders, op, error));
    }
    *node = group;
    size_t field = 0;
    SM_TRY(sm_listed_find("kind", &field, error));
    if (holders[field] == NULL) {
        return SM_REFUSE(error, "the operator has no kind");
    }
    const sm_status status = sm_listed_finish(op, &field, error);
    *node = holders[field] != NULL ? holders[field] : group;
    return status;
}

sm_status sm_lists_read_operators(const sm_source *source, const config_setting_t **node,
                                  sm_config *config, sm_error *error)
{
    const config_setting_t *list = *node;
    if (!config_setting_is_list(list) || config_setting_length(list) == 0) {
        return SM_REFUSE(error,
                         "workload.operators needs a list of operators: ( { ... }, { ... } )");
    }
    for (int i = 0; i < config_setting_length(list); i++) {
        sm_listed_operator *op = NULL;
        *node = config_setting_get_elem(list, (unsigned)i);
        SM_TRY(sm_config_add_operator(config, &op, error));
        SM_TRY(read_operator(source, node, op, error));
        if (op->name[0] == '\0') {
            (void)snprintf(op->name, sizeof op->name, "operator %d", i + 1);
        }
    }
    return SM_OK;
}

/* Ranges and lists within a string are the sweep's to check; a single value is checked here, where
 * its line is known. */
static sm_status check_axis_value(const char *key, const char *text, bool listed, sm_error *error)
{
    if (text == NULL) {
        return SM_REFUSE(error, "the sweep of %s holds a list or a group; expected values", key);
    }
    const bool has_comma = strchr(text, ',') != NULL;
    if (listed && has_comma) {
        return SM_REFUSE(error, "%s, in the sweep of %s, holds a comma; expected one value",
                         sm_quote(text).text, key);
    }
    size_t row = 0;
    if (has_comma || strstr(text, "..") != NULL || sm_settings_find(key, &row, NULL) != SM_OK) {
        return SM_OK;
    }
    sm_settings scratch;
    sm_settings_init(&scratch);
    return sm_settings_set(&scratch, key, text, error);
}

static const config_setting_t *axis_value(const config_setting_t *values, int index)
{
    return config_setting_is_list(values) ? config_setting_get_elem(values, (unsigned)index)
                                          : values;
}

sm_status sm_lists_read_axis(const char *key, const config_setting_t **node, sm_config *config,
                             sm_error *error)
{
    const config_setting_t *values = *node;
    const bool listed = config_setting_is_list(values);
    const int count = listed ? config_setting_length(values) : 1;
    if (count <= 0) {
        return SM_REFUSE(error, "the sweep of %s has no values", key);
    }
    size_t bytes = 0;
    for (int i = 0; i < count; i++) {
        *node = axis_value(values, i);
        SM_TRY(check_axis_value(key, config_setting_get_string(*node), listed, error));
        bytes += strlen(config_setting_get_string(*node)) + 1;
    }
    sm_sweep_axis *axes = realloc(config->axes, (config->axis_count + 1) * sizeof *axes);
    if (axes == NULL) {
        return SM_NO_MEMORY(error);
    }
    config->axes = axes;
    sm_sweep_axis *axis = &axes[config->axis_count++];
    *axis = (sm_sweep_axis){.key = strdup(key), .values = malloc(bytes)};
    if (axis->key == NULL || axis->values == NULL) {
        return SM_NO_MEMORY(error);
    }
    char *end = axis->values;
    for (int i = 0; i < count; i++) {
        end = stpcpy(end, config_setting_get_string(axis_value(values, i)));
        *end++ = i + 1 < count ? ',' : '\0';
    }
    return SM_OK;
}
