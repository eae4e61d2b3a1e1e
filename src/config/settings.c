#include "config/settings.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/arith.h"
#include "base/number.h"
#include "base/text.h"

#define WHOLE(value)                                                                               \
    {                                                                                              \
        .kind = SM_VALUE_INT, .integer = (value)                                                   \
    }
#define REAL(value)                                                                                \
    {                                                                                              \
        .kind = SM_VALUE_REAL, .real = (value)                                                     \
    }
#define ROW(field, key_, type_, unit_, help_)                                                      \
    .key = (key_), .type = (type_), .unit = (unit_), .help = (help_),                              \
    .offset = offsetof(sm_settings, field), .bytes = sizeof(((sm_settings *)NULL)->field)

static const sm_setting table[] = {
#define SM_INT(field, key, value, low, high, unit, help)                                           \
    {ROW(field, key, SM_SETTING_INT, unit, help), .initial = WHOLE(value), .min = WHOLE(low),      \
     .max = WHOLE(high)},
#define SM_REAL(field, key, value, low, high, unit, help)                                          \
    {ROW(field, key, SM_SETTING_REAL, unit, help), .initial = REAL(value), .min = REAL(low),       \
     .max = REAL(high)},
#define SM_UNSURE(field, key, value, least, most, low_, high_, unit, help)                         \
    {ROW(field, key, SM_SETTING_REAL, unit, help),                                                 \
     .initial = REAL(value),                                                                       \
     .min = REAL(least),                                                                           \
     .max = REAL(most),                                                                            \
     .low = (low_),                                                                                \
     .high = (high_)},
#define SM_OPTIONAL_INT(field, key, word, low, high, unit, help)                                   \
    {ROW(field, key, SM_SETTING_INT, unit, help), .unset_word = (word), .min = WHOLE(low),         \
     .max = WHOLE(high)},
#define SM_OPTIONAL_REAL(field, key, word, low, high, unit, help)                                  \
    {ROW(field, key, SM_SETTING_REAL, unit, help), .unset_word = (word), .min = REAL(low),         \
     .max = REAL(high)},
#define SM_BOOL(field, key, value, help)                                                           \
    {ROW(field, key, SM_SETTING_BOOL, "", help),                                                   \
     .initial = {.kind = SM_VALUE_BOOL, .boolean = (value)}},
#define SM_CHOICE(field, key, value, choices, help)                                                \
    {ROW(field, key, SM_SETTING_CHOICE, "", help), .initial = WHOLE(value), .words = (choices)},
#define SM_TEXT(field, key, size, help) {ROW(field, key, SM_SETTING_TEXT, "", help)},
#include "config/settings.def"
};

static const sm_settings defaults = {
#define SM_INT(field, key, value, ...) .field = (value),
#define SM_REAL(field, key, value, ...) .field = (value),
#define SM_UNSURE(field, key, value, ...) .field = (value),
#define SM_OPTIONAL_INT(...)
#define SM_OPTIONAL_REAL(...)
#define SM_BOOL(field, key, value, ...) .field = (value),
#define SM_CHOICE(field, key, value, ...) .field = (value),
#define SM_TEXT(...)
#include "config/settings.def"
};

void sm_settings_init(sm_settings *settings)
{
    *settings = defaults;
}

size_t sm_settings_count(void)
{
    return SM_COUNT(table);
}

const sm_setting *sm_settings_row(size_t index)
{
    return &table[index];
}

const char *sm_settings_key(size_t index)
{
    return table[index].key;
}

/* A value borrows its text, so each word of a choice needs a terminated copy that lasts. The copies
 * are made once, under the lock, and never change. */
static const char *choice_word(size_t index, int32_t choice)
{
    static char cut[SM_COUNT(table)][sizeof(sm_phrase)];
    char *words = cut[index];
#pragma omp critical(sm_choice_words)
    if (words[0] == '\0') {
        sm_copy_text(words, sizeof cut[index], table[index].words);
        for (char *bar = strchr(words, '|'); bar != NULL; bar = strchr(bar + 1, '|')) {
            *bar = '\0';
        }
    }
    for (; choice > 0; choice--) {
        words += strlen(words) + 1;
    }
    return words;
}

