#include "config/listed.h"

#include <inttypes.h>

#include "base/arith.h"
#include "base/number.h"
#include "base/text.h"

/* The kinds that a field belongs to. */
enum {
    FUNCTIONS = 1,
    MATMULS = 2,
    ALL = FUNCTIONS | MATMULS
};

typedef struct {
    const char *name, *other_names;
    size_t offset;
    int64_t most;
    uint32_t kinds, needed_by;
} field_row;

enum {
    FIELD_NAME,
    FIELD_KIND
};

#define AT(member) offsetof(sm_listed_operator, member)

static const field_row fields[] = {
    [FIELD_NAME] = {"name", "name", 0, 0, ALL, 0},
    [FIELD_KIND] = {"kind", "type", 0, 0, ALL, 0},
    {"rows", "m", AT(rows), SM_MAX_LISTED_EXTENT, ALL, ALL},
    {"cols", "n|columns", AT(cols), SM_MAX_LISTED_EXTENT, ALL, ALL},
    {"depth", "k", AT(depth), SM_MAX_LISTED_EXTENT, MATMULS, MATMULS},
    {"repeat", "repeat", AT(repeat), SM_MAX_LISTED_REPEAT, ALL, 0},
};

#define WORD(name, word, ...) word,

static const char *const kind_words[SM_LISTED_KINDS] = {"matmul", "softmax",
                                                        SM_ACTIVATIONS(WORD) SM_NORMS(WORD)};

sm_function sm_listed_function(sm_listed_kind kind)
{
    return sm_function_named(kind_words[kind]);
}

size_t sm_listed_field_count(void)
{
    return SM_COUNT(fields);
}

const char *sm_listed_field_name(size_t field)
{
    return fields[field].name;
}

sm_value sm_listed_value(const sm_listed_operator *op, size_t field)
{
    if (field == FIELD_NAME || field == FIELD_KIND) {
        return sm_text(field == FIELD_NAME ? op->name : kind_words[op->kind]);
    }
    const int64_t count = *(const int64_t *)((const char *)op + fields[field].offset);
    return count != 0 ? sm_int(count) : sm_none();
}

sm_status sm_listed_find(const char *name, size_t *field, sm_error *error)
{
    size_t nearest = 0;
    for (*field = 0; *field < SM_COUNT(fields); ++*field) {
        const field_row *row = &fields[*field];
        if (sm_word_equal(name, row->name) || sm_word_index(row->other_names, name) >= 0) {
            return SM_OK;
        }
        if (sm_word_distance(name, row->name) < sm_word_distance(name, fields[nearest].name)) {
            nearest = *field;
        }
    }
    return SM_REFUSE(error,
                     "unknown key %s; did you mean %s? An operator has name, kind, rows, cols, "
                     "depth and repeat",
                     sm_quote(name).text, fields[nearest].name);
}

static sm_status set_kind(sm_listed_operator *op, const char *text, sm_error *error)
{
    const sm_function function = sm_function_named(text);
    const char *word = sm_word_equal(text, "gemm")    ? "matmul"
                       : function != SM_FUNCTION_NONE ? sm_traits_of(function)->word
                                                      : text;
    const int32_t index = sm_word_index(SM_LISTED_WORDS, word);
    if (index < 0) {
        return SM_REFUSE(error, "kind is %s; expected %s", sm_quote(text).text,
                         sm_word_list(SM_LISTED_WORDS).text);
    }
    op->kind = (sm_listed_kind)index;
    return SM_OK;
}

sm_status sm_listed_set(sm_listed_operator *op, size_t field, const char *text, sm_error *error)
{
    if (field == FIELD_NAME) {
        return sm_text_to_utf8(op->name, sizeof op->name, text)
                   ? SM_OK
                   : SM_REFUSE(error, "name is longer than %zu bytes", sizeof op->name - 1);
    }
    if (field == FIELD_KIND) {
        return set_kind(op, text, error);
    }
    const field_row *row = &fields[field];
    int64_t *count = (int64_t *)((char *)op + row->offset);
    if (!sm_parse_int(text, count) || *count < 1 || *count > row->most) {
        return SM_REFUSE(error, "%s is %s; expected a whole number from 1 to %" PRId64, row->name,
                         sm_quote(text).text, row->most);
    }
    return SM_OK;
}

sm_status sm_listed_finish(sm_listed_operator *op, size_t *culprit, sm_error *error)
{
    const uint32_t kind = op->kind == SM_LISTED_MATMUL ? MATMULS : FUNCTIONS;
    *culprit = SM_COUNT(fields);
    for (size_t field = 0; field < SM_COUNT(fields); field++) {
        const bool given = sm_listed_value(op, field).kind != SM_VALUE_NONE;
        if (!given && (fields[field].needed_by & kind) != 0) {
            return SM_REFUSE(error, "the operator has no %s", fields[field].name);
        }
        if (given && (fields[field].kinds & kind) == 0) {
            *culprit = field;
            return SM_REFUSE(error, "only a matmul has a depth");
        }
    }
    op->repeat = sm_max(op->repeat, 1);
    return SM_OK;
}
