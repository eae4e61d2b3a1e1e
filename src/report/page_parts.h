/* The longer sections of report.html. For src/report/page*.c only. */
#ifndef SM_REPORT_PAGE_PARTS_H
#define SM_REPORT_PAGE_PARTS_H

#include "report/findings.h"

#define SM_TABLE_START "<div class=\"scroll\"><table>\n"
#define SM_TABLE_END "</table></div>\n"

/* page_results.c: a few large figures of the best point, for the top of the page. */
void sm_page_figures_of_best(FILE *stream, const sm_survey *survey);

/* page_results.c */
sm_status sm_page_results(FILE *stream, const sm_survey *survey, const sm_findings *findings,
                          sm_error *error);

/* page_inputs.c */
void sm_page_inputs(FILE *stream, const sm_study *study);

#endif
