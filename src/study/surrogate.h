/* How far the estimate of one field is from a real run, learnt from the runs so far: a Gaussian
 * process over the places of points.
 *
 * Two points are alike by the product, over their features, of 1 - weight x distance. That is not
 * smooth, and nor is the fit of tiles to a machine. The weights are those under which the runs are
 * likeliest, so a setting that the estimate gets right soon counts for little. Equal runs give
 * equal bits on any processor, which a tuned BLAS would not promise. */
#ifndef SM_STUDY_SURROGATE_H
#define SM_STUDY_SURROGATE_H

#include <math.h>

#include "study/study.h"

enum {
    SM_MAX_FEATURES = SM_MAX_AXES + 2,
    SM_MAX_SAMPLES = 160
};

/* Features that are 1 or more apart are as unlike as can be. */
typedef struct {
    float features[SM_MAX_FEATURES];
} sm_search_place;

typedef struct {
    double mean, deviation;
} sm_belief;

/* Large: keep it off the stack. Start with all zeros and set `feature_count`. */
typedef struct {
    size_t feature_count, sample_count;
    sm_search_place places[SM_MAX_SAMPLES];
    double errors[SM_MAX_SAMPLES];
    /* Set by sm_surrogate_fit. */
    int32_t levels[SM_MAX_FEATURES + 1]; /* of each feature's weight, and then of the noise */
    double weights[SM_MAX_FEATURES + 1];
    double factor[SM_MAX_SAMPLES][SM_MAX_SAMPLES]; /* Cholesky's, of the samples' likeness */
    double whitened[SM_MAX_SAMPLES];               /* the errors, solved by it */
    double variance;
} sm_surrogate;

/* Learns from the samples, which may be none, going on from the weights of the last fit. */
void sm_surrogate_fit(sm_surrogate *self);

sm_belief sm_surrogate_predict(const sm_surrogate *self, const sm_search_place *place);

/* A logarithm without the last bits, in which libraries differ. What is not positive is very small.
 */
static inline double sm_search_log(double value)
{
    return (float)log(fmax(value, 1e-30));
}

#endif
