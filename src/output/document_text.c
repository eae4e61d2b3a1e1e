/* A document as aligned text: headlines, fields, tables and notes, a blank line between them. */
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>

#include "output/document_store.h"

enum {
    COLUMN_GAP = 2
};

/* Spaces are held back until something follows them, so that no line ends in one. */
typedef struct {
    FILE *stream;
    size_t held_spaces;
    bool has_written;
} text_writer;

/* Numbers line up at the decimal point: `whole` columns before it, `fraction` from it on. */
typedef struct {
    size_t width, whole, fraction;
    bool has_text;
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

/* Off a terminal lines have no limit, so the bytes do not depend on a window. */
static size_t line_columns(FILE *stream)
{
    struct winsize window;
    const int descriptor = fileno(stream);
    const bool known =
        descriptor >= 0 && ioctl(descriptor, TIOCGWINSZ, &window) == 0 && window.ws_col > 0;
    return known ? window.ws_col : SIZE_MAX;
}

/* Breaks `text`, which it alters, at spaces; the lines after the first are indented. */
static void write_wrapped(text_writer *writer, char *text, size_t limit)
{
    size_t used = 0;
    for (bool more = true; more; text += strlen(text) + 1) {
        char *space = text + strcspn(text, " ");
        more = *space != '\0';
        *space = '\0';
        if (used > 0 && used + sm_write_printable(NULL, text) > limit) {
            end_line(writer);
            used = writer->held_spaces = COLUMN_GAP;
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
        column->width = larger(column->width, sm_write_printable(NULL, value.text));
        return;
    }
    const sm_number_text number = sm_number_readable(value);
    const size_t whole = whole_part(number.text);
    column->whole = larger(column->whole, whole);
    column->fraction = larger(column->fraction, strlen(number.text) - whole);
    column->width = larger(column->width, column->whole + column->fraction);
}

/* A column with any text in it is set to the left, and one of numbers to the right. */
static void write_cell(text_writer *writer, const column_layout *column, sm_value value)
{
    const sm_number_text number = sm_number_readable(value);
    const char *text = value.kind == SM_VALUE_TEXT ? value.text : number.text;
    size_t indent = 0;
    if (!column->has_text) {
        indent =
            column->width - (value.kind == SM_VALUE_TEXT ? sm_write_printable(NULL, text)
                                                         : whole_part(text) + column->fraction);
    }
    writer->held_spaces += indent;
    const size_t used = indent + put(writer, text);
    writer->held_spaces += column->width - used + COLUMN_GAP;
}

static void write_row(text_writer *writer, const column_layout *columns, const sm_value *values,
                      size_t count)
{
    for (size_t i = 0; i < count; i++) {
        write_cell(writer, &columns[i], values[i]);
    }
    end_line(writer);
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
    for (size_t i = 0; i < count; i++) {
        columns[i].width = sm_write_printable(NULL, table->columns.items[i].text);
    }
    for (size_t i = 0; i < table->cells.count; i++) {
        measure_cell(&columns[i % count], table->cells.items[i]);
    }
    start_block(writer);
    if (table->title != NULL && put(writer, table->title) > 0) {
        end_line(writer);
    }
    write_row(writer, columns, table->columns.items, count);
    for (size_t i = 0; i < table->cells.count && !ferror(writer->stream); i += count) {
        write_row(writer, columns, table->cells.items + i, count);
    }
    free(columns);
    return true;
}

bool sm_document_write_text(const sm_document *document, const sm_stored_table *only, FILE *stream)
{
    text_writer writer = {.stream = stream};
    if (only != NULL) {
        return write_table(&writer, only);
    }
    if (!write_lines(&writer, &document->headlines, SIZE_MAX)) {
        return false;
    }
    write_fields(&writer, document);
    for (const sm_stored_table *table = document->first_table; table != NULL; table = table->next) {
        if (table->title != NULL && !write_table(&writer, table)) {
            return false;
        }
    }
    return write_lines(&writer, &document->notes, line_columns(stream));
}
