/* A progress bar with the time left, on standard error. */
#ifndef SM_CLI_STUDY_PROGRESS_H
#define SM_CLI_STUDY_PROGRESS_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    size_t count;       /* of the things to do; 0 if it is not known */
    const char *things; /* NULL if they are not counted */
    double start_s, drawn_s;
    bool visible;
} sm_progress_bar;

/* False if standard error is no terminal, and so should get no bar. */
bool sm_progress_bar_start(sm_progress_bar *bar, size_t count, const char *things);

/* A callback whose context is the bar. Redraws ten times a second at most. */
void sm_progress_bar_update(void *context, size_t finished, double share);

/* Wipes the bar. */
void sm_progress_bar_end(sm_progress_bar *bar);

#endif
