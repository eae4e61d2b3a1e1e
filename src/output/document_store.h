/* What a document holds. For src/output/document*.c only. */
#ifndef SM_OUTPUT_DOCUMENT_STORE_H
#define SM_OUTPUT_DOCUMENT_STORE_H

#include "output/document.h"

/* A growing array of values, whose text the document owns. */
typedef struct {
    sm_value *items;
    size_t count, capacity;
} sm_value_list;

typedef struct sm_stored_table {
    struct sm_stored_table *next;
    const char *name, *title; /* either may be NULL */
    sm_value_list columns;    /* their names */
    sm_value_list cells;      /* row after row */
} sm_stored_table;

struct sm_document {
    sm_value_list field_names, field_values, field_in_text;
    sm_value_list headlines, notes;
    sm_stored_table *first_table, *last_table;
    struct sm_text_block *text;
    bool is_listing, out_of_memory;
};

/* Write the whole document, or `only` if that is not NULL. False if memory ran out. */
bool sm_document_write_text(const sm_document *document, const sm_stored_table *only, FILE *stream);
bool sm_document_write_json(const sm_document *document, const sm_stored_table *only, FILE *stream);

#endif
