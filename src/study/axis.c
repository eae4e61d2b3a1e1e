#include "study/axis.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/arith.h"
#include "base/number.h"
#include "base/words.h"
#include "output/document_cell.h"

typedef struct {
    const char *first, *last, *step;
    bool by_factor;
} range;

static char *trim(char *text)
{
    text += strspn(text, " \t");
    size_t length = strlen(text);
    while (length > 0 && strchr(" \t", text[length - 1]) != NULL) {
        text[--length] = '\0';
    }
    return text;
}

static sm_status make_room(sm_axis *axis, sm_error *error)
{
    if (axis->count == SM_MAX_POINTS) {
        return SM_REFUSE(error, "%s has too many values; a study may have %d points",
                         sm_settings_key(axis->setting), SM_MAX_POINTS);
    }
    if ((axis->count & (axis->count - 1)) != 0) {
        return SM_OK;
    }
    const size_t capacity = axis->count == 0 ? 1 : 2 * axis->count;
    char **texts = realloc(axis->texts, capacity * sizeof *texts);
    if (texts == NULL) {
        return SM_NO_MEMORY(error);
    }
    axis->texts = texts;
    sm_value *values = realloc(axis->values, capacity * sizeof *values);
    if (values == NULL) {
        return SM_NO_MEMORY(error);
    }
    axis->values = values;
    return SM_OK;
}

static sm_status add_value(sm_axis *axis, const char *text, sm_error *error)
{
    const sm_setting *row = sm_settings_row(axis->setting);
    sm_settings settings;
    sm_settings_init(&settings);
    SM_TRY(sm_settings_set(&settings, row->key, text, error));
    SM_TRY(make_room(axis, error));

    sm_value value = sm_settings_value(&settings, axis->setting);
    if (value.kind == SM_VALUE_NONE) {
        value = sm_text(row->unset_word != NULL ? row->unset_word : "");
    }
    sm_number_text number = sm_number_exact(value);
    const size_t length = strlen(number.text);
    if (length > 2 && strcmp(number.text + length - 2, ".0") == 0) {
        number.text[length - 2] = '\0';
    }
    char *copy = strdup(value.kind == SM_VALUE_TEXT ? value.text : number.text);
    if (copy == NULL) {
        return SM_NO_MEMORY(error);
    }
    axis->texts[axis->count] = copy;
    axis->values[axis->count++] = value.kind == SM_VALUE_TEXT ? sm_text(copy) : value;
    return SM_OK;
}

static sm_status add_whole_range(sm_axis *axis, range items, sm_error *error)
{
    int64_t value = 0;
    int64_t last = 0;
    int64_t step = 0;
    if (!sm_parse_int(items.first, &value) || !sm_parse_int(items.last, &last) ||
        !sm_parse_int(items.step, &step)) {
        return SM_REFUSE(error, "expected whole numbers, as in 1..8, 2..16:2 or 64..1024:x2");
    }
    if (step <= items.by_factor || (items.by_factor && value <= 0)) {
        return SM_REFUSE(error, "it would never end");
    }
    for (bool past = false; !past && value <= last;) {
        SM_TRY(add_value(axis, sm_number_exact(sm_int(value)).text, error));
        past = items.by_factor ? __builtin_mul_overflow(value, step, &value)
                               : __builtin_add_overflow(value, step, &value);
    }
    return SM_OK;
}

static sm_status add_real_range(sm_axis *axis, range items, sm_error *error)
{
    double first = 0;
    double last = 0;
    double step = 0;
    if (!sm_parse_real(items.first, &first) || !sm_parse_real(items.last, &last) ||
        !sm_parse_real(items.step, &step)) {
        return SM_REFUSE(error, "expected numbers, as in 0.5..1:0.1 or 12.8..102.4:x2");
    }
    if (step <= items.by_factor || (items.by_factor && first <= 0)) {
        return SM_REFUSE(error, "it would never end");
    }
    /* Rounding to 12 digits makes 0.1 + 2 x 0.1 the 0.3 that was meant. */
    const double limit = last + 1e-11 * fabs(last);
    double value = first;
    for (int64_t i = 1; value <= limit; i++) {
        char text[32];
        snprintf(text, sizeof text, "%.12g", value);
        SM_TRY(add_value(axis, text, error));
        value = items.by_factor ? value * step : first + (double)i * step;
    }
    return SM_OK;
}