sm_value sm_settings_value(const sm_settings *settings, size_t index)
{
    const sm_setting *row = &table[index];
    const void *field = (const char *)settings + row->offset;
    switch (row->type) {
    case SM_SETTING_INT: {
        const int64_t value = *(const int64_t *)field;
        return row->unset_word != NULL && value == 0 ? sm_none() : sm_int(value);
    }
    case SM_SETTING_REAL: {
        const double value = *(const double *)field;
        return row->unset_word != NULL && value == 0 ? sm_none() : sm_real(value);
    }
    case SM_SETTING_BOOL:
        return sm_bool(*(const bool *)field);
    case SM_SETTING_CHOICE:
        return sm_text(choice_word(index, *(const int32_t *)field));
    case SM_SETTING_TEXT:
        break;
    }
    return *(const char *)field == '\0' ? sm_none() : sm_text(field);
}

sm_value sm_settings_default(size_t index)
{
    return sm_settings_value(&defaults, index);
}

bool sm_settings_is_default(const sm_settings *settings, size_t index)
{
    const sm_setting *row = &table[index];
    return memcmp((const char *)settings + row->offset, (const char *)&defaults + row->offset,
                  row->type == SM_SETTING_TEXT ? 1 : row->bytes) == 0;
}

void sm_settings_reset(sm_settings *settings, size_t index)
{
    const sm_setting *row = &table[index];
    memcpy((char *)settings + row->offset, (const char *)&defaults + row->offset, row->bytes);
}

bool sm_settings_is_shape(size_t index)
{
    return sm_word_starts(table[index].key, "workload.") &&
           strcmp(table[index].key, "workload.name") != 0 &&
           strcmp(table[index].key, "workload.dims") != 0;
}

sm_phrase sm_settings_expected(size_t index)
{
    const sm_setting *row = &table[index];
    sm_phrase phrase = {"true or false"};
    if (row->type == SM_SETTING_CHOICE) {
        return sm_word_list(row->words);
    }
    if (row->type == SM_SETTING_TEXT) {
        (void)snprintf(phrase.text, sizeof phrase.text, "text of up to %zu bytes", row->bytes - 1);
    } else if (row->type == SM_SETTING_INT) {
        (void)snprintf(phrase.text, sizeof phrase.text,
                       "a whole number from %" PRId64 " to %" PRId64, row->min.integer,
                       row->max.integer);
    } else if (row->type == SM_SETTING_REAL) {
        (void)snprintf(phrase.text, sizeof phrase.text, "a number from %.10g to %.10g",
                       row->min.real, row->max.real);
    }
    if (row->unset_word != NULL) {
        const size_t used = strlen(phrase.text);
        (void)snprintf(phrase.text + used, sizeof phrase.text - used, ", or %s", row->unset_word);
    }
    return phrase;
}

static const char *last_part(const char *key)
{
    const char *dot = strrchr(key, '.');
    return dot != NULL ? dot + 1 : key;
}

/* How unlike a known key a typed one is. Beside slips of the finger, people leave off the unit or
 * the end of a key, and put a key in the wrong group or in none. */
static int64_t unlikeness(const char *typed, const char *key)
{
    int64_t score = 2 * (int64_t)sm_word_distance(typed, key);
    score = sm_min(score, 3 + 3 * (int64_t)sm_word_distance(last_part(typed), last_part(key)));
    if (sm_word_starts(key, typed) || sm_word_starts(typed, key)) {
        score = sm_min(score, 3);
    }
    if (strlen(last_part(typed)) > 2 && strstr(last_part(key), last_part(typed)) != NULL) {
        score = sm_min(score, 5);
    }
    return score;
}

sm_status sm_settings_find(const char *key, size_t *index, sm_error *error)
{
    for (size_t i = 0; i < SM_COUNT(table); i++) {
        if (sm_word_equal(key, table[i].key)) {
            *index = i;
            return SM_OK;
        }
    }
    size_t nearest = 0;
    int64_t least = INT64_MAX;
    for (size_t i = 0; i < SM_COUNT(table); i++) {
        /* The plain distance, which is below 256, breaks ties. */
        const int64_t score =
            256 * unlikeness(key, table[i].key) + sm_word_distance(key, table[i].key);
        if (score < least) {
            least = score;
            nearest = i;
        }
    }
    return SM_REFUSE(error, "unknown setting %s; did you mean %s?", sm_quote(key).text,
                     table[nearest].key);
}

