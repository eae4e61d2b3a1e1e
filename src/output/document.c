#include "output/document.h"

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "output/document_store.h"

enum {
    TEXT_BLOCK_BYTES = 16384
};

/* Text is kept in blocks that never move, so that values can point into them. */
typedef struct sm_text_block {
    struct sm_text_block *previous;
    size_t used, capacity;
    char bytes[];
} text_block;

static bool is_usable(const sm_document *document)
{
    return document != NULL && !document->out_of_memory;
}

static char *reserve_text(sm_document *document, size_t bytes)
{
    text_block *block = document->text;
    if (block == NULL || block->capacity - block->used < bytes) {
        const size_t capacity = bytes > TEXT_BLOCK_BYTES ? bytes : TEXT_BLOCK_BYTES;
        block = malloc(sizeof *block + capacity);
        if (block == NULL) {
            document->out_of_memory = true;
            return NULL;
        }
        *block = (text_block){.previous = document->text, .capacity = capacity};
        document->text = block;
    }
    block->used += bytes;
    return block->bytes + block->used - bytes;
}

static const char *keep_text(sm_document *document, const char *text)
{
    if (text == NULL) {
        return NULL;
    }
    const size_t bytes = strlen(text) + 1;
    char *copy = reserve_text(document, bytes);
    return copy != NULL ? memcpy(copy, text, bytes) : NULL;
}

static void append_borrowed(sm_document *document, sm_value_list *list, sm_value value)
{
    if (list->count == list->capacity) {
        const size_t capacity = list->capacity + list->capacity / 2 + 16;
        sm_value *items = realloc(list->items, capacity * sizeof *items);
        if (items == NULL) {
            document->out_of_memory = true;
            return;
        }
        list->items = items;
        list->capacity = capacity;
    }
    list->items[list->count++] = value;
}

static void append(sm_document *document, sm_value_list *list, sm_value value)
{
    if (value.kind == SM_VALUE_TEXT) {
        value = value.text != NULL ? sm_text(keep_text(document, value.text)) : sm_none();
    }
    append_borrowed(document, list, value);
}

SM_PRINTF(3, 0)
static void append_formatted(sm_document *document, sm_value_list *list, const char *format,
                             va_list arguments)
{
    va_list again;
    va_copy(again, arguments);
    const int length = vsnprintf(NULL, 0, format, arguments);
    char *text = length >= 0 ? reserve_text(document, (size_t)length + 1) : NULL;
    if (text != NULL) {
        (void)vsnprintf(text, (size_t)length + 1, format, again);
        append_borrowed(document, list, sm_text(text));
    } else {
        document->out_of_memory = true;
    }
    va_end(again);
}

sm_document *sm_document_create(void)
{
    return calloc(1, sizeof(sm_document));
}

void sm_document_as_listing(sm_document *document)
{
    if (document != NULL) {
        document->is_listing = true;
    }
}

void sm_document_destroy(sm_document *document)
{
    if (document == NULL) {
        return;
    }
    while (document->first_table != NULL) {
        sm_stored_table *table = document->first_table;
        document->first_table = table->next;
        free(table->columns.items);
        free(table->cells.items);
        free(table);
    }
    while (document->text != NULL) {
        text_block *block = document->text;
        document->text = block->previous;
        free(block);
    }
    free(document->field_names.items);
    free(document->field_values.items);
    free(document->field_in_text.items);
    free(document->headlines.items);
    free(document->notes.items);
    free(document);
}

static void add_field(sm_document *document, const char *name, sm_value value, bool in_text)
{
    if (is_usable(document)) {
        append(document, &document->field_names, sm_text(name));
        append(document, &document->field_values, value);
        append(document, &document->field_in_text, sm_bool(in_text));
    }
}

void sm_document_field(sm_document *document, const char *name, sm_value value)
{
    add_field(document, name, value, true);
}

void sm_document_data_field(sm_document *document, const char *name, sm_value value)
{
    add_field(document, name, value, false);
}

