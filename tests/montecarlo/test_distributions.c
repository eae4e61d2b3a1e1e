/* The sampled delays against closed forms and an independent simulation. Sampling errors are
 * allowed four standard errors. */
#include <gsl/gsl_cdf.h>
#include <gsl/gsl_statistics.h>
#include <math.h>
#include <stdlib.h>

#include "support.h"

static double standard_error(const sm_delay_summary *summary)
{
    return summary->stddev / sqrt((double)summary->trials);
}

/* From a separate NumPy program, with a standard error below 0.0003, or 0.0007 at 32x32. */
static void square_meshes_match_the_numpy_reference(void **state)
{
    (void)state;
    static const struct {
        int64_t side;
        double mean, stddev, p99;
    } table[] = {
        {2, 37.0 / 60, 0.1675, 0.950}, {3, 1.3067, 0.2143, 1.774},    {4, 2.0189, 0.2452, 2.567},
        {5, 2.7427, 0.2692, 3.352},    {6, 3.4733, 0.2892, 4.134},    {7, 4.2090, 0.3061, 4.913},
        {8, 4.9482, 0.3212, 5.691},    {16, 10.9315, 0.4058, 11.891}, {32, 23.034, 0.5056, 24.246},
    };
    for (size_t i = 0; i < SM_COUNT(table); i++) {
        const int64_t side = table[i].side;
        const sm_settings settings = experiment(side, side, side < 16 ? 1 << 20 : 1 << 18, 0);
        const sm_delay_summary summary = summary_of(&settings, 0, 1);
        const double error = hypot(standard_error(&summary), side < 32 ? 0.0003 : 0.0007);
        assert_near(summary.mean, table[i].mean, 4 * error);
        assert_near(summary.stddev, table[i].stddev, 4 * error / sqrt(2));
        /* Near a normal distribution, the 99th percentile has 3.7 times the mean's error. */
        assert_near(summary.p99, table[i].p99, 4 * 3.7 * error);
    }
}

/* 2x2 is the larger of two independent sums of two delays. With uniform delays its mean is 37/60,
 * and with exponential ones 11/4 of a delay's. */
static void two_by_two_has_its_exact_mean(void **state)
{
    (void)state;
    const sm_settings uniform = experiment(2, 2, 1 << 24, 0);
    sm_delay_summary summary = summary_of(&uniform, 0, 1);
    assert_near(summary.mean, 37.0 / 60, 4 * standard_error(&summary));
    const sm_settings exponential = experiment(2, 2, 1 << 21, 1);
    summary = summary_of(&exponential, 0, 1);
    assert_near(summary.mean, 0.25 * 11 / 4, 4 * standard_error(&summary));
}

/* A line has one path, so any correlation between its edges would show in the variance. */
static void a_line_is_a_sum_of_independent_delays(void **state)
{
    (void)state;
    sm_settings settings = experiment(1, 49, 1 << 19, 0);
    settings.mean_delay_cycles = 1.5;
    const sm_delay_summary summary = summary_of(&settings, 0, 1);
    assert_near(summary.mean, 48 * 1.5, 4 * standard_error(&summary));
    assert_near(summary.stddev, 3 * sqrt(48.0 / 12), 4 * standard_error(&summary) / sqrt(2));
}

/* A sum of gamma delays is gamma, with the sum of their shapes. */
static void a_line_of_gamma_delays_has_gamma_quantiles(void **state)
{
    (void)state;
    const double shapes[] = {0.1, 0.5, 1, 2, 100};
    for (size_t i = 0; i < SM_COUNT(shapes); i++) {
        const sm_settings settings = experiment(6, 1, 1 << 18, shapes[i]);
        const sm_delay_summary summary = summary_of(&settings, 0, 1);
        const double quantiles[][2] = {
            {0.5, summary.p50}, {0.95, summary.p95}, {0.99, summary.p99}};
        for (size_t j = 0; j < SM_COUNT(quantiles); j++) {
            const double p = quantiles[j][0];
            assert_near(gsl_cdf_gamma_P(quantiles[j][1], 5 * shapes[i], 0.25 / shapes[i]), p,
                        4 * sqrt(p * (1 - p) / (double)settings.trials));
        }
    }
}

