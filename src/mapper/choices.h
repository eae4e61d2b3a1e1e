/* What a schedule chose, in the words of schedule.pin. */
#ifndef SM_MAPPER_CHOICES_H
#define SM_MAPPER_CHOICES_H

#include <stdbool.h>
#include <stddef.h>

/* The pin "name: text" would choose the same. The name is a block's or an operator's. */
typedef struct {
    char *name, *text;
} sm_choice_row;

/* All zeros is none. */
typedef struct {
    sm_choice_row *rows;
    size_t count;
    bool failed; /* memory ran out, and something was lost */
} sm_choices;

/* Starts a row, with no text yet. */
void sm_choices_add(sm_choices *choices, const char *name);

/* Adds to the text of the last row. */
void sm_choices_append(sm_choices *choices, const char *text);

void sm_choices_add_all(sm_choices *choices, const sm_choices *others);
void sm_choices_free(sm_choices *choices);

#endif