static sm_status add_range(sm_axis *axis, char *item, char *dots, sm_error *error)
{
    const sm_setting *row = sm_settings_row(axis->setting);
    const sm_phrase typed = sm_quote(item);
    char *colon = strchr(dots, ':');
    range items = {.step = "1"};
    if (colon != NULL) {
        *colon = '\0';
        items.step = trim(colon + 1);
        items.by_factor = sm_lower(items.step[0]) == 'x' || items.step[0] == '*';
        items.step += items.by_factor;
    }
    *dots = '\0';
    items.first = trim(item);
    items.last = trim(dots + 2);

    const size_t before = axis->count;
    sm_status status = SM_OK;
    if (dots[2] == '.') {
        status = SM_REFUSE(error, "expected two dots, as in 1..8");
    } else if (row->type == SM_SETTING_INT) {
        status = add_whole_range(axis, items, error);
    } else {
        status = add_real_range(axis, items, error);
    }
    if (status == SM_OK && axis->count == before) {
        status = SM_REFUSE(error, "it is empty; put the smaller number first");
    }
    /* 0.5..1 would give 0.5 alone, which no one means. */
    double last = 0;
    if (status == SM_OK && colon == NULL && axis->values[axis->count - 1].kind == SM_VALUE_REAL &&
        sm_parse_real(items.last, &last) && axis->values[axis->count - 1].real != last) {
        status = SM_REFUSE(error, "steps of 1 miss its end; give a step, as in 0.5..1:0.1");
    }
    if (status != SM_OK) {
        sm_error_prefix(error, "range %s of %s: ", typed.text, row->key);
    }
    return status;
}

static sm_status add_item(sm_axis *axis, char *item, sm_error *error)
{
    const sm_setting *row = sm_settings_row(axis->setting);
    if (item[0] == '\0') {
        return SM_REFUSE(error, "%s has an empty value; expected a list such as a,b,c or 1..8",
                         row->key);
    }
    char *dots = strstr(item, "..");
    if (dots != NULL && (row->type == SM_SETTING_INT || row->type == SM_SETTING_REAL)) {
        return add_range(axis, item, dots, error);
    }
    return add_value(axis, item, error);
}

/* Cuts the list at its next comma, undoing escapes. Returns the rest, or NULL if there is none. */
static char *cut_item(char *list)
{
    char *kept = list;
    for (; *list != '\0' && *list != ','; list++) {
        list += list[0] == '\\' && list[1] == ',';
        *kept++ = *list;
    }
    char *rest = *list == ',' ? trim(list + 1) : list;
    const bool more = *rest != '\0';
    *kept = '\0';
    return more ? rest : NULL;
}

static int compare_texts(const void *a, const void *b)
{
    return strcmp(*(char *const *)a, *(char *const *)b);
}

static sm_status refuse_repeats(const sm_axis *axis, sm_error *error)
{
    if (axis->count < 2) {
        return SM_OK;
    }
    char **sorted = malloc(axis->count * sizeof *sorted);
    if (sorted == NULL) {
        return SM_NO_MEMORY(error);
    }
    memcpy(sorted, axis->texts, axis->count * sizeof *sorted);
    qsort(sorted, axis->count, sizeof *sorted, compare_texts);
    sm_status status = SM_OK;
    for (size_t i = 1; status == SM_OK && i < axis->count; i++) {
        if (strcmp(sorted[i - 1], sorted[i]) == 0) {
            status = SM_REFUSE(error, "%s takes the value %s twice", sm_settings_key(axis->setting),
                               sm_quote(sorted[i]).text);
        }
    }
    free(sorted);
    return status;
}

sm_status sm_axis_parse(const char *key, const char *list, sm_axis *axis, sm_error *error)
{
    *axis = (sm_axis){0};
    SM_TRY(sm_settings_find(key, &axis->setting, error));
    char *copy = strdup(list);
    if (copy == NULL) {
        return SM_NO_MEMORY(error);
    }
    sm_status status = SM_OK;
    for (char *item = copy; status == SM_OK && item != NULL;) {
        char *rest = cut_item(item);
        status = add_item(axis, trim(item), error);
        item = rest;
    }
    free(copy);
    if (status == SM_OK) {
        status = refuse_repeats(axis, error);
    }
    if (status != SM_OK) {
        sm_axis_free(axis);
    }
    return status;
}

void sm_axis_free(sm_axis *axis)
{
    for (size_t i = 0; i < axis->count; i++) {
        free(axis->texts[i]);
    }
    free(axis->texts);
    free(axis->values);
    *axis = (sm_axis){0};
}

void sm_axis_apply(const sm_axis *axis, size_t index, sm_settings *settings)
{
    /* The value was accepted when the axis was read. */
    (void)sm_settings_set(settings, sm_settings_key(axis->setting), axis->texts[index], NULL);
}
