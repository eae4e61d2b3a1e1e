/* A document as aligned text: headlines, fields, tables and notes, a blank line between them. */
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>

#include "base/words.h"
#include "output/document_store.h"

enum {
    COLUMN_GAP = 2,
    NARROWEST_TEXT = 16 /* that a column is wrapped to */
};

/* Spaces are held back until something follows them, so that no line ends in one. */
typedef struct {
    FILE *stream;
    size_t columns; /* of a line */
    size_t held_spaces;
    bool has_written;
} text_writer;

/* Numbers line up at the decimal point: `whole` columns before it, `fraction` from it on. */
typedef struct {
    size_t width, whole, fraction;
    size_t cells_width, name_piece_width;
    bool has_text;
    const char *rest; /* of the text being written */
} column_layout;

static size_t larger(size_t a, size_t b)
{
    return a > b ? a : b;
}

static size_t put(text_writer *writer, const char *text)
{
    if (*text == '\0') {
        return 0;
    }
    for (; writer->held_spaces > 0; writer->held_spaces--) {
        (void)putc(' ', writer->stream);
    }
    return sm_write_printable(writer->stream, text);
}

static void end_line(text_writer *writer)
{
    (void)putc('\n', writer->stream);
    writer->held_spaces = 0;
}

static void start_block(text_writer *writer)
{
    if (writer->has_written) {
        end_line(writer);
    }
    writer->has_written = true;
}

/* 0 off a terminal. */
static size_t terminal_columns(FILE *stream)
{
    struct winsize window;
    const int descriptor = fileno(stream);
    const bool known =
        descriptor >= 0 && ioctl(descriptor, TIOCGWINSZ, &window) == 0 && window.ws_col > 0;
    return known ? window.ws_col : 0;
}

/* Lines after the first hang under the text that follows a label and two spaces, if there is one.
 */
static size_t hanging_indent(const char *text, size_t limit)
{
    const size_t margin = strspn(text, " ");
    const char *gap = margin > 0 ? strstr(text + margin, "  ") : NULL;
    const size_t indent = gap != NULL ? (size_t)(gap - text) + strspn(gap, " ") : margin;
    return indent > COLUMN_GAP && indent < limit / 2 ? indent : COLUMN_GAP;
}

/* Breaks `text`, which it alters, at spaces. */
static void write_wrapped(text_writer *writer, char *text, size_t limit)
{
    const size_t indent = hanging_indent(text, limit);
    size_t used = 0;
    for (bool more = true; more; text += strlen(text) + 1) {
        char *space = text + strcspn(text, " ");
        more = *space != '\0';
        *space = '\0';
        if (used > indent && used + sm_write_printable(NULL, text) > limit) {
            end_line(writer);
            used = writer->held_spaces = indent;
        }
        used += put(writer, text) + 1;
        writer->held_spaces++;
    }
    end_line(writer);
}

static bool write_lines(text_writer *writer, const sm_value_list *lines, size_t limit)
{
    if (lines->count > 0) {
        start_block(writer);
    }
    for (size_t i = 0; i < lines->count; i++) {
        char *text = strdup(lines->items[i].text);
        if (text == NULL) {
            return false;
        }
        write_wrapped(writer, text, limit);
        free(text);
    }
    return true;
}

static void write_fields(text_writer *writer, const sm_document *document)
{
    size_t width = 0;
    for (size_t i = 0; i < document->field_names.count; i++) {
        if (document->field_in_text.items[i].boolean) {
            width = larger(width, sm_write_printable(NULL, document->field_names.items[i].text));
        }
    }
    if (width > 0) {
        start_block(writer);
    }
    for (size_t i = 0; i < document->field_names.count; i++) {
        if (document->field_in_text.items[i].boolean) {
            const sm_value value = document->field_values.items[i];
            const sm_number_text number = sm_number_readable(value);
            const size_t used = put(writer, document->field_names.items[i].text);
            writer->held_spaces = width - used + COLUMN_GAP;
            (void)put(writer, value.kind == SM_VALUE_TEXT ? value.text : number.text);
            end_line(writer);
        }
    }
}

