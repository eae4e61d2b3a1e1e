#include "study/axis.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/arith.h"
#include "base/array.h"
#include "base/number.h"
#include "base/words.h"
#include "study/fields.h"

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
        return SM_REFUSE(error, "%s has too many values; an axis may have %d", axis->key,
                         SM_MAX_POINTS);
    }
    char **texts = sm_array_grow(axis->texts, axis->count, sizeof *texts);
    if (texts == NULL) {
        return SM_NO_MEMORY(error);
    }
    axis->texts = texts;
    sm_value *values = sm_array_grow(axis->values, axis->count, sizeof *values);
    if (values == NULL) {
        return SM_NO_MEMORY(error);
    }
    axis->values = values;
    return SM_OK;
}

sm_number_text sm_axis_spelling(sm_value value)
{
    sm_number_text number = sm_number_exact(value);
    const size_t length = strlen(number.text);
    if (length > 2 && strcmp(number.text + length - 2, ".0") == 0) {
        number.text[length - 2] = '\0';
    }
    return number;
}

sm_status sm_axis_start(const char *key, sm_axis *axis, sm_error *error)
{
    *axis = (sm_axis){.key = SM_TOPOLOGY_KEY};
    if (!sm_word_equal(key, SM_TOPOLOGY_KEY)) {
        size_t setting = 0;
        SM_TRY(sm_settings_find(key, &setting, error));
        axis->setting = sm_settings_row(setting);
        axis->key = axis->setting->key;
    }
    return SM_OK;
}

sm_status sm_axis_add(sm_axis *axis, const char *text, sm_error *error)
{
    sm_settings settings;
    sm_value value = sm_text(text);
    if (axis->setting != NULL) {
        sm_settings_init(&settings);
        SM_TRY(sm_settings_set(&settings, axis->key, text, error));
        value = sm_setting_named(&settings, axis->key);
        if (value.kind == SM_VALUE_NONE) {
            value = sm_text(axis->setting->unset_word != NULL ? axis->setting->unset_word : "");
        }
    }
    SM_TRY(make_room(axis, error));
    const sm_number_text number = sm_axis_spelling(value);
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
        SM_TRY(sm_axis_add(axis, sm_number_exact(sm_int(value)).text, error));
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
        SM_TRY(sm_axis_add(axis, text, error));
        value = items.by_factor ? value * step : first + (double)i * step;
    }
    return SM_OK;
}

static sm_status add_range(sm_axis *axis, char *item, char *dots, sm_error *error)
{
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
    } else if (axis->setting->type == SM_SETTING_INT) {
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
        sm_error_prefix(error, "range %s of %s: ", typed.text, axis->key);
    }
    return status;
}

static sm_status add_item(sm_axis *axis, char *item, sm_error *error)
{
    if (item[0] == '\0') {
        return SM_REFUSE(error, "%s has an empty value; expected a list such as a,b,c or 1..8",
                         axis->key);
    }
    char *dots = strstr(item, "..");
    if (dots != NULL && sm_axis_is_numeric(axis)) {
        return add_range(axis, item, dots, error);
    }
    return sm_axis_add(axis, item, error);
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
    return strcmp(((const sm_axis_entry *)a)->text, ((const sm_axis_entry *)b)->text);
}

sm_status sm_axis_finish(sm_axis *axis, sm_error *error)
{
    if (axis->count == 0) {
        return SM_REFUSE(error, "%s has no values", axis->key);
    }
    sm_axis_entry *sorted = axis->sorted = malloc(axis->count * sizeof *sorted);
    if (sorted == NULL) {
        return SM_NO_MEMORY(error);
    }
    for (size_t i = 0; i < axis->count; i++) {
        sorted[i] = (sm_axis_entry){axis->texts[i], i};
    }
    qsort(sorted, axis->count, sizeof *sorted, compare_texts);
    for (size_t i = 1; i < axis->count; i++) {
        if (strcmp(sorted[i - 1].text, sorted[i].text) == 0) {
            return SM_REFUSE(error, "%s takes the value %s twice", axis->key,
                             sm_quote(sorted[i].text).text);
        }
    }
    return SM_OK;
}

size_t sm_axis_find(const sm_axis *axis, const char *text)
{
    const sm_axis_entry wanted = {.text = text};
    const sm_axis_entry *found =
        bsearch(&wanted, axis->sorted, axis->count, sizeof wanted, compare_texts);
    return found != NULL ? found->index : SM_NOWHERE;
}

typedef struct {
    double value;
    size_t index;
} placed;

static int compare_places(const void *a, const void *b)
{
    const placed *left = a;
    const placed *right = b;
    if (left->value != right->value) {
        return left->value < right->value ? -1 : 1;
    }
    return left->index < right->index ? -1 : 1;
}

size_t *sm_axis_order(const sm_axis *axis)
{
    size_t *order = calloc(axis->count, sizeof *order);
    placed *places = calloc(axis->count, sizeof *places);
    if (order == NULL || places == NULL) {
        free(order);
        free(places);
        return NULL;
    }
    for (size_t i = 0; i < axis->count; i++) {
        const double value = sm_value_number(axis->values[i]);
        places[i] = (placed){isnan(value) ? INFINITY : value, i};
    }
    qsort(places, axis->count, sizeof *places, compare_places);
    for (size_t i = 0; i < axis->count; i++) {
        order[i] = places[i].index;
    }
    free(places);
    return order;
}

sm_status sm_axis_parse(const char *key, const char *list, sm_axis *axis, sm_error *error)
{
    SM_TRY(sm_axis_start(key, axis, error));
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
        status = sm_axis_finish(axis, error);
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
    free(axis->sorted);
    *axis = (sm_axis){0};
}
