#include "sim/uncertainty.h"

#include <gsl/gsl_qrng.h>
#include <gsl/gsl_randist.h>
#include <gsl/gsl_sort_double.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "numerics/gsl.h"
#include "sim/power.h"

/* Among a few of Sobol's points its later dimensions repeat the earlier, so only these are used. */
enum {
    SOBOL_DIMENSIONS = 4
};

/* A cause must explain this share of the variance to be named. */
static const double LEAST_SHARE = 0.01;

static const char *const fields[SM_UNSURE_FIELDS] = {
    "latency_s", "tops", "tokens_per_s", "tops_per_w", "tops_per_w_with_dram", "power_w"};

typedef struct {
    const sm_config *config;
    size_t *settings; /* the rows that are drawn */
    size_t count, draws;
    double *points; /* [constant * draws + draw], from 0 to 1 */
    double *values; /* [field * draws + draw] */
    double *basis;  /* room for one more column than a field has causes */
    sm_status *statuses;
} batch;

static double field_of(const sm_result *result, size_t field)
{
    const sm_value value = sm_result_value(result, sm_result_field_find(fields[field]));
    return value.kind == SM_VALUE_REAL && value.real > 0 ? value.real : NAN;
}

/* Each group of constants takes Sobol's points in an order of its own, and each constant is shifted
 * round by a seeded amount. */
static bool draw_group(const batch *b, size_t first, const gsl_rng *random, size_t *order)
{
    const size_t dimensions = (size_t)sm_min(SOBOL_DIMENSIONS, (int64_t)(b->count - first));
    gsl_qrng *sobol = gsl_qrng_alloc(gsl_qrng_sobol, (unsigned)dimensions);
    double shifts[SOBOL_DIMENSIONS];
    double point[SOBOL_DIMENSIONS] = {0}; /* GSL leaves out the first, which is this one */
    for (size_t i = 0; i < dimensions; i++) {
        shifts[i] = gsl_rng_uniform(random);
    }
    gsl_ran_shuffle(random, order, b->draws, sizeof *order);
    for (size_t draw = 0; sobol != NULL && draw < b->draws; draw++) {
        for (size_t i = 0; i < dimensions; i++) {
            b->points[(first + i) * b->draws + order[draw]] = fmod(point[i] + shifts[i], 1);
        }
        gsl_qrng_get(sobol, point);
    }
    gsl_qrng_free(sobol);
    return sobol != NULL;
}

static sm_status draw_points(const batch *b, sm_error *error)
{
    sm_gsl_never_abort();
    const uint64_t seed = (uint64_t)b->config->settings.seed;
    gsl_rng *random = gsl_rng_alloc(gsl_rng_taus2);
    size_t *order = calloc(b->draws, sizeof *order);
    bool drawn = random != NULL && order != NULL;
    for (size_t i = 0; drawn && i < b->draws; i++) {
        order[i] = i;
    }
    if (drawn) {
        gsl_rng_set(random, (uint32_t)(seed ^ seed >> 32) + 1UL);
    }

    for (size_t first = 0; drawn && first < b->count; first += SOBOL_DIMENSIONS) {
        drawn = draw_group(b, first, random, order);
    }
    gsl_rng_free(random);
    free(order);
    return drawn ? SM_OK : SM_NO_MEMORY(error);
}

static sm_status run_draw(const batch *b, size_t draw, sm_error *error)
{
    sm_config config = *b->config;
    for (size_t i = 0; i < b->count; i++) {
        const sm_setting *row = sm_settings_row(b->settings[i]);
        const double value = (row->low + (row->high - row->low) * b->points[i * b->draws + draw]) *
                             sm_power_clock_factor(&b->config->settings, b->settings[i]);
        memcpy((char *)&config.settings + row->offset, &value, sizeof value);
    }
    sm_result result;
    SM_TRY(sm_simulate(&config, &(sm_run_options){.threads = 1}, &result, error));
    for (size_t field = 0; field < SM_UNSURE_FIELDS; field++) {
        b->values[field * b->draws + draw] = field_of(&result, field);
    }
    sm_result_free(&result);
    return SM_OK;
}

static double dot(const double *a, const double *b, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++) {
        sum += a[i] * b[i];
    }
    return sum;
}

/* Takes out of `column` what the first `count` columns of the basis, which are orthogonal, explain.
 */
static void project_out(const batch *b, size_t runs, size_t count, double *column)
{
    for (const double *known = b->basis; known < b->basis + count * b->draws; known += b->draws) {
        const double part = dot(column, known, runs) / dot(known, known, runs);
        for (size_t i = 0; i < runs; i++) {
            column[i] -= part * known[i];
        }
    }
}

/* The next column of the basis for a constant. Returns its squared length. */
static double set_column(const batch *b, size_t runs, size_t count, size_t constant)
{
    double *column = b->basis + count * b->draws;
    memcpy(column, b->points + constant * b->draws, runs * sizeof *column);
    project_out(b, runs, count, column);
    return dot(column, column, runs);
}

/* A linear fit that takes one constant at a time, while the best explains more than the best of so
 * many would by chance. It uses up `values`. */
