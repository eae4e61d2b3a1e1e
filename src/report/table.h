/* A study as a table with a row for each point: in full for programs, and in brief for people. */
#ifndef SM_REPORT_TABLE_H
#define SM_REPORT_TABLE_H

#include "report/survey.h"

typedef enum {
    SM_COLUMN_POINT,
    SM_COLUMN_DIMENSION,
    SM_COLUMN_STATUS,
    SM_COLUMN_REASON,
    SM_COLUMN_FIELD
} sm_column_kind;

typedef struct {
    sm_column_kind kind;
    size_t index; /* of the dimension or the field */
} sm_column;

typedef enum {
    SM_TABLE_FULL,    /* the point's number, the varied keys, status, reason and every field */
    SM_TABLE_PAGE,    /* what is varied, and the fields that a page has room for */
    SM_TABLE_TERMINAL /* the same for a terminal, with the status if a point did not run */
} sm_table_kind;

typedef struct {
    const sm_survey *survey;
    size_t count;
    sm_column *columns;
    const char **names;
    sm_value *values; /* of the row that was read last */
} sm_table;

/* Free the table whatever happens. */
sm_status sm_table_create(sm_table *table, const sm_survey *survey, sm_table_kind kind,
                          sm_error *error);
void sm_table_free(sm_table *table);

/* A value for each column, valid until the next call. */
const sm_value *sm_table_row(sm_table *table, size_t point);

/* Writes the full table to results.csv. */
sm_status sm_table_save(const sm_survey *survey, sm_error *error);

#endif
