#include "readers/floogen/fields.h"

#include <stdio.h>
#include <string.h>

#include "base/words.h"

static sm_status refuse(sm_fields fields, const char *key, const sm_yaml_node *node,
                        const char *expected)
{
    static const char *const kinds[] = {
        [SM_YAML_SCALAR] = "empty", [SM_YAML_LIST] = "a list", [SM_YAML_MAP] = "a map"};
    const bool expression = node->text != NULL && strstr(node->text, "${") != NULL;
    return SM_YAML_REFUSE(
        fields.yaml, node, fields.error, "%s is %s; expected %s%s", key,
        node->text != NULL ? sm_quote(node->text).text : kinds[node->kind], expected,
        expression ? ". An expression may hold params, whole numbers, brackets and "
                     "+ - * / // % << >>"
                   : "");
}

sm_status sm_fields_check(sm_fields fields, const char *what, const char *needed,
                          const char *optional)
{
    const sm_yaml_node *map = fields.map;
    if (map == NULL) {
        return SM_OK;
    }
    if (map->kind != SM_YAML_MAP) {
        return refuse(fields, what, map, "a map of keys and values");
    }
    for (size_t i = 0; optional != NULL && i < map->count; i += 2) {
        const char *key = map->items[i]->text;
        if (sm_word_index(needed, key) < 0 && sm_word_index(optional, key) < 0 &&
            strcmp(key, "<<") != 0) {
            return SM_YAML_REFUSE(fields.yaml, map->items[i], fields.error,
                                  "%s has the unknown key %s; expected %s", what,
                                  sm_quote(key).text, sm_word_list(optional).text);
        }
    }
    for (const char *at = needed; *at != '\0'; at += strspn(at, "|")) {
        sm_phrase key;
        const size_t length = strcspn(at, "|");
        sm_copy_text(key.text, length + 1, at);
        at += length;
        if (sm_yaml_get(map, key.text) == NULL) {
            return SM_YAML_REFUSE(fields.yaml, map, fields.error, "%s has no %s", what, key.text);
        }
    }
    return SM_OK;
}

sm_status sm_fields_text(sm_fields fields, const char *key, const char **text)
{
    const sm_yaml_node *node = sm_yaml_get(fields.map, key);
    if (node != NULL && (node->text == NULL || strlen(node->text) >= sizeof(sm_phrase))) {
        return refuse(fields, key, node, "a name of up to 255 bytes");
    }
    *text = node != NULL ? node->text : *text;
    return SM_OK;
}

sm_status sm_fields_bool(sm_fields fields, const char *key, bool *value)
{
    const sm_yaml_node *node = sm_yaml_get(fields.map, key);
    if (node == NULL) {
        return SM_OK;
    }
    const int32_t index =
        node->text != NULL ? sm_word_index("false|true|no|yes|off|on|0|1", node->text) : -1;
    *value = index % 2 == 1;
    return index >= 0 ? SM_OK : refuse(fields, key, node, "true or false");
}

sm_status sm_fields_number(sm_fields fields, const char *key, const sm_yaml_node *node, int64_t min,
                           int64_t max, int64_t *value)
{
    if (node->text != NULL && sm_yaml_parse_int(node->text, value) && *value >= min &&
        *value <= max) {
        return SM_OK;
    }
    sm_phrase expected;
    snprintf(expected.text, sizeof expected.text, "a whole number from %lld to %lld",
             (long long)min, (long long)max);
    return refuse(fields, key, node, expected.text);
}

sm_status sm_fields_int(sm_fields fields, const char *key, int64_t min, int64_t max, int64_t *value)
{
    const sm_yaml_node *node = sm_yaml_get(fields.map, key);
    return node != NULL ? sm_fields_number(fields, key, node, min, max, value) : SM_OK;
}

sm_status sm_fields_choice(sm_fields fields, const char *key, const char *words, int32_t *index)
{
    const sm_yaml_node *node = sm_yaml_get(fields.map, key);
    if (node == NULL) {
        return SM_OK;
    }
    *index = node->text != NULL ? sm_word_index(words, node->text) : -1;
    return *index >= 0 ? SM_OK : refuse(fields, key, node, sm_word_list(words).text);
}
