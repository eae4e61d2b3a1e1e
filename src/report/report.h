/* Everything that is made from a stored study: results.csv, the figures, report.html, and what a
 * command prints. */
#ifndef SM_REPORT_REPORT_H
#define SM_REPORT_REPORT_H

#include <limits.h>

#include "output/document.h"
#include "report/figures.h"
#include "report/findings.h"

/* Large: keep it off the stack. Start with all zeros, and free it whatever happens. */
typedef struct {
    sm_survey survey;
    sm_findings findings;
    sm_figures figures;
    sm_notes messages; /* what the user should be told besides */
    char page[PATH_MAX];
} sm_report;

/* Writes the files into the study's folder. A figure that fails is marked so in `figures`. */
sm_status sm_report_write(sm_report *report, const sm_folder *folder,
                          const sm_figure_options *options, sm_error *error);
void sm_report_free(sm_report *report);

/* Adds the best point's fields, the tables and the findings. With `brief` the tables are for
 * people. */
sm_status sm_report_document(const sm_report *report, bool brief, sm_document *document,
                             sm_error *error);

#endif
