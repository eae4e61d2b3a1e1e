/* What `softmesh run` prints of a result. */
#ifndef SM_REPORT_RUN_DOCUMENT_H
#define SM_REPORT_RUN_DOCUMENT_H

#include "output/document.h"
#include "sim/result.h"

/* `transformer` is false for a list of operators. */
void sm_run_document(sm_document *document, const sm_result *result, bool transformer);

#endif
