/* points.jsonl: the records of a study in the order of their finishing, and their rows in the order
 * of the points. */
#ifndef SM_STUDY_JOURNAL_H
#define SM_STUDY_JOURNAL_H

#include <time.h>

#include "study/details.h"
#include "study/record.h"

#define SM_JOURNAL_FILE "points.jsonl"

/* Start with all zeros. */
typedef struct {
    const char *folder; /* for messages */
    FILE *file;
    int64_t bytes; /* of its whole lines */
    time_t synced;
    sm_row *rows;
    size_t row_count, row_room;
    size_t sorted_count; /* the first rows, in order, and one for a point at most */
    size_t passed_over;  /* lines that are damaged, changed or of another study */
} sm_journal;

/* Opens the file, and locks it for as long as it is open if it is for `writing`. Refuses it if
 * another process has the lock. With a NULL folder the file is a nameless one. */
sm_status sm_journal_open(sm_journal *journal, const char *folder, bool writing, sm_error *error);
void sm_journal_close(sm_journal *journal);

/* Reads all rows, in place of any that it has. Of a point's records the first counts that has not
 * failed. */
sm_status sm_journal_read(sm_journal *journal, const sm_study *study, const json_t *manifest,
                          sm_error *error);

/* Adds a record in today's format for each row of format 1. Read the journal again afterwards. */
sm_status sm_journal_seal(sm_journal *journal, const sm_study *study, sm_error *error);

/* Stores a record, and takes over the row that was read from it, also on failure. From then on the
 * point survives a kill, and within seconds a power cut. One call at a time. */
sm_status sm_journal_add(sm_journal *journal, const char *line, sm_row *row, sm_error *error);

/* Puts the added rows in their places, and waits until all records are on the disk. */
sm_status sm_journal_settle(sm_journal *journal, sm_error *error);

/* Gives each point that has no row a pending one. */
sm_status sm_journal_fill(sm_journal *journal, const sm_study *study, sm_error *error);

/* A point's row among the settled ones, or NULL. */
const sm_row *sm_journal_row(const sm_journal *journal, size_t point);

/* Whether a point ran or was refused. */
bool sm_journal_has_finished(const sm_journal *journal, size_t point);

/* The details of a point that ran. Free them whatever happens. Safe on any thread. */
sm_status sm_journal_details(const sm_journal *journal, size_t point, sm_details *details,
                             sm_error *error);

#endif
