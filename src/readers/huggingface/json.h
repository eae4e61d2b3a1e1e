/* The top-level members of a JSON object that Python or a person wrote, with their lines.
 *
 * Beyond strict JSON it takes comments, trailing commas, NaN and Infinity (as strings), and
 * Python's True, False and None. Keys match in any letter case, and `keys` is "key|other key".
 *
 * The first refusal is kept and later ones are dropped, so a reader may ask for many members and
 * look at sm_json_status() once. A member that is null counts as absent. */
#ifndef SM_READERS_HUGGINGFACE_JSON_H
#define SM_READERS_HUGGINGFACE_JSON_H

#include <jansson.h>

#include "base/error.h"
#include "base/words.h"

enum {
    SM_JSON_MAX_NESTING = 64,
    SM_JSON_MAX_KEYS = 4096, /* at the top level */
    SM_JSON_MAX_VALUES = 500000
};

typedef struct sm_json sm_json;

/* `path` and `error` must outlive the object. */
sm_status sm_json_parse(const char *path, const char *text, sm_json **json, sm_error *error);
void sm_json_destroy(sm_json *json);
sm_status sm_json_status(const sm_json *json);

/* Refuses the file, at the line of the first of `keys` that it has; `keys` may be NULL. */
void sm_json_refuse(sm_json *json, const char *keys, const char *format, ...) SM_PRINTF(3, 4);

/* The keys in the order of the file; NULL past the last. */
const char *sm_json_key(const sm_json *json, size_t index);

/* A member, or NULL. Two members that both match must be equal. */
json_t *sm_json_get(sm_json *json, const char *keys);
bool sm_json_is_null(const sm_json *json, const char *keys);

/* Each gives `fallback` for a member that is absent or refused. */
int64_t sm_json_int(sm_json *json, const char *keys, int64_t min, int64_t max, int64_t fallback);
bool sm_json_bool(sm_json *json, const char *keys, bool fallback);
const char *sm_json_text(sm_json *json, const char *keys, const char *fallback);

/* A number, or a string that holds one. */
bool sm_json_to_real(const json_t *value, double *real);

/* Refuses `value`, found under `keys`, as not being what is `expected`. */
void sm_json_refuse_value(sm_json *json, const char *keys, const json_t *value,
                          const char *expected);

#endif
