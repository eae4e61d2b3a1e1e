/* One axis of a study: a setting or the topology, and the values that it takes. */
#ifndef SM_STUDY_AXIS_H
#define SM_STUDY_AXIS_H

#include "config/settings.h"
#include "output/document_cell.h"

/* The key of an axis whose values name whole machines. */
#define SM_TOPOLOGY_KEY "topology"

enum {
    SM_MAX_POINTS = 100000 /* of a sweep, and values of an axis */
};

typedef struct {
    const char *text;
    size_t index;
} sm_axis_entry;

typedef struct {
    const char *key;
    const sm_setting *setting; /* NULL for the topology */
    size_t count;
    char **texts;     /* in one spelling, whatever was typed */
    sm_value *values; /* a number that is not set is its word, such as "unlimited" */
    sm_axis_entry *sorted;
} sm_axis;

/* Reads values with commas between them; `\,` is a comma in a value. For a number an item may also
 * be a range: 1..8, 0..1:0.25 in steps, or 64..1024:x2 by a factor. Refuses a value that the
 * setting does not take or that comes twice. On failure there is nothing to free. */
sm_status sm_axis_parse(const char *key, const char *list, sm_axis *axis, sm_error *error);

/* The same a value at a time. Free the axis whatever happens. */
sm_status sm_axis_start(const char *key, sm_axis *axis, sm_error *error);
sm_status sm_axis_add(sm_axis *axis, const char *text, sm_error *error);
sm_status sm_axis_finish(sm_axis *axis, sm_error *error);

void sm_axis_free(sm_axis *axis);

/* How an axis spells a number or a truth value. */
sm_number_text sm_axis_spelling(sm_value value);

/* The index of the value with that spelling, or SIZE_MAX. */
size_t sm_axis_find(const sm_axis *axis, const char *text);

/* The indices of the numbers from the least up, then of words such as "unlimited" as they were
 * given. The caller frees them; NULL if memory runs out. */
size_t *sm_axis_order(const sm_axis *axis);

static inline bool sm_axis_is_numeric(const sm_axis *axis)
{
    return axis->setting != NULL &&
           (axis->setting->type == SM_SETTING_INT || axis->setting->type == SM_SETTING_REAL);
}

#endif
