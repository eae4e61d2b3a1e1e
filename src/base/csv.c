#include "base/csv.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/arith.h"
#include "base/number.h"
#include "base/words.h"

enum {
    HEADER_BYTES = 16384
};

typedef struct {
    char *cells[SM_CSV_MAX_CELLS];
    size_t count;  /* up to the last cell that is not empty */
    int64_t lines; /* more than one if a quoted cell holds line breaks */
} row;

struct sm_csv {
    const char *path;
    char *owned_text;
    char *next;
    int64_t line, next_line;
    char separator;
    row row;
    char line_copy[HEADER_BYTES]; /* for trying a line as the header */
    size_t header_cells;
    const sm_csv_column *columns;
    size_t column_count;
    int32_t places[]; /* of each column */
};

/* The length of the padding character at `at`: a space, a no-break space, or a tab. */
static size_t padding(const char *at, char separator)
{
    if (*at == ' ' || (*at == '\t' && separator != '\t')) {
        return 1;
    }
    return at[0] == '\xC2' && at[1] == '\xA0' ? 2 : 0;
}

static char *skip_padding(char *at, char separator)
{
    for (size_t length = 0; (length = padding(at, separator)) != 0;) {
        at += length;
    }
    return at;
}

/* Removes the quotes in place. Returns what follows the closing one, or NULL if there is none. */
static char *unquote(char *cell, char **end, int64_t *lines)
{
    *end = cell;
    for (char *at = cell + 1; *at != '\0'; at++) {
        if (*at == '"' && *++at != '"') {
            return at;
        }
        *lines += *at == '\n';
        *(*end)++ = *at;
    }
    return NULL;
}

/* Cuts the row at `*cursor` into cells, in place, and moves on. Returns NULL, or what is wrong. */
static const char *split_row(char **cursor, char separator, row *out)
{
    char *at = *cursor;
    out->count = 0;
    out->lines = 1;
    for (size_t index = 0;; index++) {
        char *cell = at = skip_padding(at, separator);
        char *end = cell;
        const bool quoted = *cell == '"';
        if (quoted && (at = unquote(cell, &end, &out->lines)) == NULL) {
            return "a quote is never closed";
        }
        while (*at != separator && *at != '\n' && *at != '\0') {
            const size_t blank = padding(at, separator);
            if (blank == 0 && quoted) {
                return "text follows a closing quote";
            }
            at += blank != 0 ? blank : 1;
            end = blank != 0 ? end : at;
        }
        while (quoted && end > cell && end[-1] == ' ') {
            end--;
        }
        const char stop = *at;
        *end = '\0';
        if (index < SM_CSV_MAX_CELLS) {
            out->cells[index] = skip_padding(cell, separator);
            out->count = *out->cells[index] != '\0' ? index + 1 : out->count;
        } else if (end != cell) {
            return "the row has more than 256 cells";
        }
        at += stop != '\0';
        if (stop != separator) {
            *cursor = at;
            return NULL;
        }
    }
}

static void skip_line(sm_csv *csv)
{
    csv->next += strcspn(csv->next, "\n");
    csv->next += *csv->next != '\0';
    csv->next_line++;
}

/* Places the columns by a row. Returns how many required ones it names, and one named twice. */
static size_t match_header(sm_csv *csv, const row *header, const char **repeated)
{
    size_t found = 0;
    *repeated = NULL;
    for (size_t column = 0; column < csv->column_count; column++) {
        csv->places[column] = -1;
        for (size_t i = 0; i < header->count; i++) {
            if (sm_word_index(csv->columns[column].names, header->cells[i]) < 0) {
                continue;
            }
            if (csv->places[column] >= 0) {
                *repeated = header->cells[i];
            }
            csv->places[column] = (int32_t)i;
        }
        found += csv->columns[column].required && csv->places[column] >= 0;
    }
    return found;
}

static sm_phrase column_name(const sm_csv *csv, size_t column)
{
    sm_phrase name;
    sm_copy_text(name.text, sizeof name.text, csv->columns[column].names);
    name.text[strcspn(name.text, "|")] = '\0';
    return name;
}

/* The names of the required columns; with `only_missing`, of those that have no place. */
static sm_phrase required_names(const sm_csv *csv, bool only_missing)
{
    sm_phrase list = {{0}};
    for (size_t column = 0; column < csv->column_count; column++) {
        if (csv->columns[column].required && !(only_missing && sm_csv_has(csv, column))) {
            size_t used = strlen(list.text);
            sm_copy_text(list.text + used, sizeof list.text - used, used > 0 ? ", " : "");
            used = strlen(list.text);
            sm_copy_text(list.text + used, sizeof list.text - used, column_name(csv, column).text);
        }
    }
    return list;
}