static size_t whole_part(const char *number)
{
    const bool has_exponent = strstr(number, "e-") != NULL || strstr(number, "e+") != NULL;
    return strcspn(number, has_exponent ? ".e" : ".");
}

static void measure_cell(column_layout *column, sm_value value)
{
    if (value.kind == SM_VALUE_TEXT) {
        column->has_text = true;
        column->cells_width = larger(column->cells_width, sm_write_printable(NULL, value.text));
        return;
    }
    const sm_number_text number = sm_number_readable(value);
    const size_t whole = whole_part(number.text);
    column->whole = larger(column->whole, whole);
    column->fraction = larger(column->fraction, strlen(number.text) - whole);
    column->cells_width = larger(column->cells_width, column->whole + column->fraction);
}

static const char breaks[] = " ._";

static void measure_name(column_layout *column, const char *name)
{
    column->width = larger(column->cells_width, sm_write_printable(NULL, name));
    while (*name != '\0') {
        size_t bytes = strcspn(name, breaks);
        /* A short unit stays with its name. */
        bytes += name[bytes] == '_' && strlen(name + bytes) <= sizeof "mm2" ? strlen(name + bytes)
                                                                            : name[bytes] != '\0';
        column->name_piece_width = larger(column->name_piece_width, bytes);
        name += bytes;
    }
}

static size_t total_width(const column_layout *columns, size_t count)
{
    size_t width = 0;
    for (size_t i = 0; i < count; i++) {
        width += columns[i].width + COLUMN_GAP;
    }
    return width - COLUMN_GAP;
}

/* The least width of a column with its name folded, and its text wrapped to `text_width`. */
static size_t least_width(const column_layout *column, size_t text_width)
{
    const size_t unwrapped = larger(column->cells_width, column->name_piece_width);
    return column->has_text && unwrapped > text_width
               ? larger(text_width, column->whole + column->fraction)
               : unwrapped;
}

/* Narrows the columns that have most to spare, until the table fits or none has any. */
static bool narrow(column_layout *columns, size_t count, size_t limit, size_t text_width)
{
    while (total_width(columns, count) > limit) {
        column_layout *chosen = NULL;
        size_t most = 0;
        for (column_layout *at = columns; at < columns + count; at++) {
            if (at->width > least_width(at, text_width) + most) {
                most = at->width - least_width(at, text_width);
                chosen = at;
            }
        }
        if (chosen == NULL) {
            return false;
        }
        const size_t excess = total_width(columns, count) - limit;
        /* A name is folded at once as far as it goes; text gives up no more than it must. */
        chosen->width -= text_width == SIZE_MAX || most < excess ? most : excess;
    }
    return true;
}

/* Takes as much of `*rest` as fits a width, up to a break if it has one. */
static void take_piece(const char **rest, size_t width, char *piece, size_t size)
{
    sm_copy_text(piece, size, *rest);
    size_t bytes = strlen(piece);
    while (bytes > 1 && sm_write_printable(NULL, piece) > width) {
        do {
            bytes--;
        } while (bytes > 1 && ((unsigned char)piece[bytes] & 0xc0) == 0x80);
        piece[bytes] = '\0';
    }
    if ((*rest)[bytes] != '\0' && (*rest)[bytes] != ' ') {
        const char *wanted = strchr(piece, ' ') != NULL ? " " : breaks;
        size_t cut = bytes;
        while (cut > 0 && strchr(wanted, piece[cut - 1]) == NULL) {
            cut--;
        }
        bytes = cut > 0 ? cut : bytes;
    }
    *rest += bytes + strspn(*rest + bytes, " ");
    while (bytes > 0 && piece[bytes - 1] == ' ') {
        bytes--;
    }
    piece[bytes] = '\0';
}

/* Writes a line's worth of a cell. A column with any text in it is set to the left, and one of
 * numbers to the right. */
