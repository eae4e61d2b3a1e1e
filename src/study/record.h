/* A point's record: the line of JSON that points.jsonl holds and ranks send.
 *
 * Every result passes through its record, so a point gives the same row whether it ran here, on
 * another rank or before a kill. A record names its point by values and not by number, so it stays
 * true when the study is extended. Its checksum covers its text and its stored input. */
#ifndef SM_STUDY_RECORD_H
#define SM_STUDY_RECORD_H

#include "sim/simulate.h"
#include "study/manifest.h"

typedef enum {
    SM_POINT_PENDING,
    SM_POINT_OK,
    SM_POINT_REFUSED, /* these settings cannot run */
    SM_POINT_FAILED   /* the run went wrong, and a resumed study tries it again */
} sm_point_status;

const char *sm_point_status_name(sm_point_status status);

/* What the tables need of a record. */
typedef struct {
    size_t point;
    sm_point_status status;
    /* One for each field; if the point did not run, only what names it is set. The block also holds
     * all the row's text. */
    sm_value *values;
    const char *reason;  /* NULL unless the point was refused or failed */
    const char *version; /* of the softmesh that computed it; NULL while it is pending */
    const char *notes;   /* what the run assumed or left out, each ended by a line feed */
    bool sealed;         /* it has a checksum, which those of format 1 lack */
    int64_t offset;      /* where the record is in points.jsonl */
    size_t bytes;
} sm_row;

void sm_row_free(sm_row *row);

/* The row of a point that has not run. */
sm_status sm_row_pending(const sm_study *study, size_t point, sm_row *row, sm_error *error);

/* These three return a record, ended by a line feed, for the caller to free; NULL only if there is
 * no memory for it. They are safe on any thread. */

/* Runs a point. One that cannot run has a record too. */
char *sm_record_run(const sm_study *study, size_t point, const sm_run_options *options);

char *sm_record_of_result(const sm_study *study, size_t point, const sm_result *result);

/* The record of format 1 that `row` was read from, in today's format. */
char *sm_record_seal(const sm_study *study, const sm_row *row, const char *line);

/* Gives SM_BAD_INPUT, and nothing to free, for a line that is not a whole record of this study. */
sm_status sm_record_read(const sm_study *study, const json_t *manifest, const char *line,
                         size_t bytes, sm_row *row, sm_error *error);

#endif
