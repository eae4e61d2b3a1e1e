/* report.html: findings, figures, tables, inputs and the command, in one file. */
#ifndef SM_REPORT_PAGE_H
#define SM_REPORT_PAGE_H

#include "report/figures.h"
#include "report/findings.h"

sm_status sm_page_save(const sm_survey *survey, const sm_findings *findings,
                       const sm_figures *figures, const char *path, sm_error *error);

#endif
