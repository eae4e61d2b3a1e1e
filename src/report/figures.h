/* A study's figures: their scripts, their data, and gnuplot's drawings of them. */
#ifndef SM_REPORT_FIGURES_H
#define SM_REPORT_FIGURES_H

#include "report/survey.h"

enum {
    SM_MAX_FIGURES = 16
};

typedef enum {
    SM_FIGURE_SKIPPED, /* the study has nothing for it; the caption says why, if that is not plain
                        */
    SM_FIGURE_DATA,    /* its data is written, but gnuplot is missing or was not wanted */
    SM_FIGURE_SVG,     /* gnuplot could not draw the PDF */
    SM_FIGURE_DRAWN,
    SM_FIGURE_FAILED
} sm_figure_state;

typedef struct {
    const char *name, *title;
    sm_figure_state state;
    sm_label caption;
    sm_error error; /* if it or its PDF failed */
} sm_figure;

typedef struct {
    sm_figure items[SM_MAX_FIGURES];
    size_t count;
} sm_figures;

typedef struct {
    const char *scripts; /* the folder of the shipped plots */
    /* The machine and the workload of the paper's published points, or NULL. */
    const sm_config *published;
    int32_t threads;
    bool draw; /* false writes the data alone */
} sm_figure_options;

/* Copies the scripts and their tables into the study's plots/. Files that are there are kept, since
 * the user may have edited them; scripts for another layout of the data are moved aside. */
sm_status sm_figures_copy_scripts(const sm_folder *folder, const char *scripts, sm_notes *messages,
                                  sm_error *error);

/* A figure that fails is marked so, and the others go on. */
void sm_figures_make(const sm_survey *survey, const sm_figure_options *options, sm_figures *figures,
                     sm_notes *messages);

#endif