/* A word that is a number and a unit, such as 0.80V, is also known by its number. */
static int32_t find_choice(size_t index, const char *text)
{
    const char *words = table[index].words;
    const int32_t exact = sm_word_index(words, text);
    sm_phrase number;
    sm_copy_text(number.text, sizeof number.text, text);
    char *unit = number.text + strspn(number.text, "0123456789.");
    const char *typed_unit = text + (unit - number.text) + (*unit == ' ');
    *unit = '\0';
    double typed = 0;
    if (exact >= 0 || !sm_parse_real(number.text, &typed)) {
        return exact;
    }
    for (int32_t choice = 0; words != NULL; choice++, words = strchr(words + 1, '|')) {
        const char *word = choice_word(index, choice);
        const size_t digits = strspn(word, "0123456789.");
        double value = 0;
        sm_copy_text(number.text, digits + 1, word);
        if (sm_parse_real(number.text, &value) && value == typed &&
            (*typed_unit == '\0' || sm_word_equal(typed_unit, word + digits))) {
            return choice;
        }
    }
    return -1;
}

/* Leaves the field alone, and returns false, if the row does not accept the text. */
static bool store(sm_settings *settings, size_t index, const char *text)
{
    const sm_setting *row = &table[index];
    void *field = (char *)settings + row->offset;
    const bool unset = row->unset_word != NULL &&
                       (sm_word_equal(text, row->unset_word) || sm_word_equal(text, "unset"));
    int64_t whole = 0;
    double real = 0;
    char decoded[SM_TEXT_BYTES];
    switch (row->type) {
    case SM_SETTING_INT:
        if (unset || (sm_parse_int(text, &whole) && whole >= row->min.integer &&
                      whole <= row->max.integer)) {
            *(int64_t *)field = whole;
            return true;
        }
        break;
    case SM_SETTING_REAL:
        if (unset ||
            (sm_parse_real(text, &real) && real >= row->min.real && real <= row->max.real)) {
            *(double *)field = real;
            return true;
        }
        break;
    case SM_SETTING_BOOL:
        whole = sm_word_index("false|true|no|yes|off|on|0|1", text);
        if (whole >= 0) {
            *(bool *)field = whole % 2 == 1;
            return true;
        }
        break;
    case SM_SETTING_CHOICE:
        whole = find_choice(index, text);
        if (whole >= 0) {
            *(int32_t *)field = (int32_t)whole;
            return true;
        }
        break;
    case SM_SETTING_TEXT:
        if (sm_text_to_utf8(decoded, sizeof decoded, text) && strlen(decoded) < row->bytes) {
            memset(field, 0, row->bytes);
            sm_copy_text(field, row->bytes, decoded);
            return true;
        }
        break;
    }
    return false;
}

#define FIELD(name) offsetof(sm_settings, name)

/* The stronger of a pair is an optional number, and decides while it is set. */
static const struct {
    size_t stronger, weaker;
} precedence[] = {{FIELD(mesh_rows), FIELD(mesh_size)},
                  {FIELD(mesh_cols), FIELD(mesh_size)},
                  {FIELD(dram_gb_per_s), FIELD(dram_device)},
                  {FIELD(dram_efficiency), FIELD(dram_device)}};

void sm_settings_settle(sm_settings *settings)
{
    settings->yielding = UINT32_MAX;
}

static void give_way(sm_settings *settings, size_t changed)
{
    for (size_t i = 0; i < SM_COUNT(precedence); i++) {
        const uint32_t bit = 1U << i;
        if (changed == precedence[i].stronger) {
            settings->yielding &= ~bit;
        } else if (changed == precedence[i].weaker && (settings->yielding & bit) != 0 &&
                   (changed != FIELD(dram_device) || settings->dram_device != SM_DEVICE_NONE)) {
            memset((char *)settings + precedence[i].stronger, 0, sizeof(int64_t));
        }
    }
    if (changed == FIELD(dram_gb_per_s) && settings->dram_gb_per_s == 0) {
        settings->dram_device = SM_DEVICE_NONE; /* no device is unlimited */
    }
}

sm_status sm_settings_set(sm_settings *settings, const char *key, const char *text, sm_error *error)
{
    size_t index = 0;
    SM_TRY(sm_settings_find(key, &index, error));
    if (store(settings, index, text)) {
        give_way(settings, table[index].offset);
        return SM_OK;
    }
    double number = 0;
    const bool bare = strlen(text) < 32 && sm_parse_real(text, &number);
    return SM_REFUSE(error, "%s is %s; expected %s", table[index].key,
                     bare ? text : sm_quote(text).text, sm_settings_expected(index).text);
}