static void write_cell(text_writer *writer, column_layout *column, sm_value value, bool first_line)
{
    char text[1024] = "";
    size_t width = 0;
    if (value.kind == SM_VALUE_TEXT) {
        column->rest = first_line ? value.text : column->rest;
        take_piece(&column->rest, column->width, text, sizeof text);
        width = sm_write_printable(NULL, text);
    } else if (first_line) {
        column->rest = "";
        sm_copy_text(text, sizeof text, sm_number_readable(value).text);
        width = whole_part(text) + column->fraction;
    }
    const size_t indent = column->has_text || width > column->width ? 0 : column->width - width;
    writer->held_spaces += indent;
    const size_t used = indent + put(writer, text);
    writer->held_spaces += larger(column->width, used) - used + COLUMN_GAP;
}

/* The first column, and those from `first` up to `end`. */
static void write_row(text_writer *writer, column_layout *columns, const sm_value *values,
                      size_t first, size_t end)
{
    for (bool first_line = true, more = true; more; first_line = false) {
        more = false;
        for (size_t i = 0; i < end; i = i == 0 ? first : i + 1) {
            write_cell(writer, &columns[i], values[i], first_line);
            more = more || *columns[i].rest != '\0';
        }
        end_line(writer);
    }
}

/* Folds the names, then wraps the text. If that is not enough, the table is written in parts. */
static void fit(column_layout *columns, size_t count, size_t limit)
{
    if (narrow(columns, count, limit, SIZE_MAX)) {
        return;
    }
    size_t least = 0;
    for (size_t i = 0; i < count; i++) {
        least += least_width(&columns[i], NARROWEST_TEXT) + COLUMN_GAP;
    }
    narrow(columns, count, limit,
           least <= limit + COLUMN_GAP ? NARROWEST_TEXT : larger(NARROWEST_TEXT, limit / 2 - 1));
}

static bool write_table(text_writer *writer, const sm_stored_table *table)
{
    const size_t count = table->columns.count;
    if (count == 0) {
        return true;
    }
    column_layout *columns = calloc(count, sizeof *columns);
    if (columns == NULL) {
        return false;
    }
    for (size_t i = 0; i < table->cells.count; i++) {
        measure_cell(&columns[i % count], table->cells.items[i]);
    }
    for (size_t i = 0; i < count; i++) {
        measure_name(&columns[i], table->columns.items[i].text);
    }
    fit(columns, count, writer->columns);
    for (size_t first = 1, end = 0; end < count; first = end) {
        end = first + (first < count);
        while (end < count &&
               columns[0].width + COLUMN_GAP + total_width(columns + first, end + 1 - first) <=
                   writer->columns) {
            end++;
        }
        start_block(writer);
        if (first == 1 && table->title != NULL && put(writer, table->title) > 0) {
            end_line(writer);
        }
        write_row(writer, columns, table->columns.items, first, end);
        for (size_t i = 0; i < table->cells.count && !ferror(writer->stream); i += count) {
            write_row(writer, columns, table->cells.items + i, first, end);
        }
    }
    free(columns);
    return true;
}

bool sm_document_write_text(const sm_document *document, const sm_stored_table *only, FILE *stream)
{
    const size_t window = terminal_columns(stream);
    const size_t unwatched = document->is_listing ? SIZE_MAX : SM_LINE_COLUMNS;
    text_writer writer = {.stream = stream, .columns = window > 0 ? window : unwatched};
    if (only != NULL) {
        return write_table(&writer, only);
    }
    if (!write_lines(&writer, &document->headlines, writer.columns)) {
        return false;
    }
    write_fields(&writer, document);
    for (const sm_stored_table *table = document->first_table; table != NULL; table = table->next) {
        if (table->title != NULL && !write_table(&writer, table)) {
            return false;
        }
    }
    /* In a file or a pipe a note stays one line, for grep. */
    return write_lines(&writer, &document->notes, window > 0 ? window : SIZE_MAX);
}
