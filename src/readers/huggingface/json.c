#include "readers/huggingface/json.h"

#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/number.h"

/* Places that no key has. */
enum {
    ROOT = -1,
    NOWHERE = -2
};

typedef struct {
    char name[96];
    int32_t line;
    int32_t parent; /* the place of the key of its object */
    bool asked;
} member_key;

struct sm_json_file {
    const char *path;
    sm_error *error;
    sm_notes *notes;
    sm_status status;
    size_t key_count, top_key_count;
    member_key *keys;
};

/* Turns the text into strict JSON on the same lines, and notes the keys. */
typedef struct {
    const char *at;
    char *out;
    int32_t line, depth, values;
    char *comma;                              /* the last token written, if it is a comma */
    const char *last_string;                  /* in the output */
    int32_t last_key;                         /* its place, until a bracket or a comma follows */
    int32_t parents[SM_JSON_MAX_NESTING + 1]; /* at each depth */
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
        } else if (copied == '\\' && strncmp(c->at, "u0000", 5) == 0) { /* C strings end at a NUL */
            c->out = stpcpy(c->out, "uFFFD");
            c->at += 5;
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

static sm_status note_key(sm_json_file *json, cleaner *c)
{
    if (c->depth == 1 && json->top_key_count++ == SM_JSON_MAX_KEYS) {
        return SM_REFUSE(json->error, "more than %d keys, which is the limit", SM_JSON_MAX_KEYS);
    }
    member_key *grown = sm_array_grow(json->keys, json->key_count, sizeof *grown);
    if (grown == NULL) {
        return SM_NO_MEMORY(json->error);
    }
    json->keys = grown;
    c->last_key = (int32_t)json->key_count;
    /* Jansson undoes the escapes; a key that it cannot read fails again with the whole file. */
    json_t *name = json_loadb(c->last_string, (size_t)(c->out - c->last_string),
                              JSON_DECODE_ANY | JSON_DISABLE_EOF_CHECK, NULL);
    member_key *key = &json->keys[json->key_count++];
    *key = (member_key){.line = c->line, .parent = c->parents[c->depth]};
    sm_copy_text(key->name, sizeof key->name, json_is_string(name) ? json_string_value(name) : "");
    json_decref(name);
    return SM_OK;
}

static sm_status copy_mark(sm_json_file *json, cleaner *c)
{
    const char mark = *c->at++;
    const int32_t key = c->last_key;
    c->last_key = NOWHERE;
    if (mark == '}' || mark == ']') {
        c->depth -= c->depth > 0;
        if (c->comma != NULL) {
            *c->comma = ' ';
        }
    } else if (mark == ':' && c->last_string != NULL && c->parents[c->depth] != NOWHERE) {
        SM_TRY(note_key(json, c));
    } else if (mark == '{' || mark == '[') {
        if (++c->depth > SM_JSON_MAX_NESTING) {
            return SM_REFUSE(json->error, "brackets nest deeper than the limit of %d",
                             SM_JSON_MAX_NESTING);
        }
        c->parents[c->depth] = c->depth == 1 ? ROOT : key;
    }
    if (((mark == ',' || mark == '{' || mark == '[') && ++c->values > SM_JSON_MAX_VALUES) ||
        json->key_count > SM_JSON_MAX_VALUES) {
        return SM_REFUSE(json->error, "more than %d values, which is the limit",
                         SM_JSON_MAX_VALUES);
    }
    c->last_string = NULL;
    *c->out++ = mark;
    return SM_OK;
}

static sm_status clean(sm_json_file *json, cleaner *c)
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

static sm_status load(sm_json_file *json, const char *text, char *strict, json_t **root)
{
    cleaner c = {.at = text, .line = 1, .last_key = NOWHERE, .parents = {NOWHERE}};
    c.out = strict;
    const sm_status status = clean(json, &c);
    if (status != SM_OK) {
        sm_error_prefix(json->error, "%s:%d: ", json->path, c.line);
        return status;
    }
    /* As reals, since files hold integers beyond 64 bits under keys that nobody reads. */
    json_error_t fault = {0};
    *root = json_loads(strict, JSON_DECODE_INT_AS_REAL, &fault);
    if (*root == NULL &&
        (fault.text[0] == '\0' || json_error_code(&fault) == json_error_out_of_memory)) {
        return SM_FAIL(json->error, "%s: out of memory", json->path);
    }
    if (*root == NULL) {
        return SM_REFUSE(json->error, "%s:%d: not valid JSON: %s", json->path, fault.line,
                         fault.text);
    }
    if (!json_is_object(*root)) {
        return SM_REFUSE(json->error, "%s:1: holds a JSON array; expected an object", json->path);
    }
    return SM_OK;
}

sm_status sm_json_parse(const char *path, const char *text, sm_notes *notes, sm_json *root,
                        sm_error *error)
{
    *root = (sm_json){.file = calloc(1, sizeof *root->file), .place = ROOT};
    char *strict = malloc(2 * strlen(text) + 1); /* NaN grows most, from 3 bytes to 5 */
    sm_status status = SM_OK;
    if (root->file == NULL || strict == NULL) {
        status = SM_NO_MEMORY(error);
    } else {
        *root->file = (sm_json_file){.path = path, .error = error, .notes = notes};
        status = load(root->file, text, strict, &root->object);
    }
    free(strict);
    return status;
}

void sm_json_destroy(sm_json *root)
{
    json_decref(root->object);
    if (root->file != NULL) {
        free(root->file->keys);
    }
    free(root->file);
}

sm_status sm_json_status(const sm_json *json)
{
    return json->file->status;
}

sm_notes *sm_json_notes(const sm_json *json)
{
    return json->file->notes;
}

const char *sm_json_unread(const sm_json *json, size_t *cursor)
{
    while (*cursor < json->file->key_count) {
        const member_key *key = &json->file->keys[(*cursor)++];
        if (key->parent == json->place && !key->asked) {
            return key->name;
        }
    }
    return NULL;
}

/* The next of `keys` after `previous`, or from the start if that is NULL. */
static member_key *find_key(const sm_json *json, const char *keys, const member_key *previous)
{
    const sm_json_file *file = json->file;
    for (size_t i = previous != NULL ? (size_t)(previous - file->keys) + 1 : 0; i < file->key_count;
         i++) {
        if (file->keys[i].parent == json->place && sm_word_index(keys, file->keys[i].name) >= 0) {
            return &file->keys[i];
        }
    }
    return NULL;
}

void sm_json_refuse(const sm_json *json, const char *keys, const char *format, ...)
{
    sm_json_file *file = json->file;
    if (file->status != SM_OK) {
        return;
    }
    file->status = SM_BAD_INPUT;
    sm_error cause;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(cause.message, sizeof cause.message, format, arguments);
    va_end(arguments);
    const member_key *key = keys != NULL ? find_key(json, keys, NULL) : NULL;
    if (key == NULL && json->place >= 0) {
        key = &file->keys[json->place];
    }
    if (key != NULL) {
        sm_error_set(file->error, "%s:%d: %s", file->path, key->line, cause.message);
    } else {
        sm_error_set(file->error, "%s: %s", file->path, cause.message);
    }
}

/* The member's key goes to `*found_key`. */
static json_t *get(const sm_json *json, const char *keys, const member_key **found_key)
{
    json_t *found = NULL;
    for (member_key *key = find_key(json, keys, NULL); key != NULL;
         key = find_key(json, keys, key)) {
        json_t *value = json_object_get(json->object, key->name);
        const member_key *again = find_key(json, key->name, key);
        key->asked = true;
        if (again != NULL) {
            sm_json_refuse(json, key->name, "%s is set twice; it is also on line %d", key->name,
                           again->line);
            return NULL;
        }
        if (json_is_null(value)) {
            continue;
        }
        if (found != NULL && !json_equal(found, value)) {
            sm_json_refuse(json, key->name, "%s and %s mean the same but differ",
                           (*found_key)->name, key->name);
        }
        found = value;
        *found_key = key;
    }
    return found;
}

json_t *sm_json_get(const sm_json *json, const char *keys)
{
    const member_key *key = NULL;
    return get(json, keys, &key);
}

sm_json sm_json_child(const sm_json *json, const char *keys)
{
    const member_key *key = NULL;
    json_t *value = get(json, keys, &key);
    if (json_is_object(value)) {
        return (sm_json){json->file, value, (int32_t)(key - json->file->keys)};
    }
    if (value != NULL) {
        sm_json_refuse_value(json, keys, value, "an object");
    }
    return (sm_json){json->file, NULL, NOWHERE};
}

bool sm_json_states(const sm_json *json, const char *keys)
{
    return find_key(json, keys, NULL) != NULL;
}

bool sm_json_is_null(const sm_json *json, const char *keys)
{
    return sm_json_get(json, keys) == NULL && sm_json_states(json, keys);
}

void sm_json_refuse_value(const sm_json *json, const char *keys, const json_t *value,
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
    const member_key *key = find_key(json, keys, NULL);
    sm_json_refuse(json, keys, "%s is %s; expected %s", key != NULL ? key->name : keys, shown.text,
                   expected);
}

bool sm_json_to_real(const json_t *value, double *real)
{
    *real = json_number_value(value);
    return json_is_number(value) ||
           (json_is_string(value) && sm_parse_real(json_string_value(value), real));
}

int64_t sm_json_int(const sm_json *json, const char *keys, int64_t min, int64_t max,
                    int64_t fallback)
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

bool sm_json_bool(const sm_json *json, const char *keys, bool fallback)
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

const char *sm_json_text(const sm_json *json, const char *keys, const char *fallback)
{
    const json_t *value = sm_json_get(json, keys);
    if (value != NULL && !json_is_string(value)) {
        sm_json_refuse_value(json, keys, value, "a string");
    }
    return json_is_string(value) ? json_string_value(value) : fallback;
}