/* Sums over all 2^32 words, by taking one for each run of words that share a line and position. */
static void table_moments(const sm_delay_table *table, double *mean, double *variance)
{
    double sum = 0;
    double squares = 0;
    for (uint64_t word = 0, run = 4; word <= UINT32_MAX; word += run) {
        if (word == run << (SM_OCTAVE_BITS + SM_POSITION_BITS + 1)) {
            run *= 2;
        }
        for (uint32_t half = 0; half < 2; half++) {
            const double delay = (double)draw(table, (uint32_t)word | half) / SM_MEAN_TICKS;
            sum += delay * (double)run / 2;
            squares += delay * delay * (double)run / 2;
        }
    }
    *mean = ldexp(sum, -32);
    *variance = ldexp(squares, -32) - *mean * *mean;
}

static void tables_have_the_mean_and_variance_of_their_distribution(void **state)
{
    (void)state;
    const double shapes[] = {0.1, 0.37, 1, 2, 9.5, 100};
    for (size_t i = 0; i < SM_COUNT(shapes); i++) {
        sm_delay_table table;
        assert_int_equal(sm_delay_table_init(&table, shapes[i], NULL), SM_OK);
        double mean = 0;
        double variance = 0;
        table_moments(&table, &mean, &variance);
        assert_near(mean, 1, 1e-5);
        assert_near(variance * shapes[i], 1, 5e-5);
    }
}

static void tables_reach_far_into_the_tail_for_every_shape(void **state)
{
    (void)state;
    for (int32_t i = 0; i <= 60; i++) {
        const double shape = 0.1 * pow(1000, i / 60.0);
        sm_delay_table table;
        assert_int_equal(sm_delay_table_init(&table, shape, NULL), SM_OK);
        for (uint32_t word = 1; word < INT32_MAX / 3; word *= 3) {
            const double tail =
                gsl_cdf_gamma_Q(draw(&table, 2 * word + 1), shape, SM_MEAN_TICKS / shape);
            assert_near(tail / ldexp(word, -32), 1, 0.002);
        }
    }
}

static void neighbouring_trials_and_seeds_are_uncorrelated(void **state)
{
    (void)state;
    enum {
        PAIRS = 1 << 16
    };
    const size_t lags[] = {0, 1, 2, 4, 16, 64, 256};
    sm_settings settings = experiment(1, 2, PAIRS + 256, 0);
    double *first = delays_of(&settings);
    const int64_t seeds[] = {1, 0, 2, 3, (INT64_C(1) << 32) + 1};
    for (size_t i = 0; i < SM_COUNT(seeds); i++) {
        settings.seed = seeds[i];
        double *second = delays_of(&settings);
        for (size_t j = i == 0 ? 1 : 0; j < SM_COUNT(lags); j++) {
            assert_near(gsl_stats_correlation(first, 1, second + lags[j], 1, PAIRS), 0,
                        4 / sqrt(PAIRS));
        }
        free(second);
    }
    free(first);
}

static void the_interval_covers_the_true_mean_for_95_percent_of_seeds(void **state)
{
    (void)state;
    enum {
        SEEDS = 2000
    };
    sm_settings settings = experiment(2, 2, 500, 0);
    double covered = 0;
    for (settings.seed = 0; settings.seed < SEEDS; settings.seed++) {
        const sm_delay_summary summary = summary_of(&settings, 0, 1);
        covered += summary.ci95_low < 37.0 / 60 && 37.0 / 60 < summary.ci95_high;
    }
    assert_near(covered / SEEDS, 0.95, 4 * sqrt(0.95 * 0.05 / SEEDS));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(square_meshes_match_the_numpy_reference),
        cmocka_unit_test(two_by_two_has_its_exact_mean),
        cmocka_unit_test(a_line_is_a_sum_of_independent_delays),
        cmocka_unit_test(a_line_of_gamma_delays_has_gamma_quantiles),
        cmocka_unit_test(tables_have_the_mean_and_variance_of_their_distribution),
        cmocka_unit_test(tables_reach_far_into_the_tail_for_every_shape),
        cmocka_unit_test(neighbouring_trials_and_seeds_are_uncorrelated),
        cmocka_unit_test(the_interval_covers_the_true_mean_for_95_percent_of_seeds),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
