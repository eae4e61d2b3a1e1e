/* One value as text, for people and for programs. */
#ifndef SM_OUTPUT_DOCUMENT_CELL_H
#define SM_OUTPUT_DOCUMENT_CELL_H

#include <stdio.h>

#include "base/value.h"

typedef struct {
    char text[40];
} sm_number_text;

/* For people: thousands separators, and a real rounded to four significant digits or to a whole
 * number. "yes" or "no" for a truth value; "-" for text, no value, NaN and infinity. The text lives
 * to the end of the expression: `printf("%s", sm_number_readable(sm_real(x)).text)`. */
sm_number_text sm_number_readable(sm_value value);

/* For programs: digits that read back as the same value, a real always with a point or an exponent.
 * "true" or "false" for a truth value; "" for text, no value, NaN and infinity. */
sm_number_text sm_number_exact(sm_value value);

/* Writes text that is safe on a terminal: control characters and bytes that are not UTF-8 become
 * \xNN. Returns the columns that it takes. With a NULL stream it only measures. */
size_t sm_write_printable(FILE *stream, const char *text);

/* Writes one CSV cell, quoted as in RFC 4180. Text that a spreadsheet would take as a formula gets
 * a leading apostrophe. Control characters but tab and line feed become \xNN. */
void sm_write_csv_cell(FILE *stream, sm_value value);

/* Writes the cells with commas between them, and a line feed. */
void sm_write_csv_row(FILE *stream, const sm_value *values, size_t count);

/* Writes one JSON value: null for NaN and infinity, U+FFFD for a byte that is not UTF-8. Returns
 * false if memory ran out. Here and above, a failed write is left for ferror() to find. */
bool sm_write_json_value(FILE *stream, sm_value value);

/* Text for Jansson, which takes valid UTF-8 only, repaired in the same way. */
struct json_t *sm_json_string(const char *text);

#endif