static void find_causes(const batch *b, size_t runs, double *values, sm_interval *interval)
{
    for (size_t i = 0; i < runs; i++) {
        b->basis[i] = 1;
    }
    project_out(b, runs, 1, values);
    const double total = dot(values, values, runs);
    const double chance = 2 * log(10 * (double)b->count);
    for (size_t count = 1; count <= SM_MOST_CAUSES && count + 2 < runs &&
                           total > 1e-18 * interval->p50 * interval->p50;
         count++) {
        const double *column = b->basis + count * b->draws;
        size_t best = 0;
        double explained = 0;
        for (size_t i = 0; i < b->count; i++) {
            const double length = set_column(b, runs, count, i);
            const double part = length > 1e-9 ? pow(dot(column, values, runs), 2) / length : 0;
            best = part > explained ? i : best;
            explained = fmax(explained, part);
        }
        const double noise = (dot(values, values, runs) - explained) / (double)(runs - count - 1);
        if (explained < LEAST_SHARE * total || explained < chance * noise) {
            return;
        }
        const sm_setting *row = sm_settings_row(b->settings[best]);
        const double length = set_column(b, runs, count, best);
        interval->causes[interval->cause_count++] = (sm_cause_of_doubt){
            b->settings[best], row->low, row->high,
            dot(column, values, runs) / length / interval->p50, explained / total};
        project_out(b, runs, count + 1, values);
    }
}

/* Moves the draws that ran to the front of every column, and counts them. */
static size_t keep_runs(const batch *b)
{
    size_t runs = 0;
    for (size_t draw = 0; draw < b->draws; draw++) {
        for (size_t i = 0; i < b->count; i++) {
            b->points[i * b->draws + runs] = b->points[i * b->draws + draw];
        }
        for (size_t i = 0; i < SM_UNSURE_FIELDS; i++) {
            b->values[i * b->draws + runs] = b->values[i * b->draws + draw];
        }
        runs += b->statuses[draw] == SM_OK;
    }
    return runs;
}

static void summarise(const batch *b, size_t runs, size_t field, sm_interval *interval)
{
    double *values = b->values + field * b->draws;
    double *sorted = memcpy(b->basis, values, runs * sizeof *values);
    gsl_sort(sorted, 1, runs);
    interval->p05 = gsl_stats_quantile_from_sorted_data(sorted, 1, runs, 0.05);
    interval->p50 = gsl_stats_quantile_from_sorted_data(sorted, 1, runs, 0.50);
    interval->p95 = gsl_stats_quantile_from_sorted_data(sorted, 1, runs, 0.95);
    find_causes(b, runs, values, interval);
}

static sm_status run_batch(const batch *b, const sm_run_options *options,
                           sm_uncertainty *uncertainty, sm_error *error)
{
    SM_TRY(draw_points(b, error));
    size_t finished = 0;
#pragma omp parallel for schedule(dynamic) num_threads(options->threads)
    for (size_t draw = 0; draw < b->draws; draw++) {
        sm_error ignored;
        b->statuses[draw] = run_draw(b, draw, &ignored);
#pragma omp critical(sm_uncertainty_progress)
        if (options->progress != NULL) {
            options->progress(options->progress_context, (double)++finished / (double)b->draws);
        }
    }
    size_t failed = b->draws;
    size_t refused = 0;
    for (size_t draw = b->draws; draw-- > 0;) {
        refused += b->statuses[draw] != SM_OK;
        failed = b->statuses[draw] == SM_FAILED ? draw : failed;
    }
    for (size_t draw = 0; failed == b->draws && 2 * refused > b->draws && draw < b->draws; draw++) {
        failed = b->statuses[draw] != SM_OK ? draw : failed;
    }
    if (failed < b->draws) {
        const sm_status status = run_draw(b, failed, error); /* once more, for its message */
        sm_error_prefix(error, "--uncertainty, draw %zu: ", failed + 1);
        return status != SM_OK ? status : SM_NO_MEMORY(error);
    }
    const size_t runs = keep_runs(b);
    uncertainty->runs = (int64_t)runs;
    uncertainty->refused = (int64_t)refused;
    for (size_t field = 0; field < SM_UNSURE_FIELDS; field++) {
        if (!isnan(uncertainty->intervals[field].nominal)) {
            summarise(b, runs, field, &uncertainty->intervals[field]);
        }
    }
    return SM_OK;
}

sm_status sm_uncertainty_run(const sm_config *config, const sm_result *nominal, int64_t draws,
                             const sm_run_options *options, sm_uncertainty *uncertainty,
                             sm_error *error)
{
    *uncertainty = (sm_uncertainty){0};
    for (size_t field = 0; field < SM_UNSURE_FIELDS; field++) {
        uncertainty->intervals[field] = (sm_interval){.field = fields[field],
                                                      .nominal = field_of(nominal, field),
                                                      .p05 = NAN,
                                                      .p50 = NAN,
                                                      .p95 = NAN};
    }
    batch b = {.config = config,
               .settings = calloc(sm_settings_count(), sizeof *b.settings),
               .draws = (size_t)draws};
    for (size_t i = 0; b.settings != NULL && i < sm_settings_count(); i++) {
        const bool unsure = sm_settings_row(i)->high > 0;
        const bool drawn = unsure && sm_settings_is_default(&config->settings, i);
        b.settings[b.count] = i;
        b.count += drawn;
        uncertainty->held += unsure && !drawn;
    }
    uncertainty->constants = b.count;
    b.points = calloc((b.count + SM_UNSURE_FIELDS + SM_MOST_CAUSES + 1) * b.draws, sizeof(double));
    b.statuses = calloc(b.draws, sizeof *b.statuses);
    sm_status status = SM_OK;
    if (b.settings == NULL || b.points == NULL || b.statuses == NULL) {
        status = SM_NO_MEMORY(error);
    } else {
        b.values = b.points + b.count * b.draws;
        b.basis = b.values + SM_UNSURE_FIELDS * b.draws;
        status = run_batch(&b, options, uncertainty, error);
    }
    free(b.settings);
    free(b.points);
    free(b.statuses);
    return status;
}
