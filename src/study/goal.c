#include "study/goal.h"

#include <float.h>
#include <string.h>

#include "base/number.h"
#include "study/axis.h"

/* People leave off the unit: "latency", "area". */
static int32_t unlikeness(const char *typed, const char *name)
{
    return sm_word_starts(name, typed) ? 1 : 2 * sm_word_distance(typed, name);
}

static sm_status find_number(bool batch, const char *name, size_t *field, sm_error *error)
{
    const char *nearest = sm_field_at(batch, 0)->name;
    for (*field = 0; *field < sm_field_count(batch); ++*field) {
        const char *known = sm_field_at(batch, *field)->name;
        if (sm_word_equal(name, known)) {
            return sm_field_is_text(batch, *field)
                       ? SM_REFUSE(error, "%s is text; expected a field that is a number", known)
                       : SM_OK;
        }
        nearest = unlikeness(name, known) < unlikeness(name, nearest) ? known : nearest;
    }
    size_t row = 0;
    if (sm_settings_find(name, &row, NULL) == SM_OK) {
        return SM_REFUSE(error, "%s is a setting; expected a result field, such as %s",
                         sm_settings_key(row), batch ? "mean" : "area_mm2");
    }
    return SM_REFUSE(error, "unknown field %s; did you mean %s?", sm_quote(name).text, nearest);
}

/* The text from `start` to `end` without the spaces around it. */
static sm_phrase trimmed(const char *start, const char *end)
{
    sm_phrase phrase;
    start += strspn(start, " \t");
    while (end > start && strchr(" \t", end[-1]) != NULL) {
        end--;
    }
    snprintf(phrase.text, sizeof phrase.text, "%.*s", (int)sm_max(0, end - start), start);
    return phrase;
}

static sm_status parse(bool batch, const char *text, sm_requirement *requirement, sm_error *error)
{
    const char *sign = text + strcspn(text, "<>=");
    if (sign == text || (*sign != '<' && *sign != '>') || sign[1] != '=') {
        return SM_REFUSE(error,
                         "%s is not of the form FIELD<=X or FIELD>=X; in a shell, put it in quotes",
                         sm_quote(text).text);
    }
    requirement->at_most = *sign == '<';
    SM_TRY(find_number(batch, trimmed(text, sign).text, &requirement->field, error));
    const sm_phrase bound = trimmed(sign + 2, sign + strlen(sign));
    if (!sm_parse_real(bound.text, &requirement->bound)) {
        const sm_result_field *field = sm_field_at(batch, requirement->field);
        return SM_REFUSE(error, "the bound of %s is %s; expected a plain number%s%s", field->name,
                         sm_quote(bound.text).text, field->unit[0] != '\0' ? ", in " : "",
                         field->unit);
    }
    return SM_OK;
}

sm_status sm_goal_require(sm_goal *goal, bool batch, const char *text, size_t replaceable,
                          sm_error *error)
{
    for (const char *end = NULL; end == NULL || *end != '\0'; text = end + 1) {
        end = text + strcspn(text, ",");
        if (end - text >= (ptrdiff_t)sizeof(sm_phrase)) {
            return SM_REFUSE(error, "%s is too long for a requirement", sm_quote(text).text);
        }
        sm_requirement added;
        SM_TRY(parse(batch, trimmed(text, end).text, &added, error));
        size_t place = goal->requirement_count;
        for (size_t i = 0; i < replaceable; i++) {
            const sm_requirement *old = &goal->requirements[i];
            place = old->field == added.field && old->at_most == added.at_most ? i : place;
        }
        if (place == SM_MAX_REQUIREMENTS) {
            return SM_REFUSE(error, "there are too many requirements; the limit is %d",
                             SM_MAX_REQUIREMENTS);
        }
        goal->requirement_count += place == goal->requirement_count;
        goal->requirements[place] = added;
    }
    return SM_OK;
}

sm_status sm_goal_aim(sm_goal *goal, bool batch, const char *field, bool maximise, sm_error *error)
{
    size_t found = 0;
    SM_TRY(find_number(batch, field, &found, error));
    goal->has_objective = true;
    goal->objective = found;
    goal->maximise = maximise;
    return SM_OK;
}

sm_phrase sm_requirement_text(const sm_requirement *requirement, bool batch)
{
    sm_phrase phrase;
    snprintf(
        phrase.text, sizeof phrase.text, "%s%s%s", sm_field_at(batch, requirement->field)->name,
        requirement->at_most ? "<=" : ">=", sm_axis_spelling(sm_real(requirement->bound)).text);
    return phrase;
}

double sm_requirement_miss(const sm_requirement *requirement, double value)
{
    if (isnan(value)) {
        return INFINITY;
    }
    const double excess =
        requirement->at_most ? value - requirement->bound : requirement->bound - value;
    const double smaller = fmin(value, requirement->bound);
    return excess <= 0 ? 0 : fmin(fmax(excess / (smaller > 0 ? smaller : 1), DBL_MIN), DBL_MAX);
}

double sm_goal_miss(const sm_goal *goal, const sm_value *values)
{
    double miss = 0;
    for (size_t i = 0; i < goal->requirement_count; i++) {
        const sm_requirement *requirement = &goal->requirements[i];
        miss += sm_requirement_miss(requirement, sm_value_number(values[requirement->field]));
    }
    return miss;
}
