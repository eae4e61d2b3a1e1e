#include "study/surrogate.h"

/* A level of 0 is the middle one, which is also what is expected before any run. */
static const double WEIGHTS[] = {0.004, 0.02, 0.1, 0.35, 0.9};
static const double NOISES[] = {0.0002, 0.002, 0.01, 0.04, 0.15};
enum {
    MIDDLE_LEVEL = 2
};
static const double LEVEL_PENALTY = 0.3; /* in log-likelihood, times the square of the level */

/* The error that all points share, against the variance of the rest. */
static const double SHARED_VARIANCE = 2;
/* Before any run, errors are taken to be of about 25%, with the weight of two runs. */
static const double FIRST_VARIANCE = 0.06, FIRST_SAMPLES = 2;

static double likeness(const sm_surrogate *self, const sm_search_place *a, const sm_search_place *b)
{
    double product = 1;
    for (size_t i = 0; i < self->feature_count; i++) {
        const float distance = fabsf(a->features[i] - b->features[i]);
        product *= 1 - self->weights[i] * (distance < 1 ? distance : 1);
    }
    return SHARED_VARIANCE + product;
}

static double dot(const double *a, const double *b, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++) {
        sum += a[i] * b[i];
    }
    return sum;
}

/* The likeness of a place to the first `count` samples, solved by the factor. Returns the variance
 * that those samples leave unexplained there. */
static double solve(const sm_surrogate *self, const sm_search_place *place, size_t count,
                    double *solved)
{
    for (size_t i = 0; i < count; i++) {
        solved[i] = (likeness(self, place, &self->places[i]) - dot(self->factor[i], solved, i)) /
                    self->factor[i][i];
    }
    const double noise = self->weights[self->feature_count];
    return fmax(SHARED_VARIANCE + 1 + noise - dot(solved, solved, count), noise);
}

/* Fits with the levels as they are, and returns the log-likelihood. */
static double fit_levels(sm_surrogate *self)
{
    double likelihood = 0;
    for (size_t i = 0; i <= self->feature_count; i++) {
        self->weights[i] =
            (i < self->feature_count ? WEIGHTS : NOISES)[MIDDLE_LEVEL + self->levels[i]];
        likelihood -= LEVEL_PENALTY * self->levels[i] * self->levels[i];
    }
    const size_t count = self->sample_count;
    for (size_t i = 0; i < count; i++) {
        double *row = self->factor[i];
        row[i] = sqrt(solve(self, &self->places[i], i, row));
        self->whitened[i] = (self->errors[i] - dot(row, self->whitened, i)) / row[i];
        likelihood -= sm_search_log(row[i]);
    }
    const double samples = (double)count + FIRST_SAMPLES;
    self->variance =
        (dot(self->whitened, self->whitened, count) + FIRST_SAMPLES * FIRST_VARIANCE) / samples;
    return likelihood - samples / 2 * sm_search_log(self->variance);
}

void sm_surrogate_fit(sm_surrogate *self)
{
    double best = fit_levels(self);
    for (size_t i = 0; i <= self->feature_count; i++) {
        const int32_t start = self->levels[i];
        int32_t kept = start;
        for (int32_t step = -1; step <= 1 && kept == start; step += 2) {
            self->levels[i] = start + step;
            const double likelihood = start + step >= -MIDDLE_LEVEL && start + step <= MIDDLE_LEVEL
                                          ? fit_levels(self)
                                          : -INFINITY;
            if (likelihood > best) {
                best = likelihood;
                kept = start + step;
            }
        }
        self->levels[i] = kept;
    }
    fit_levels(self);
}

sm_belief sm_surrogate_predict(const sm_surrogate *self, const sm_search_place *place)
{
    double solved[SM_MAX_SAMPLES];
    const double unexplained = solve(self, place, self->sample_count, solved);
    return (sm_belief){dot(solved, self->whitened, self->sample_count),
                       sqrt(self->variance * unexplained)};
}
