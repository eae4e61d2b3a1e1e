/* Pieces of an HTML page that needs no other file and runs no script. A failed write is left for
 * ferror() to find. */
#ifndef SM_OUTPUT_HTML_H
#define SM_OUTPUT_HTML_H

#include <stdio.h>

#include "base/error.h"
#include "base/value.h"

/* Everything up to the first element of the body, the style included; and what closes the page. */
void sm_html_begin(FILE *stream, const char *title);
void sm_html_end(FILE *stream);

/* UTF-8 text that stays text, in an element or in a quoted attribute. */
void sm_html_text(FILE *stream, const char *text);

/* The same for a key, which may break after its dots and underscores, but not before a short unit.
 */
void sm_html_key(FILE *stream, const char *key);

/* <tag>text</tag>. */
void sm_html_element(FILE *stream, const char *tag, const char *text);

/* A table's cell: a number is rounded for reading and set to the right. */
void sm_html_cell(FILE *stream, sm_value value);

/* Embeds an SVG file as an image, in which a browser runs and fetches nothing. */
sm_status sm_html_image(FILE *stream, const char *path, const char *description, sm_error *error);

#endif
