/* A study as a table with a row for each point: in full for programs, and in brief for people.
 *
 *     sm_survey_create(&survey, &folder, error);
 *     sm_table_create(&table, &survey, SM_TABLE_FULL, error);
 *     for (size_t i = 0; i < survey.row_count; i++) sm_table_row(&table, survey.rows[i].point);
 */
#ifndef SM_REPORT_TABLE_H
#define SM_REPORT_TABLE_H

#include "report/survey.h"

typedef enum {
    SM_COLUMN_POINT,
    SM_COLUMN_DIMENSION,
    SM_COLUMN_STATUS,
    SM_COLUMN_REASON,
    SM_COLUMN_FIELD,
    SM_COLUMN_QUALIFIES,
    SM_COLUMN_VERSION,
    SM_COLUMN_NOTES
} sm_column_kind;

typedef struct {
    sm_column_kind kind;
    size_t index; /* of the dimension or the field */
} sm_column;

typedef enum {
    SM_TABLE_FULL, /* that of results.csv */
    SM_TABLE_PAGE, /* what is varied, and the fields that matter most for the work and the goal */
    SM_TABLE_TERMINAL /* as many of those as 80 columns hold, and the status if a point did not run
                       */
} sm_table_kind;

typedef struct {
    const sm_survey *survey;
    size_t count;
    sm_column *columns;
    const char **names;
    sm_value *values; /* of the row that was read last */
    char *notes;      /* likewise */
} sm_table;

/* Free the table whatever happens. */
sm_status sm_table_create(sm_table *table, const sm_survey *survey, sm_table_kind kind,
                          sm_error *error);
void sm_table_free(sm_table *table);

/* A value for each column of a point that has a row, valid until the next call. */
const sm_value *sm_table_row(sm_table *table, size_t point);

enum {
    SM_TOP_ROWS = 10,
    SM_MOST_PRINTED_ROWS = 32 /* of a sweep with a goal; past it the best ones are printed */
};

/* The best of the focus's rivals, in order. Returns how many there are. */
size_t sm_table_top(const sm_survey *survey, size_t points[SM_TOP_ROWS]);

/* Writes the full table to results.csv. */
sm_status sm_table_save(const sm_survey *survey, sm_error *error);

#endif
