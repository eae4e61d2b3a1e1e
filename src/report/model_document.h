/* What the output of a run says of its model. */
#ifndef SM_REPORT_MODEL_DOCUMENT_H
#define SM_REPORT_MODEL_DOCUMENT_H

#include "base/words.h"
#include "output/document.h"
#include "sim/result.h"

/* Four digits, with the prefix that keeps them between 1 and 1000. */
sm_phrase sm_scaled(double value, const char *unit);

/* Headlines: a warning if the workload does not fit the DRAM, and then a transformer's shape, size
 * and job. */
void sm_model_headlines(sm_document *document, const sm_result *result, bool transformer);

/* Headlines on a transformer's tokens. */
void sm_model_token_lines(sm_document *document, const sm_result *result);

/* A transformer's tables: `shape`, its settings, and `model`, what it holds and does per token. */
void sm_model_tables(sm_document *document, const sm_result *result);

#endif
