/* The typed values of a YAML map. Each function leaves its result as it is if the key is missing,
 * and refuses a value of another kind with its line and what was expected. */
#ifndef SM_READERS_FLOOGEN_FIELDS_H
#define SM_READERS_FLOOGEN_FIELDS_H

#include "readers/floogen/yaml.h"

/* A map of a document, which may be NULL, and where its faults go. */
typedef struct {
    const sm_yaml *yaml;
    const sm_yaml_node *map;
    sm_error *error;
} sm_fields;

/* Refuses anything but a map with all of the keys `needed` and no others than those and `optional`.
 * Both are "key|key"; with `optional` NULL any key will do. `what` names the map. */
sm_status sm_fields_check(sm_fields fields, const char *what, const char *needed,
                          const char *optional);

sm_status sm_fields_text(sm_fields fields, const char *key, const char **text);
sm_status sm_fields_bool(sm_fields fields, const char *key, bool *value);
sm_status sm_fields_int(sm_fields fields, const char *key, int64_t min, int64_t max,
                        int64_t *value);

/* The place of the value among "word|word". */
sm_status sm_fields_choice(sm_fields fields, const char *key, const char *words, int32_t *index);

/* The same as sm_fields_int for a node under `key`. */
sm_status sm_fields_number(sm_fields fields, const char *key, const sm_yaml_node *node, int64_t min,
                           int64_t max, int64_t *value);

/* A list, in which a lone value counts as the only item, and NULL as none. */
static inline size_t sm_yaml_length(const sm_yaml_node *list)
{
    if (list == NULL) {
        return 0;
    }
    return list->kind == SM_YAML_LIST ? list->count : 1;
}

static inline const sm_yaml_node *sm_yaml_item(const sm_yaml_node *list, size_t index)
{
    return list->kind == SM_YAML_LIST ? list->items[index] : list;
}

#endif
