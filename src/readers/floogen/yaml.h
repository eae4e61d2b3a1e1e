/* A YAML document as a tree, read with libyaml under limits on its size. An alias shares its
 * anchor's node, and counts for the limits as a copy would. */
#ifndef SM_READERS_FLOOGEN_YAML_H
#define SM_READERS_FLOOGEN_YAML_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

enum {
    SM_YAML_MAX_NESTING = 32,
    SM_YAML_MAX_NODES = 200000,
    SM_YAML_MAX_KEYS = 256, /* of a map */
    SM_YAML_MAX_ANCHORS = 1024
};

typedef enum {
    SM_YAML_SCALAR,
    SM_YAML_LIST,
    SM_YAML_MAP
} sm_yaml_kind;

typedef struct sm_yaml_node {
    sm_yaml_kind kind;
    int32_t line;
    char *text;                  /* of a scalar; NULL for a null and for the other kinds */
    struct sm_yaml_node **items; /* of a list; or a map's keys and values in turn */
    size_t count;
    size_t weight; /* the nodes in it, itself included */
} sm_yaml_node;

typedef struct {
    const char *path;
    const sm_yaml_node *root; /* NULL if the text has no document */
    sm_yaml_node **nodes;     /* all of them, each once */
    size_t count;
} sm_yaml;

/* Borrows `path`, which starts each message. Merges (<<) are resolved. Free it whatever happens. */
sm_status sm_yaml_parse(sm_yaml *yaml, const char *path, const char *text, sm_error *error);
void sm_yaml_free(sm_yaml *yaml);

/* The value of a key in any letter case. NULL if `map` is NULL or no map, or the key is missing or
 * null. */
const sm_yaml_node *sm_yaml_get(const sm_yaml_node *map, const char *key);

/* A whole number as YAML writes it: 12, 0x1000_0000, 0b101, 0o17. */
bool sm_yaml_parse_int(const char *text, int64_t *value);

/* Refuses with the path and a node's line in front of the message. */
#define SM_YAML_REFUSE(yaml, node, error, ...)                                                     \
    (sm_error_set(error, __VA_ARGS__),                                                             \
     sm_error_prefix(error, "%s:%d: ", (yaml)->path, (node)->line), (sm_status)SM_BAD_INPUT)

#endif
