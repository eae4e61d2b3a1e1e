/* How far a result could be off: a batch of runs over the constants that are fitted or assumed.
 * Each is drawn evenly from the range in its row of settings, unless the user has set it. */
#ifndef SM_SIM_UNCERTAINTY_H
#define SM_SIM_UNCERTAINTY_H

#include "sim/simulate.h"

enum {
    SM_LEAST_DRAWS = 8,
    SM_MOST_DRAWS = 100000,
    SM_MOST_CAUSES = 5,
    SM_UNSURE_FIELDS = 6
};

/* A constant that moves a field. */
typedef struct {
    size_t setting;
    double low, high;
    double effect;         /* from the low end to the high one, as a share of the field's median */
    double variance_share; /* that it explains beyond the causes before it */
} sm_cause_of_doubt;

typedef struct {
    const char *field;
    double nominal, p05, p50, p95; /* NaN if the field has no value in this run */
    sm_cause_of_doubt causes[SM_MOST_CAUSES];
    size_t cause_count;
} sm_interval;

typedef struct {
    sm_interval intervals[SM_UNSURE_FIELDS];
    int64_t runs,
        refused; /* a draw may contradict itself, as an idle power above a busy one does */
    size_t constants, held; /* that were drawn, and that the user has set */
} sm_uncertainty;

/* Equal seeds give equal results on any number of threads. Of the options it takes `threads` and
 * `progress`. */
sm_status sm_uncertainty_run(const sm_config *config, const sm_result *nominal, int64_t draws,
                             const sm_run_options *options, sm_uncertainty *uncertainty,
                             sm_error *error);

#endif
