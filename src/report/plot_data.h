/* The data of each figure: numbers for data/NAME.dat and labels for data/NAME.gp, which
 * plots/NAME.gp reads. Users' text goes into the labels only, quoted so that it stays text. */
#ifndef SM_REPORT_PLOT_DATA_H
#define SM_REPORT_PLOT_DATA_H

#include "report/survey.h"

enum {
    SM_MOST_DOTS = 1500 /* in a figure, to bound the size of the report */
};

typedef struct {
    const sm_survey *survey; /* which has a focus */
    /* The machine and the workload of the paper's published points, or NULL. */
    const sm_config *published;
    FILE *numbers, *labels;
    sm_label caption; /* what is shown, or if `skipped` why nothing is */
    bool skipped;
} sm_plot;

/* Each is safe on any thread. */
typedef sm_status sm_plot_writer(sm_plot *plot, sm_error *error);

/* Along one axis, in plot_sweep.c. */
sm_plot_writer sm_plot_scaling, sm_plot_dram, sm_plot_delay;

/* Of all points, in plot_clouds.c. */
sm_plot_writer sm_plot_power, sm_plot_area, sm_plot_pareto, sm_plot_roofline;

/* Of single points, in plot_points.c and plot_machine.c. */
sm_plot_writer sm_plot_cycles, sm_plot_energy, sm_plot_operators, sm_plot_histogram,
    sm_plot_latency;
sm_plot_writer sm_plot_links;

/* What the writers share. */

/* `why` is "" if no one would miss the figure. */
sm_status sm_plot_skip(sm_plot *plot, const char *why);
void sm_plot_set_number(sm_plot *plot, const char *name, double value);
void sm_plot_set_text(sm_plot *plot, const char *name, const char *text);

/* Declares an array and NAME_count; then sets its elements, counted from 0 here. */
void sm_plot_array(sm_plot *plot, const char *name, size_t count);
void sm_plot_set_item(sm_plot *plot, const char *name, size_t index, const char *text);

/* Writes a line of numbers, NaN for a missing one. */
void sm_plot_row(sm_plot *plot, const double *values, size_t count);

/* Names the series for the key. */
void sm_plot_series(sm_plot *plot, const sm_series *series);

/* What the speed of the focus is counted in. */
const char *sm_plot_speed_title(const sm_survey *survey);

/* Adds to the caption the values at which a figure holds the varied dimensions not in `shown`. */
void sm_plot_note_held(sm_plot *plot, sm_dimension_set shown);

/* Whether item `index` of `count` is among about `most` evenly spread ones, the first included. */
static inline bool sm_plot_samples(size_t index, size_t count, size_t most)
{
    return index % ((count + most - 1) / most) == 0;
}

#endif
