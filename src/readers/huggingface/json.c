#include "readers/huggingface/json.h"

#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/number.h"

typedef struct {
    char name[96];
    int32_t line;
} top_key;

struct sm_json {
    const char *path;
    sm_error *error;
    sm_status status;
    json_t *root;
    size_t key_count;
    top_key keys[SM_JSON_MAX_KEYS];
};

/* Turns the text into strict JSON on the same lines, and notes the top-level keys. */
typedef struct {
    const char *at;
    char *out;
    int32_t line, depth, values;
    char *comma;             /* the last token written, if it is a comma */
    const char *last_string; /* in the output */
} cleaner;

static void copy_string(cleaner *c)
{
    c->last_string = c->out;
    *c->out++ = *c->at++;
    while (*c->at != '\0' && *c->at != '\n') {
        const char copied = *c->out++ = *c->at++;
        if (copied == '"') {
            return;
        }
        if (copied == '\\' && (*c->at == '"' || *c->at == '\\')) {
            *c->out++ = *c->at++;
        }
    }
}

static void copy_word(cleaner *c, size_t length)
{
    char word[sizeof "-Infinity"] = "";
    if (length < sizeof word) {
        memcpy(word, c->at, length);
    }
    const int32_t constant = sm_word_index("true|false|none|null", word);
    if (constant >= 0) {
        c->out = stpcpy(c->out, constant == 0 ? "true" : constant == 1 ? "false" : "null");
    } else if (sm_word_index("NaN|Infinity|-Infinity", word) >= 0) {
        c->out = stpcpy(stpcpy(stpcpy(c->out, "\""), word), "\"");
    } else {
        c->out = (char *)memcpy(c->out, c->at, length) + length;
    }
    c->at += length;
}

/* Passes over one blank or one comment, if there is one, keeping its line breaks. */
static bool skip_blank(cleaner *c)
{
    const char *end = c->at;
    if (*end == '#' || strncmp(end, "//", 2) == 0) {
        end += strcspn(end, "\n");
    } else if (strncmp(end, "/*", 2) == 0) {
        for (end += 2; *end != '\0' && strncmp(end, "*/", 2) != 0;) {
            end++;
        }
        end += *end != '\0' ? 2 : 0;
    } else if (strncmp(end, "\xC2\xA0", 2) == 0) {
        end += 2;
    } else if (*end == ' ' || *end == '\t' || *end == '\n') {
        end++;
    }
    const bool skipped = end != c->at;
    for (; c->at < end; c->at++) {
        c->line += *c->at == '\n';
        *c->out++ = *c->at == '\n' ? '\n' : ' ';
    }
    return skipped;
}

static sm_status note_key(sm_json *json, const cleaner *c)
{
    if (json->key_count == SM_JSON_MAX_KEYS) {
        return SM_REFUSE(json->error, "more than %d keys, which is the limit", SM_JSON_MAX_KEYS);
    }
    /* Jansson undoes the escapes; a key that it cannot read fails again with the whole file. */
    json_t *name = json_loadb(c->last_string, (size_t)(c->out - c->last_string),
                              JSON_DECODE_ANY | JSON_DISABLE_EOF_CHECK, NULL);
    top_key *key = &json->keys[json->key_count++];
    sm_copy_text(key->name, sizeof key->name, json_is_string(name) ? json_string_value(name) : "");
    key->line = c->line;
    json_decref(name);
    return SM_OK;
}

static sm_status copy_mark(sm_json *json, cleaner *c)
{
    const char mark = *c->at++;
    if (mark == '}' || mark == ']') {
        c->depth--;
        if (c->comma != NULL) {
            *c->comma = ' ';
        }
    } else if (mark == ':' && c->depth == 1 && c->last_string != NULL) {
        SM_TRY(note_key(json, c));
    } else if ((mark == '{' || mark == '[') && ++c->depth > SM_JSON_MAX_NESTING) {
        return SM_REFUSE(json->error, "brackets nest deeper than the limit of %d",
                         SM_JSON_MAX_NESTING);
    }
    if ((mark == ',' || mark == '{' || mark == '[') && ++c->values > SM_JSON_MAX_VALUES) {
        return SM_REFUSE(json->error, "more than %d values, which is the limit",
                         SM_JSON_MAX_VALUES);
    }
    c->last_string = NULL;
    *c->out++ = mark;
    return SM_OK;
}

static sm_status clean(sm_json *json, cleaner *c)
{
    while (*c->at != '\0') {
        if (skip_blank(c)) {
            continue;
        }
        char *const start = c->out;
        const size_t word_length = strcspn(c->at, "{}[],:\"/# \t\n\xC2");
        if (*c->at == '"') {
            copy_string(c);
        } else if (word_length > 0) {
            copy_word(c, word_length);
        } else {
            SM_TRY(copy_mark(json, c));
        }
        c->comma = *start == ',' ? start : NULL;
    }
    *c->out = '\0';
    return SM_OK;
}

static sm_status load(sm_json *json, const char *text, char *strict)
{
    cleaner c = {.at = text, .line = 1};
    c.out = strict;
    if (clean(json, &c) != SM_OK) {
        sm_error_prefix(json->error, "%s:%d: ", json->path, c.line);
        return SM_BAD_INPUT;
    }
    /* As reals, since files hold integers beyond 64 bits under keys that nobody reads. */
    json_error_t fault = {0};
    json->root = json_loads(strict, JSON_DECODE_INT_AS_REAL, &fault);
    if (json->root == NULL &&
        (fault.text[0] == '\0' || json_error_code(&fault) == json_error_out_of_memory)) {
        return SM_FAIL(json->error, "%s: out of memory", json->path);
    }
    if (json->root == NULL) {
        return SM_REFUSE(json->error, "%s:%d: not valid JSON: %s", json->path, fault.line,
                         fault.text);
    }
    if (!json_is_object(json->root)) {
        return SM_REFUSE(json->error, "%s:1: holds a JSON array; expected an object", json->path);
    }
    return SM_OK;
}

