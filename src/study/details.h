/* The bulky rest of a record, which is read for a few points only. */
#ifndef SM_STUDY_DETAILS_H
#define SM_STUDY_DETAILS_H

#include <jansson.h>

#include "sim/result.h"

enum {
    SM_STORED_OPERATORS = 256 /* of a workload with more, the longest */
};

/* The text is borrowed from the details. */
typedef struct {
    const char *name, *largest_loss;
    int64_t cycles, loss_cycles, ops, dram_bytes;
} sm_stored_operator;

/* What a record does not have is zero. */
typedef struct {
    double delay_low, delay_high;
    int64_t delay_counts[SM_DELAY_BINS];
    int64_t *link_flits; /* as in sm_result */
    size_t link_count;
    sm_stored_operator *operators;
    size_t operator_count;
    json_t *record;
} sm_details;

/* Writes members of a JSON object, each after a comma. False if memory ran out. */
bool sm_details_write(FILE *stream, const sm_result *result);

/* Free the details whatever happens. */
sm_status sm_details_read(const char *line, size_t bytes, sm_details *details, sm_error *error);
void sm_details_free(sm_details *details);

#endif
