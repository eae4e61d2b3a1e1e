/* What a study found, in plain words. */
#ifndef SM_REPORT_FINDINGS_H
#define SM_REPORT_FINDINGS_H

#include "report/survey.h"

enum {
    SM_MAX_FINDINGS = 80
};

typedef struct {
    size_t workload; /* that it is about, or SM_NOWHERE if it is about the whole study */
    sm_phrase heading;
    sm_label text;
} sm_finding;

typedef struct {
    sm_finding items[SM_MAX_FINDINGS];
    size_t count;
} sm_findings;

/* The memories that a demand for DRAM bandwidth is set against are those that the figures show:
 * plots/memories.dat in the study's folder. */
sm_status sm_findings_find(const sm_survey *survey, sm_findings *findings, sm_error *error);

#endif
