/* Sentences that go with a result: what was assumed, and what was read and not used. */
#ifndef SM_BASE_NOTES_H
#define SM_BASE_NOTES_H

#include <stdbool.h>
#include <stddef.h>

#include "base/error.h"

/* All zeros is none. */
typedef struct {
    char **sentences;
    size_t count;
    bool failed; /* memory ran out, and one was lost */
} sm_notes;

/* Adds a sentence unless it is there already. */
void sm_notes_add(sm_notes *notes, const char *format, ...) SM_PRINTF(2, 3);
void sm_notes_add_all(sm_notes *notes, const sm_notes *others);
void sm_notes_free(sm_notes *notes);

#endif