void sm_document_headline(sm_document *document, const char *format, ...)
{
    if (is_usable(document)) {
        va_list arguments;
        va_start(arguments, format);
        append_formatted(document, &document->headlines, format, arguments);
        va_end(arguments);
    }
}

void sm_document_note(sm_document *document, const char *format, ...)
{
    if (is_usable(document)) {
        va_list arguments;
        va_start(arguments, format);
        append_formatted(document, &document->notes, format, arguments);
        va_end(arguments);
    }
}

void sm_document_table(sm_document *document, const char *name, const char *title,
                       const char *const *columns, size_t column_count)
{
    if (!is_usable(document)) {
        return;
    }
    sm_stored_table *table = calloc(1, sizeof *table);
    if (table == NULL) {
        document->out_of_memory = true;
        return;
    }
    if (document->last_table != NULL) {
        document->last_table->next = table;
    } else {
        document->first_table = table;
    }
    document->last_table = table;
    table->name = keep_text(document, name);
    table->title = keep_text(document, title);
    for (size_t i = 0; i < column_count; i++) {
        append(document, &table->columns, sm_text(columns[i]));
    }
}

void sm_document_row(sm_document *document, const sm_value *values)
{
    if (!is_usable(document) || document->last_table == NULL) {
        return;
    }
    sm_stored_table *table = document->last_table;
    for (size_t i = 0; i < table->columns.count; i++) {
        append(document, &table->cells, values[i]);
    }
}

static void write_csv(const sm_document *document, const sm_stored_table *only, FILE *stream)
{
    const sm_value_list *header = only != NULL ? &only->columns : &document->field_names;
    const sm_value_list *cells = only != NULL ? &only->cells : &document->field_values;
    sm_write_csv_row(stream, header->items, header->count);
    for (size_t i = 0; i < cells->count && !ferror(stream); i += header->count) {
        sm_write_csv_row(stream, cells->items + i, header->count);
    }
}

static sm_status write_document(const sm_document *document, sm_format format,
                                const sm_stored_table *only, FILE *stream, sm_error *error)
{
    bool had_memory = true;
    errno = 0;
    if (format == SM_FORMAT_CSV) {
        write_csv(document, only, stream);
    } else if (format == SM_FORMAT_JSON) {
        had_memory = sm_document_write_json(document, only, stream);
    } else {
        had_memory = sm_document_write_text(document, only, stream);
    }
    if (fflush(stream) != 0 || ferror(stream)) {
        return SM_FAIL(error, "cannot write the results: %s", strerror(errno != 0 ? errno : EIO));
    }
    return had_memory ? SM_OK : SM_NO_MEMORY(error);
}

static sm_status refuse_table(const sm_document *document, const char *name, sm_error *error)
{
    char names[512] = "";
    for (const sm_stored_table *table = document->first_table; table != NULL; table = table->next) {
        if (table->name != NULL) {
            const size_t used = strlen(names);
            (void)snprintf(names + used, sizeof names - used, "%s%s", used > 0 ? ", " : "",
                           table->name);
        }
    }
    if (names[0] == '\0') {
        return SM_REFUSE(error, "there is no table \"%s\"; this result has no tables", name);
    }
    return SM_REFUSE(error, "there is no table \"%s\"; expected one of: %s", name, names);
}

sm_status sm_document_write_table(const sm_document *document, sm_format format, const char *name,
                                  FILE *stream, sm_error *error)
{
    if (!is_usable(document)) {
        return SM_NO_MEMORY(error);
    }
    for (const sm_stored_table *table = document->first_table; table != NULL; table = table->next) {
        if (table->name != NULL && strcmp(table->name, name) == 0) {
            return write_document(document, format, table, stream, error);
        }
    }
    return refuse_table(document, name, error);
}

sm_status sm_document_write(const sm_document *document, sm_format format, const char *csv_table,
                            FILE *stream, sm_error *error)
{
    if (format == SM_FORMAT_CSV && csv_table != NULL) {
        return sm_document_write_table(document, format, csv_table, stream, error);
    }
    if (!is_usable(document)) {
        return SM_NO_MEMORY(error);
    }
    return write_document(document, format, NULL, stream, error);
}