/* Cuts a copy of the next line into the reader's row. */
static bool split_copy(sm_csv *csv, char separator)
{
    const char *start = csv->next + (*csv->next == '#');
    const size_t length = strcspn(start, "\n");
    if (length >= HEADER_BYTES) {
        return false;
    }
    char *copy = memcpy(csv->line_copy, start, length);
    copy[length] = '\0';
    return split_row(&copy, separator, &csv->row) == NULL;
}

/* Stops at the first line that names every required column. Until then `error` explains the line
 * that came closest, naming `*best` of them. */
static bool seek_header(sm_csv *csv, const char *separators, bool in_comments, size_t *best,
                        const char **repeated, sm_error *error)
{
    size_t required = 0;
    for (size_t column = 0; column < csv->column_count; column++) {
        required += csv->columns[column].required;
    }
    for (int titles = 0; *csv->next != '\0' && titles <= SM_CSV_MAX_TITLE_ROWS; skip_line(csv)) {
        const bool comment = *csv->next == '#';
        titles += !comment && *csv->next != '\n';
        for (const char *mark = separators; *mark != '\0' && comment == in_comments; mark++) {
            const size_t found =
                split_copy(csv, *mark) ? match_header(csv, &csv->row, repeated) : 0;
            if (found == required) {
                csv->separator = *mark;
                return true;
            }
            if (found > *best) {
                *best = found;
                sm_error_set(error, "%s:%" PRId64 ": the header lacks %s; expected the columns %s",
                             csv->path, csv->next_line, required_names(csv, true).text,
                             required_names(csv, false).text);
            }
        }
    }
    return false;
}

static void rewind_to(sm_csv *csv, char *start)
{
    csv->next = start;
    csv->next_line = 1;
}

/* Sorting a sheet can move its header down, and the rows above it would be lost as titles. */
static sm_status pass_titles(sm_csv *csv, int64_t header_line, sm_error *error)
{
    for (; csv->next_line < header_line; skip_line(csv)) {
        bool is_data = *csv->next != '#' && split_copy(csv, csv->separator);
        for (size_t column = 0; is_data && column < csv->column_count; column++) {
            int64_t number = 0;
            is_data =
                !csv->columns[column].required || sm_parse_int(sm_csv_cell(csv, column), &number);
        }
        if (is_data) {
            return SM_REFUSE(error,
                             "%s:%" PRId64
                             ": a row of data stands above the header, which is on line %" PRId64,
                             csv->path, csv->next_line, header_line);
        }
    }
    return SM_OK;
}

static sm_status find_header(sm_csv *csv, sm_error *error)
{
    /* Prose could pass for a header that is parted by spaces or, as NumPy writes it, is a comment;
     * so these are tried last. */
    static const struct {
        const char *separators;
        bool in_comments;
    } tries[] = {{",;\t|", false}, {" ", false}, {",;\t| ", true}};
    sm_error_set(error, "%s: no header row; expected one that names the columns %s", csv->path,
                 required_names(csv, false).text);
    char *const start = csv->next;
    const char *repeated = NULL;
    size_t best = 0;
    bool found = false;
    for (size_t i = 0; !found && i < SM_COUNT(tries); i++) {
        rewind_to(csv, start);
        found =
            seek_header(csv, tries[i].separators, tries[i].in_comments, &best, &repeated, error);
    }
    if (!found) {
        return SM_BAD_INPUT;
    }
    csv->line = csv->next_line;
    if (repeated != NULL) {
        return SM_REFUSE(error, "%s:%" PRId64 ": two columns stand for %s", csv->path, csv->line,
                         sm_quote(repeated).text);
    }
    csv->header_cells = csv->row.count;
    rewind_to(csv, start);
    SM_TRY(pass_titles(csv, csv->line, error));
    skip_line(csv);
    return SM_OK;
}

sm_status sm_csv_open_text(const char *path, char *text, const sm_csv_column *columns,
                           size_t column_count, sm_csv **csv, sm_error *error)
{
    *csv = NULL;
    sm_csv *reader = calloc(1, sizeof *reader + column_count * sizeof reader->places[0]);
    if (reader == NULL) {
        return SM_NO_MEMORY(error);
    }
    reader->path = path;
    reader->next = text;
    reader->columns = columns;
    reader->column_count = column_count;
    const sm_status status = find_header(reader, error);
    reader->row.count = 0;
    if (status != SM_OK) {
        free(reader);
        return status;
    }
    *csv = reader;
    return SM_OK;
}

sm_status sm_csv_open(const char *path, size_t max_bytes, const sm_csv_column *columns,
                      size_t column_count, sm_csv **csv, sm_error *error)
{
    char *text = NULL;
    *csv = NULL;
    SM_TRY(sm_text_read(path, max_bytes, &text, error));
    const sm_status status = sm_csv_open_text(path, text, columns, column_count, csv, error);
    if (status != SM_OK) {
        free(text);
        return status;
    }
    (*csv)->owned_text = text;
    return SM_OK;
}

