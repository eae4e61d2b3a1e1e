#include "base/notes.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void sm_notes_add(sm_notes *notes, const char *format, ...)
{
    char sentence[sizeof(sm_error)];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(sentence, sizeof sentence, format, arguments);
    va_end(arguments);
    for (size_t i = 0; i < notes->count; i++) {
        if (strcmp(notes->sentences[i], sentence) == 0) {
            return;
        }
    }
    char **grown = realloc(notes->sentences, (notes->count + 1) * sizeof *grown);
    char *copy = grown != NULL ? strdup(sentence) : NULL;
    notes->sentences = grown != NULL ? grown : notes->sentences;
    notes->failed |= copy == NULL;
    if (copy != NULL) {
        notes->sentences[notes->count++] = copy;
    }
}

void sm_notes_add_all(sm_notes *notes, const sm_notes *others)
{
    notes->failed |= others->failed;
    for (size_t i = 0; i < others->count; i++) {
        sm_notes_add(notes, "%s", others->sentences[i]);
    }
}

void sm_notes_free(sm_notes *notes)
{
    for (size_t i = 0; i < notes->count; i++) {
        free(notes->sentences[i]);
    }
    free(notes->sentences);
    *notes = (sm_notes){0};
}
