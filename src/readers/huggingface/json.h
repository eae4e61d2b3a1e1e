/* The members of JSON objects that Python or a person wrote, with their lines.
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
#include "base/notes.h"
#include "base/words.h"

enum {
    SM_JSON_MAX_NESTING = 64,
    SM_JSON_MAX_KEYS = 4096, /* at the top level */
    SM_JSON_MAX_VALUES = 500000
};

typedef struct sm_json_file sm_json_file;

/* The file's object or one within it. One that is absent has no members. */
typedef struct {
    sm_json_file *file;
    json_t *object;
    int32_t place; /* of its key among the file's */
} sm_json;

/* `path`, `notes` and `error` must outlive the file. Destroy it whatever happens. */
sm_status sm_json_parse(const char *path, const char *text, sm_notes *notes, sm_json *root,
                        sm_error *error);
void sm_json_destroy(sm_json *root);
sm_status sm_json_status(const sm_json *json);

/* For what a reader assumes or passes over. */
sm_notes *sm_json_notes(const sm_json *json);

/* A member that must be an object. */
sm_json sm_json_child(const sm_json *json, const char *keys);

/* Refuses the file, at the line of the first of `keys` that it has; `keys` may be NULL. */
void sm_json_refuse(const sm_json *json, const char *keys, const char *format, ...) SM_PRINTF(3, 4);

/* The next key, in the order of the file, that nobody has asked for; NULL past the last. `*cursor`
 * starts at 0. */
const char *sm_json_unread(const sm_json *json, size_t *cursor);

/* A member, or NULL. Two members that both match must be equal. */
json_t *sm_json_get(const sm_json *json, const char *keys);
bool sm_json_is_null(const sm_json *json, const char *keys);

/* Each gives `fallback` for a member that is absent or refused. */
int64_t sm_json_int(const sm_json *json, const char *keys, int64_t min, int64_t max,
                    int64_t fallback);
bool sm_json_bool(const sm_json *json, const char *keys, bool fallback);
const char *sm_json_text(const sm_json *json, const char *keys, const char *fallback);

/* Whether a member is there, be it null. It does not count as asked for. */
bool sm_json_states(const sm_json *json, const char *keys);

/* A number, or a string that holds one. */
bool sm_json_to_real(const json_t *value, double *real);

/* Refuses `value`, found under `keys`, as not being what is `expected`. */
void sm_json_refuse_value(const sm_json *json, const char *keys, const json_t *value,
                          const char *expected);

#endif
