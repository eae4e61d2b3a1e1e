/* The folder that `softmesh noc -o` writes: report.html, its figures, and its tables as CSV. */
#ifndef SM_REPORT_NOC_PAGE_H
#define SM_REPORT_NOC_PAGE_H

#include "report/noc_document.h"

/* Refuses a folder with a report.html that is not from this command. */
sm_status sm_noc_page_check(const char *folder, sm_error *error);

/* Makes the folder. For findings whose document is complete, with curves or a replay. */
sm_status sm_noc_page_write(const char *folder, const sm_noc_findings *findings, sm_error *error);

#endif
