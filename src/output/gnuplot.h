/* Handing text to gnuplot, and running it. */
#ifndef SM_OUTPUT_GNUPLOT_H
#define SM_OUTPUT_GNUPLOT_H

#include <stdbool.h>
#include <stdio.h>

#include "base/error.h"

/* Writes an expression whose value is `text`. Nothing in the text can act as a command, a macro or
 * a shell substitution. */
void sm_gnuplot_string(FILE *stream, const char *text);

/* The same for text that a figure shows: control characters become spaces, and nothing can act as
 * markup in an SVG. */
void sm_gnuplot_label(FILE *stream, const char *text);

typedef enum {
    SM_DRAWN_NOTHING, /* there is no gnuplot on PATH */
    SM_DRAWN_SVG,     /* it cannot draw the PDF, as without pdfcairo; `error` says why */
    SM_DRAWN_BOTH
} sm_drawing;

/* Runs plots/NAME.gp in `folder`, with no shell, to draw figures/NAME.svg and figures/NAME.pdf.
 * If it fails, neither figure is left. Safe on any thread. */
sm_status sm_gnuplot_draw(const char *folder, const char *name, sm_drawing *drawing,
                          sm_error *error);

#endif
