/* A document as JSON: a line for each field and each row. Rows are streamed, since a tree of a
 * million objects would take far more memory than the table itself. */
#include "output/document_store.h"

typedef struct {
    FILE *stream;
    size_t member_count;
    bool had_memory;
} json_writer;

static void write_value(json_writer *writer, sm_value value)
{
    writer->had_memory &= sm_write_json_value(writer->stream, value);
}

static void start_member(json_writer *writer, sm_value name)
{
    (void)fputs(writer->member_count++ > 0 ? ",\n  " : "\n  ", writer->stream);
    write_value(writer, name);
    (void)fputs(": ", writer->stream);
}

static void start_element(json_writer *writer, size_t index)
{
    (void)fputs(index > 0 ? ",\n    " : "[\n    ", writer->stream);
}

static void end_array(json_writer *writer, size_t count)
{
    (void)fputs(count > 0 ? "\n  ]" : "[]", writer->stream);
}

static void write_table(json_writer *writer, const sm_stored_table *table)
{
    start_member(writer, sm_text(table->name));
    const size_t width = table->columns.count;
    for (size_t first = 0; first < table->cells.count && !ferror(writer->stream); first += width) {
        start_element(writer, first);
        for (size_t column = 0; column < width; column++) {
            (void)fputs(column > 0 ? ", " : "{", writer->stream);
            write_value(writer, table->columns.items[column]);
            (void)fputs(": ", writer->stream);
            write_value(writer, table->cells.items[first + column]);
        }
        (void)putc('}', writer->stream);
    }
    end_array(writer, table->cells.count);
}

static void write_members(json_writer *writer, const sm_document *document)
{
    for (size_t i = 0; i < document->field_names.count; i++) {
        start_member(writer, document->field_names.items[i]);
        write_value(writer, document->field_values.items[i]);
    }
    for (const sm_stored_table *table = document->first_table; table != NULL; table = table->next) {
        if (table->name != NULL) {
            write_table(writer, table);
        }
    }
    start_member(writer, sm_text("notes"));
    for (size_t i = 0; i < document->notes.count; i++) {
        start_element(writer, i);
        write_value(writer, document->notes.items[i]);
    }
    end_array(writer, document->notes.count);
}

bool sm_document_write_json(const sm_document *document, const sm_stored_table *only, FILE *stream)
{
    json_writer writer = {.stream = stream, .had_memory = true};
    (void)putc('{', stream);
    if (only != NULL) {
        write_table(&writer, only);
    } else {
        write_members(&writer, document);
    }
    (void)fputs("\n}\n", stream);
    return writer.had_memory;
}
