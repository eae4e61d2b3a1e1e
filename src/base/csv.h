/* Reading a table with named columns, as people and spreadsheets save it.
 *
 * Cells are parted by commas, semicolons, tabs or spaces, whichever the header uses, and may be
 * quoted or padded. Title rows above the header, blank rows, rows that start with '#', repeats of
 * the header and columns that nobody asked for are passed over. Messages start with "path:line: ".
 *
 *     static const sm_csv_column columns[] = {{"cycle|time", true}, {"flits", false}};
 *     SM_TRY(sm_csv_open(path, 1024 * SM_MIB, columns, SM_COUNT(columns), &csv, error));
 *     while ((status = sm_csv_next(csv, &more, error)) == SM_OK && more) {
 *         status = sm_csv_int(csv, 0, 0, INT64_MAX, &cycle, error); ...
 *     }
 *     sm_csv_close(csv);
 */
#ifndef SM_BASE_CSV_H
#define SM_BASE_CSV_H

#include <stdint.h>

#include "base/text.h"

enum {
    SM_CSV_MAX_CELLS = 256,    /* in a row */
    SM_CSV_MAX_TITLE_ROWS = 64 /* above the header, blank rows and comments aside */
};

typedef struct {
    const char *names; /* "name|other name"; case does not count, and '_', '-' and ' ' are alike */
    bool required;
} sm_csv_column;

typedef struct sm_csv sm_csv;

/* Reads a file and finds its header: the first row that names every required column, of which
 * there is at least one. `path` and
 * `columns` must outlive the reader. Below, `column` is an index into `columns`. */
sm_status sm_csv_open(const char *path, size_t max_bytes, const sm_csv_column *columns,
                      size_t column_count, sm_csv **csv, sm_error *error);

/* The same for decoded text, which the reader alters and which must outlive it. */
sm_status sm_csv_open_text(const char *path, char *text, const sm_csv_column *columns,
                           size_t column_count, sm_csv **csv, sm_error *error);

/* `csv` may be NULL. */
void sm_csv_close(sm_csv *csv);

/* Moves to the next row; `*more` is false past the last. A row with a cell beyond the header's
 * last is refused, since its other cells may have slipped. */
sm_status sm_csv_next(sm_csv *csv, bool *more, sm_error *error);

/* Finds a column that the header does not name at place `cell` (from 0) of the rows, unless another
 * of the columns is there. */
void sm_csv_assume(sm_csv *csv, size_t column, size_t cell);

/* Lets rows have cells beyond the header's last. */
void sm_csv_allow_more(sm_csv *csv);

/* The number of cells in the current row, up to the last that is not empty. */
size_t sm_csv_length(const sm_csv *csv);

/* Where a column is in the rows, from 0; -1 if the file does not have it. */
int32_t sm_csv_place(const sm_csv *csv, size_t column);

/* The number of cells in the header. */
size_t sm_csv_width(const sm_csv *csv);

/* Whether the file has a column. */
bool sm_csv_has(const sm_csv *csv, size_t column);

/* The line on which the current row starts, from 1. */
int64_t sm_csv_line(const sm_csv *csv);

/* A cell of the current row, without quotes or padding; "" if it or its column is missing. */
const char *sm_csv_cell(const sm_csv *csv, size_t column);

/* A cell as a whole number from `min` to `max`. 12.0 and 1e3 are read; an empty cell is refused, as
 * are 1.000 and 1,000 (one or a thousand?) and 1.23E+11 (rounded by a spreadsheet). */
sm_status sm_csv_int(const sm_csv *csv, size_t column, int64_t min, int64_t max, int64_t *value,
                     sm_error *error);

/* Puts "path:line: " in front of a caller's own message about the current row. */
void sm_csv_locate(const sm_csv *csv, sm_error *error);

#endif