sm_status sm_json_parse(const char *path, const char *text, sm_json **json, sm_error *error)
{
    *json = calloc(1, sizeof **json);
    char *strict = malloc(2 * strlen(text) + 1); /* NaN grows most, from 3 bytes to 5 */
    sm_status status = SM_OK;
    if (*json == NULL || strict == NULL) {
        status = SM_NO_MEMORY(error);
    } else {
        (*json)->path = path;
        (*json)->error = error;
        status = load(*json, text, strict);
    }
    free(strict);
    if (status != SM_OK) {
        sm_json_destroy(*json);
        *json = NULL;
    }
    return status;
}

void sm_json_destroy(sm_json *json)
{
    if (json != NULL) {
        json_decref(json->root);
        free(json);
    }
}

sm_status sm_json_status(const sm_json *json)
{
    return json->status;
}

const char *sm_json_key(const sm_json *json, size_t index)
{
    return index < json->key_count ? json->keys[index].name : NULL;
}

/* The next of `keys` after `previous`, or from the start if that is NULL. */
static const top_key *find_key(const sm_json *json, const char *keys, const top_key *previous)
{
    for (const top_key *key = previous != NULL ? previous + 1 : json->keys;
         key < json->keys + json->key_count; key++) {
        if (sm_word_index(keys, key->name) >= 0) {
            return key;
        }
    }
    return NULL;
}

void sm_json_refuse(sm_json *json, const char *keys, const char *format, ...)
{
    if (json->status != SM_OK) {
        return;
    }
    json->status = SM_BAD_INPUT;
    sm_error cause;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(cause.message, sizeof cause.message, format, arguments);
    va_end(arguments);
    const top_key *key = keys != NULL ? find_key(json, keys, NULL) : NULL;
    if (key != NULL) {
        sm_error_set(json->error, "%s:%d: %s", json->path, key->line, cause.message);
    } else {
        sm_error_set(json->error, "%s: %s", json->path, cause.message);
    }
}

json_t *sm_json_get(sm_json *json, const char *keys)
{
    const top_key *first = find_key(json, keys, NULL);
    json_t *found = NULL;
    for (const top_key *key = first; key != NULL; key = find_key(json, keys, key)) {
        json_t *value = json_object_get(json->root, key->name);
        const top_key *again = find_key(json, key->name, key);
        if (again != NULL) {
            sm_json_refuse(json, key->name, "%s is set twice; it is also on line %d", key->name,
                           again->line);
            return NULL;
        }
        if (json_is_null(value)) {
            continue;
        }
        if (found != NULL && !json_equal(found, value)) {
            sm_json_refuse(json, key->name, "%s and %s mean the same but differ", first->name,
                           key->name);
        }
        found = value;
    }
    return found;
}

bool sm_json_is_null(const sm_json *json, const char *keys)
{
    const top_key *key = find_key(json, keys, NULL);
    return key != NULL && json_is_null(json_object_get(json->root, key->name));
}

void sm_json_refuse_value(sm_json *json, const char *keys, const json_t *value,
                          const char *expected)
{
    sm_phrase shown;
    if (json_is_string(value)) {
        shown = sm_quote(json_string_value(value));
    } else if (json_is_number(value)) {
        (void)snprintf(shown.text, sizeof shown.text, "%.15g", json_number_value(value));
    } else {
        sm_copy_text(shown.text, sizeof shown.text,
                     json_is_array(value)    ? "a list"
                     : json_is_object(value) ? "an object"
                     : json_is_true(value)   ? "true"
                     : json_is_false(value)  ? "false"
                                             : "null");
    }
    const top_key *key = find_key(json, keys, NULL);
    sm_json_refuse(json, keys, "%s is %s; expected %s", key != NULL ? key->name : keys, shown.text,
                   expected);
}

bool sm_json_to_real(const json_t *value, double *real)
{
    *real = json_number_value(value);
    return json_is_number(value) ||
           (json_is_string(value) && sm_parse_real(json_string_value(value), real));
}

int64_t sm_json_int(sm_json *json, const char *keys, int64_t min, int64_t max, int64_t fallback)
{
    const json_t *value = sm_json_get(json, keys);
    double real = 0;
    if (value == NULL) {
        return fallback;
    }
    if (sm_json_to_real(value, &real) && real >= (double)min && real <= (double)max &&
        real == floor(real)) {
        return (int64_t)real;
    }
    sm_phrase expected;
    (void)snprintf(expected.text, sizeof expected.text,
                   "a whole number from %" PRId64 " to %" PRId64, min, max);
    sm_json_refuse_value(json, keys, value, expected.text);
    return fallback;
}

bool sm_json_bool(sm_json *json, const char *keys, bool fallback)
{
    const json_t *value = sm_json_get(json, keys);
    if (value == NULL || json_is_boolean(value)) {
        return value == NULL ? fallback : json_is_true(value);
    }
    double real =
        json_is_string(value) ? sm_word_index("false|true", json_string_value(value)) : -1;
    if ((real >= 0 || sm_json_to_real(value, &real)) && (real == 0 || real == 1)) {
        return real == 1;
    }
    sm_json_refuse_value(json, keys, value, "true or false");
    return fallback;
}

const char *sm_json_text(sm_json *json, const char *keys, const char *fallback)
{
    const json_t *value = sm_json_get(json, keys);
    if (value != NULL && !json_is_string(value)) {
        sm_json_refuse_value(json, keys, value, "a string");
    }
    return json_is_string(value) ? json_string_value(value) : fallback;
}