void sm_csv_close(sm_csv *csv)
{
    if (csv != NULL) {
        free(csv->owned_text);
        free(csv);
    }
}

/* Files that were joined end to end have their header more than once. */
static bool repeats_header(const sm_csv *csv)
{
    for (size_t column = 0; column < csv->column_count; column++) {
        if (csv->columns[column].required &&
            sm_word_index(csv->columns[column].names, sm_csv_cell(csv, column)) < 0) {
            return false;
        }
    }
    return true;
}

/* A spreadsheet's errors start with a # too, but they stand in rows of data. */
static bool is_comment(const char *line)
{
    static const char *const errors[] = {"#DIV/0!", "#N/A",  "#NAME?",  "#NULL!",
                                         "#NUM!",   "#REF!", "#VALUE!", "#SPILL!"};
    for (size_t i = 0; i < SM_COUNT(errors); i++) {
        if (sm_word_starts(line, errors[i])) {
            return false;
        }
    }
    return *line == '#';
}

sm_status sm_csv_next(sm_csv *csv, bool *more, sm_error *error)
{
    *more = false;
    while (!*more && *csv->next != '\0') {
        if (is_comment(skip_padding(csv->next, csv->separator))) {
            skip_line(csv);
            continue;
        }
        csv->line = csv->next_line;
        const char *fault = split_row(&csv->next, csv->separator, &csv->row);
        if (fault != NULL) {
            return SM_REFUSE(error, "%s:%" PRId64 ": %s", csv->path, csv->line, fault);
        }
        csv->next_line += csv->row.lines;
        if (csv->row.count > csv->header_cells) {
            return SM_REFUSE(error, "%s:%" PRId64 ": the row has %zu cells; the header has %zu",
                             csv->path, csv->line, csv->row.count, csv->header_cells);
        }
        *more = csv->row.count > 0 && !repeats_header(csv);
    }
    return SM_OK;
}

void sm_csv_assume(sm_csv *csv, size_t column, size_t cell)
{
    for (size_t other = 0; other < csv->column_count; other++) {
        if (csv->places[other] == (int32_t)cell) {
            return;
        }
    }
    if (!sm_csv_has(csv, column) && cell < SM_CSV_MAX_CELLS) {
        csv->places[column] = (int32_t)cell;
        csv->header_cells = cell < csv->header_cells ? csv->header_cells : cell + 1;
    }
}

void sm_csv_allow_more(sm_csv *csv)
{
    csv->header_cells = SM_CSV_MAX_CELLS;
}

size_t sm_csv_length(const sm_csv *csv)
{
    return csv->row.count;
}

int32_t sm_csv_place(const sm_csv *csv, size_t column)
{
    return csv->places[column];
}

size_t sm_csv_width(const sm_csv *csv)
{
    return csv->header_cells;
}

bool sm_csv_has(const sm_csv *csv, size_t column)
{
    return csv->places[column] >= 0;
}

int64_t sm_csv_line(const sm_csv *csv)
{
    return csv->line;
}

const char *sm_csv_cell(const sm_csv *csv, size_t column)
{
    const int32_t place = csv->places[column];
    return place >= 0 && (size_t)place < csv->row.count ? csv->row.cells[place] : "";
}

/* Why a cell with a point or a comma cannot be trusted as a whole number, or NULL. */
static const char *doubt_about(const char *cell)
{
    const char *point = strpbrk(cell, ".,");
    if (point == NULL) {
        return NULL;
    }
    const size_t decimals = strspn(point + 1, "0123456789");
    const char *rest = point + 1 + decimals;
    if (*rest == 'e' || *rest == 'E') {
        return strtol(rest + 1, NULL, 10) > (long)decimals ? ", written in full" : NULL;
    }
    return decimals == 3 ? ", without a thousands separator or decimals" : NULL;
}

sm_status sm_csv_int(const sm_csv *csv, size_t column, int64_t min, int64_t max, int64_t *value,
                     sm_error *error)
{
    const char *cell = sm_csv_cell(csv, column);
    const char *doubt = doubt_about(cell);
    int64_t number = 0;
    if (doubt == NULL && sm_parse_int(cell, &number) && number >= min && number <= max) {
        *value = number;
        return SM_OK;
    }
    sm_error_set(error, "%s is %s; expected a whole number from %" PRId64 " to %" PRId64 "%s",
                 column_name(csv, column).text, *cell != '\0' ? sm_quote(cell).text : "empty", min,
                 max, doubt != NULL ? doubt : "");
    sm_csv_locate(csv, error);
    return SM_BAD_INPUT;
}

void sm_csv_locate(const sm_csv *csv, sm_error *error)
{
    sm_error_prefix(error, "%s:%" PRId64 ": ", csv->path, csv->line);
}
