/* The sentences under a run's result: why it is slow, and what it rests on. */
#ifndef SM_REPORT_RUN_NOTES_H
#define SM_REPORT_RUN_NOTES_H

#include "output/document.h"
#include "sim/result.h"

/* The advice is a guess from the result alone, so it is left out where the resources were measured.
 */
void sm_run_notes(sm_document *document, const sm_result *result, bool with_advice);

#endif
