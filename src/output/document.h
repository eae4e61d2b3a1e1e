/* What a command prints: top-level fields and named tables, written as text, JSON or CSV. */
#ifndef SM_OUTPUT_DOCUMENT_H
#define SM_OUTPUT_DOCUMENT_H

#include <stdio.h>

#include "base/error.h"
#include "base/value.h"
#include "output/document_cell.h"

enum {
    SM_LINE_COLUMNS = 80 /* that headlines and tables are fitted to, unless a terminal has others */
};

typedef enum {
    SM_FORMAT_TABLE,
    SM_FORMAT_JSON,
    SM_FORMAT_CSV
} sm_format;

typedef struct sm_document sm_document;

/* The builders copy all text. They never fail: a lack of memory, also a NULL document, is
 * remembered and reported by sm_document_write. */
sm_document *sm_document_create(void);
void sm_document_destroy(sm_document *document);

/* In a file or a pipe each row of its tables then stays one line, however long. */
void sm_document_as_listing(sm_document *document);

void sm_document_field(sm_document *document, const char *name, sm_value value);

/* A field that JSON and CSV hold and the text leaves out. */
void sm_document_data_field(sm_document *document, const char *name, sm_value value);

/* Adds a line to the top of the text; JSON and CSV leave it out. "" is a blank line. */
void sm_document_headline(sm_document *document, const char *format, ...) SM_PRINTF(2, 3);

/* Starts a table: an array of objects under `name` in JSON, and a block under `title` in text.
 * With a NULL title the text leaves it out unless it is asked for by name; with a NULL name it is
 * in the text alone. */
void sm_document_table(sm_document *document, const char *name, const char *title,
                       const char *const *columns, size_t column_count);

/* Adds a row, a value for each column, to the table that was started last. */
void sm_document_row(sm_document *document, const sm_value *values);

/* Adds a sentence: a line at the end of the text, and an entry of `notes` in JSON. */
void sm_document_note(sm_document *document, const char *format, ...) SM_PRINTF(2, 3);

/* CSV holds one thing: the table named `csv_table`, or the fields as one row if that is NULL; the
 * other formats ignore `csv_table`. Flushes the stream, and fails if any write did. */
sm_status sm_document_write(const sm_document *document, sm_format format, const char *csv_table,
                            FILE *stream, sm_error *error);

/* Writes one table and nothing else; in JSON that is an object with one member. Refuses a name that
 * no table has, listing those there are. */
sm_status sm_document_write_table(const sm_document *document, sm_format format, const char *name,
                                  FILE *stream, sm_error *error);

#endif
