#include "mapper/choices.h"

#include <string.h>

#include "base/array.h"

void sm_choices_add(sm_choices *choices, const char *name)
{
    const sm_choice_row row = {strdup(name), strdup("")};
    sm_choice_row *rows = row.name != NULL && row.text != NULL
                              ? sm_array_grow(choices->rows, choices->count, sizeof *rows)
                              : NULL;
    if (rows == NULL) {
        free(row.name);
        free(row.text);
        choices->failed = true;
        return;
    }
    choices->rows = rows;
    rows[choices->count++] = row;
}

void sm_choices_append(sm_choices *choices, const char *text)
{
    if (choices->failed) {
        return;
    }
    sm_choice_row *row = &choices->rows[choices->count - 1];
    const size_t used = strlen(row->text);
    const size_t added = strlen(text) + 1;
    char *grown = realloc(row->text, used + added);
    if (grown == NULL) {
        choices->failed = true;
        return;
    }
    memcpy(grown + used, text, added);
    row->text = grown;
}

void sm_choices_add_all(sm_choices *choices, const sm_choices *others)
{
    choices->failed |= others->failed;
    for (size_t i = 0; i < others->count; i++) {
        sm_choices_add(choices, others->rows[i].name);
        sm_choices_append(choices, others->rows[i].text);
    }
}

void sm_choices_free(sm_choices *choices)
{
    for (size_t i = 0; i < choices->count; i++) {
        free(choices->rows[i].name);
        free(choices->rows[i].text);
    }
    free(choices->rows);
    *choices = (sm_choices){0};
}
