#include "readers/huggingface/rules.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/number.h"

/* One word of the rules, cut into its parts. Those that it lacks are NULL. */
typedef struct {
    sm_phrase word;
    char *name, *value, *keys, *other_keys, *offset, *if_true, *if_false;
    bool zero_unsets;
} rule;

/* Ends `text` at a mark, and returns what followed it. */
static char *cut(char *text, char mark)
{
    char *found = text != NULL ? strchr(text, mark) : NULL;
    if (found == NULL) {
        return NULL;
    }
    *found = '\0';
    return found + 1;
}

static bool next_rule(const char **rules, rule *r)
{
    *rules += strspn(*rules, " ");
    const size_t length = strcspn(*rules, " ");
    (void)snprintf(r->word.text, sizeof r->word.text, "%.*s", (int)length, *rules);
    *rules += length;
    r->name = r->word.text;
    r->keys = cut(r->name, '<');
    r->value = cut(r->name, '=');
    r->if_true = cut(r->keys, '?');
    r->if_false = cut(r->if_true, ':');
    r->offset = cut(r->keys, '+');
    r->zero_unsets = cut(r->keys, '*') != NULL;
    r->other_keys = cut(r->keys, ',');
    return length > 0;
}

static size_t row_of(const sm_json *json, const char *name)
{
    char key[sizeof(sm_phrase) + 16];
    (void)snprintf(key, sizeof key, "workload.%s", name);
    size_t row = 0;
    sm_error cause;
    if (sm_settings_find(key, &row, &cause) != SM_OK) {
        sm_json_refuse(json, NULL, "%s", cause.message);
    }
    return row;
}

static void set_text(const sm_json *json, const char *keys, sm_settings *settings, size_t row,
                     const char *text)
{
    sm_error cause;
    if (sm_settings_set(settings, sm_settings_key(row), text, &cause) != SM_OK) {
        sm_json_refuse(json, keys, "%s", cause.message);
    }
}

static void set_whole(const sm_json *json, const char *keys, sm_settings *settings, size_t row,
                      int64_t value)
{
    const sm_setting *about = sm_settings_row(row);
    if ((value < about->min.integer || value > about->max.integer) &&
        (value != 0 || about->unset_word == NULL)) {
        sm_json_refuse(json, keys, "%s comes to %" PRId64 "; expected %" PRId64 " to %" PRId64,
                       about->key, value, about->min.integer, about->max.integer);
    } else if (about->type == SM_SETTING_INT) {
        memcpy((char *)settings + about->offset, &value, sizeof value);
    }
}

void sm_rules_set(const sm_json *json, const char *keys, sm_settings *settings, const char *setting,
                  int64_t value)
{
    set_whole(json, keys, settings, row_of(json, setting), value);
}

int32_t sm_rules_activation(const sm_json *json, const char *keys, const char *name)
{
    if (sm_word_index("gelu_new|gelu_fast|gelu_python|gelu_pytorch_tanh|gelu_python_tanh|"
                      "gelu_accurate|gelu_10|quick_gelu",
                      name) >= 0) {
        return SM_ACTIVATION_GELU;
    }
    const sm_function function = sm_function_named(name);
    if (!sm_traits_of(function)->activation) {
        sm_json_refuse(json, keys, "softmesh does not model the activation %s; expected %s",
                       sm_quote(name).text, sm_word_list(SM_ACTIVATION_WORDS).text);
        return SM_ACTIVATION_GELU;
    }
    return sm_word_index(SM_ACTIVATION_WORDS, sm_traits_of(function)->word);
}

static void read_whole(const sm_json *json, const rule *r, const char *keys, sm_settings *settings,
                       size_t row)
{
    const sm_setting *about = sm_settings_row(row);
    int64_t offset = 0;
    if (r->offset != NULL) {
        (void)sm_parse_int(r->offset, &offset);
    }
    /* Where 0 is a value of its own it means all, for which files write -1. */
    const int64_t least = about->min.integer == 0 ? -1 : r->zero_unsets ? 0 : about->min.integer;
    const int64_t value =
        sm_json_int(json, keys, least, about->max.integer, about->max.integer - offset);
    set_whole(json, keys, settings, row, value < 0 ? 0 : value + offset);
}

