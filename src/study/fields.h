/* The result fields of a study: those of a run, or for a `batch` those of the Monte Carlo alone. */
#ifndef SM_STUDY_FIELDS_H
#define SM_STUDY_FIELDS_H

#include <math.h>

#include "sim/result.h"

/* No such field, point or dimension. */
#define SM_NOWHERE SIZE_MAX

size_t sm_field_count(bool batch);
const sm_result_field *sm_field_at(bool batch, size_t field);
size_t sm_field_find(bool batch, const char *name);
bool sm_field_is_text(bool batch, size_t field);

/* With a NULL result only the fields that repeat the settings have values. */
sm_value sm_field_value(bool batch, const sm_settings *settings, const sm_result *result,
                        size_t field);

/* True is 1, and what is no number NaN. */
static inline double sm_value_number(sm_value value)
{
    if (value.kind == SM_VALUE_INT) {
        return (double)value.integer;
    }
    if (value.kind == SM_VALUE_BOOL) {
        return value.boolean;
    }
    return value.kind == SM_VALUE_REAL ? value.real : NAN;
}

/* A setting by its key; NONE if there is no such key. Text is borrowed from the settings. */
sm_value sm_setting_named(const sm_settings *settings, const char *key);

#endif
