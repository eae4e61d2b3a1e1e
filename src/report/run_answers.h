/* What `run --what-if` and `run --uncertainty` add to its output. */
#ifndef SM_REPORT_RUN_ANSWERS_H
#define SM_REPORT_RUN_ANSWERS_H

#include "output/document.h"
#include "sim/resources.h"
#include "sim/uncertainty.h"

void sm_what_if_document(sm_document *document, const sm_result *base,
                         const sm_trial trials[SM_RESOURCE_COUNT]);
void sm_uncertainty_document(sm_document *document, const sm_uncertainty *uncertainty);

#endif