static void read_real(const sm_json *json, const char *keys, sm_settings *settings, size_t row)
{
    const sm_setting *about = sm_settings_row(row);
    const json_t *value = sm_json_get(json, keys);
    double real = 0;
    if (sm_json_to_real(value, &real) && real >= about->min.real && real <= about->max.real) {
        memcpy((char *)settings + about->offset, &real, sizeof real);
        return;
    }
    sm_phrase expected;
    (void)snprintf(expected.text, sizeof expected.text, "a number from %g to %g", about->min.real,
                   about->max.real);
    sm_json_refuse_value(json, keys, value, expected.text);
}

static void read_keys(const sm_json *json, const rule *r, sm_settings *settings)
{
    const char *keys =
        r->other_keys == NULL || sm_json_states(json, r->keys) ? r->keys : r->other_keys;
    const size_t row = row_of(json, r->name);
    const sm_setting *about = sm_settings_row(row);
    if (sm_json_get(json, keys) == NULL) {
        if (about->unset_word != NULL && r->if_true == NULL && sm_json_states(json, keys)) {
            sm_settings_reset(settings, row);
        }
    } else if (r->if_true != NULL) {
        const char *word = sm_json_bool(json, keys, false) ? r->if_true : r->if_false;
        if (*word != '\0') {
            set_text(json, keys, settings, row, word);
        }
    } else if (about->type == SM_SETTING_INT) {
        read_whole(json, r, keys, settings, row);
    } else if (about->type == SM_SETTING_REAL) {
        read_real(json, keys, settings, row);
    } else if (about->type == SM_SETTING_BOOL) {
        set_text(json, keys, settings, row, sm_json_bool(json, keys, false) ? "true" : "false");
    } else if (about->type == SM_SETTING_TEXT) {
        const int period = (int)sm_json_int(json, keys, 1, INT32_MAX / 4, 1);
        (void)snprintf((char *)settings + about->offset, about->bytes, "%d-/%d", period - 1,
                       period);
    } else if (strcmp(r->name, "activation") == 0) {
        settings->activation = sm_rules_activation(json, keys, sm_json_text(json, keys, "gelu"));
    } else {
        set_text(json, keys, settings, row, sm_json_text(json, keys, ""));
    }
}

static void insist(const sm_json *json, const char *keys, const char *modelled)
{
    const json_t *value = sm_json_get(json, keys);
    const int32_t truth = sm_word_index("false|true", modelled);
    double real = 0;
    double expected = 0;
    if (value == NULL || (truth >= 0 ? sm_json_bool(json, keys, truth) == truth
                          : sm_parse_real(modelled, &expected)
                              ? sm_json_to_real(value, &real) && real == expected
                              : sm_word_index(modelled, sm_json_text(json, keys, "")) >= 0)) {
        return;
    }
    char advice[sizeof(sm_phrase) + 32];
    (void)snprintf(advice, sizeof advice, "%s, as softmesh models no other",
                   sm_word_list(modelled).text);
    sm_json_refuse_value(json, keys, value, advice);
}

static void pass_over(const sm_json *json, char *keys)
{
    while (keys != NULL) {
        char *rest = cut(keys, '|');
        (void)sm_json_get(json, keys);
        keys = rest;
    }
}

void sm_rules_preset(const char *rules, const sm_json *json, sm_settings *settings)
{
    for (rule r; next_rule(&rules, &r);) {
        if (r.value != NULL && r.name[0] != '!') {
            set_text(json, NULL, settings, row_of(json, r.name), r.value);
        }
    }
}

void sm_rules_apply(const char *rules, const sm_json *json, sm_settings *settings)
{
    sm_rules_preset(rules, json, settings);
    for (rule r; next_rule(&rules, &r);) {
        if (r.name[0] == '!' && r.value != NULL) {
            insist(json, r.name + 1, r.value);
        } else if (r.name[0] == '~') {
            pass_over(json, r.name + 1);
        } else if (r.keys != NULL) {
            read_keys(json, &r, settings);
        }
    }
}

sm_phrase sm_rules_keys(const char *rules, const char *setting)
{
    sm_phrase keys = {""};
    for (rule r; next_rule(&rules, &r);) {
        if (r.keys != NULL && strcmp(r.name, setting) == 0) {
            const size_t used = strlen(keys.text);
            (void)snprintf(keys.text + used, sizeof keys.text - used, "%s%s%s%s",
                           used > 0 ? "|" : "", r.keys, r.other_keys != NULL ? "|" : "",
                           r.other_keys != NULL ? r.other_keys : "");
        }
    }
    return keys;
}
