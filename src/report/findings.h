/* What a study found, in plain words. */
#ifndef SM_REPORT_FINDINGS_H
#define SM_REPORT_FINDINGS_H

#include "report/survey.h"

enum {
    SM_MAX_FINDINGS = 320 /* every axis and rival design of every case, and the rest */
};

typedef struct {
    size_t about; /* the best point of the work that it is about; SM_NOWHERE for the whole study */
    sm_phrase heading;
    sm_label text;
} sm_finding;

/* The time that two designs spend on one operator or one cause. */
typedef struct {
    size_t best, other; /* the two points */
    bool is_operator;
    sm_phrase name;
    char largest_loss[16]; /* of an operator, on the design where it takes longer */
    double best_s, other_s;
} sm_difference;

/* Large: keep it off the stack. */
typedef struct {
    sm_finding items[SM_MAX_FINDINGS];
    size_t count;
    sm_difference *differences; /* for each pair the operators, then the causes; largest first */
    size_t difference_count;
    sm_notes notes; /* what the runs assumed or left out */
} sm_findings;

/* The memories that a demand for DRAM bandwidth is set against are those that the figures show:
 * plots/memories.dat in the study's folder. Free the findings whatever happens. */
sm_status sm_findings_find(const sm_survey *survey, sm_findings *findings, sm_error *error);
void sm_findings_free(sm_findings *findings);

/* The work that a finding is about; "" if the study has one piece only. */
sm_label sm_finding_work(const sm_survey *survey, const sm_finding *finding);

#endif
