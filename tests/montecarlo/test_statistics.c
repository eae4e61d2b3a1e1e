/* The summary against GSL's statistics of the same trials, kept and sorted. */
#include <gsl/gsl_sort.h>
#include <gsl/gsl_statistics.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "support.h"

static void check_quantiles(const sm_delay_summary *summary, const double *sorted, size_t count)
{
    const double quantiles[][2] = {{0.01, summary->p01},
                                   {0.05, summary->p05},
                                   {0.50, summary->p50},
                                   {0.95, summary->p95},
                                   {0.99, summary->p99}};
    for (size_t i = 0; i < SM_COUNT(quantiles); i++) {
        assert_near(quantiles[i][1],
                    gsl_stats_quantile_from_sorted_data(sorted, 1, count, quantiles[i][0]),
                    0.25 / 256);
    }
    assert_near(summary->min, sorted[0], 0);
    assert_near(summary->max, sorted[count - 1], 0);
}

static void check_histogram(const sm_delay_summary *summary, const double *delays, size_t count)
{
    const double width = (summary->histogram_high - summary->histogram_low) / SM_DELAY_BINS;
    int64_t counts[SM_DELAY_BINS] = {0};
    for (size_t i = 0; i < count; i++) {
        const int64_t bin = (int64_t)floor((delays[i] - summary->histogram_low) / width);
        assert_in_range(bin, 0, SM_DELAY_BINS - 1);
        counts[bin]++;
    }
    assert_memory_equal(summary->histogram, counts, sizeof counts);
}

static void check_summary(sm_settings settings)
{
    const size_t count = (size_t)settings.trials;
    const sm_delay_summary summary = summary_of(&settings, 0, 2);
    double *delays = delays_of(&settings);
    gsl_sort(delays, 1, count);
    assert_int_equal(summary.trials, count);
    assert_near(summary.mean, gsl_stats_mean(delays, 1, count), 1e-9);
    assert_near(summary.stddev, count > 1 ? gsl_stats_sd(delays, 1, count) : 0, 1e-9);
    check_quantiles(&summary, delays, count);
    check_histogram(&summary, delays, count);
    free(delays);
}

static void any_number_of_trials_is_summarised(void **state)
{
    (void)state;
    const int64_t counts[] = {1, 2, 3, 7, 17, 63, 65, 255, 256, 257, 1000, 20011};
    for (size_t i = 0; i < SM_COUNT(counts); i++) {
        check_summary(experiment(8, 8, counts[i], 0));
        check_summary(experiment(1, 2, counts[i], 0.1));
        check_summary(experiment(3, 5, counts[i], 1));
    }
}

static void the_largest_mesh_and_longest_tail_do_not_overflow(void **state)
{
    (void)state;
    check_summary(experiment(256, 256, 5, 0.1));
    check_summary(experiment(256, 256, 5, 0));
}

static void one_cluster_has_no_delay(void **state)
{
    (void)state;
    for (int32_t shape = 0; shape <= 2; shape++) {
        const sm_settings settings = experiment(1, 1, 1000, shape);
        const sm_delay_summary summary = summary_of(&settings, 0, 1);
        assert_near(summary.max + summary.stddev + summary.ci95_high + summary.p50, 0, 0);
        assert_int_equal(summary.histogram[0], 1000);
    }
}

static void the_excess_is_that_of_each_trial(void **state)
{
    (void)state;
    enum {
        TRIALS = 3001
    };
    const sm_settings settings = experiment(8, 8, TRIALS, 0);
    const double thresholds[] = {-1.5, 0, 2.3, 4.9, 5.6, 7.5, 1e30};
    double *delays = delays_of(&settings);
    for (size_t i = 0; i < SM_COUNT(thresholds); i++) {
        double excess[TRIALS];
        for (size_t j = 0; j < TRIALS; j++) {
            excess[j] = fmax(0, delays[j] - thresholds[i]);
        }
        const sm_delay_summary summary = summary_of(&settings, thresholds[i], 1);
        assert_near(summary.excess_mean, gsl_stats_mean(excess, 1, TRIALS), 1e-12);
        assert_near(summary.excess_stddev, gsl_stats_sd(excess, 1, TRIALS), 1e-10);
    }
    free(delays);
}

/* The factors are from a printed table of Student's t. */
static void the_interval_follows_students_t(void **state)
{
    (void)state;
    const double table[][2] = {{2, 12.706}, {3, 4.303}, {11, 2.228}, {100000, 1.960}};
    for (size_t i = 0; i < SM_COUNT(table); i++) {
        const sm_settings settings = experiment(3, 3, (int64_t)table[i][0], 0);
        const sm_delay_summary summary = summary_of(&settings, 0, 1);
        const double error = summary.stddev / sqrt(table[i][0]);
        assert_near((summary.ci95_high - summary.mean) / error, table[i][1], 0.0005);
        assert_near((summary.mean - summary.ci95_low) / error, table[i][1], 0.0005);
    }
}

/* Doubling a tally 30 times stands for 10^12 trials, whose sums need more than 64 bits. */
static void sums_carry_beyond_64_bits(void **state)
{
    (void)state;
    const sm_settings settings = experiment(2, 256, 1000, 0.1);
    sm_conflicts *conflicts = NULL;
    assert_int_equal(sm_conflicts_create(&settings, 0, &conflicts, NULL), SM_OK);
    sm_tally *tally = sm_conflicts_tally(conflicts);
    sm_tally *copy = sm_conflicts_tally(conflicts);
    assert_int_equal(sm_conflicts_run_blocks(conflicts, 0, 4, 1, tally, NULL), SM_OK);
    sm_delay_summary few;
    sm_delay_summary many;
    sm_conflicts_summarise(conflicts, tally, &few);
    for (int32_t i = 0; i < 30; i++) {
        memcpy(copy, tally, sm_conflicts_tally_bytes(conflicts));
        sm_tally_merge(tally, copy);
    }
    sm_conflicts_summarise(conflicts, tally, &many);
    assert_int_equal(many.trials, INT64_C(1000) << 30);
    assert_near(many.mean, few.mean, 1e-10);
    assert_near(many.stddev, few.stddev * sqrt(0.999), 1e-9);
    assert_near((many.ci95_high - many.mean) * sqrt((double)many.trials) / many.stddev, 1.96, 1e-3);
    free(copy);
    free(tally);
    sm_conflicts_destroy(conflicts);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_number_of_trials_is_summarised),
        cmocka_unit_test(the_largest_mesh_and_longest_tail_do_not_overflow),
        cmocka_unit_test(one_cluster_has_no_delay),
        cmocka_unit_test(the_excess_is_that_of_each_trial),
        cmocka_unit_test(the_interval_follows_students_t),
        cmocka_unit_test(sums_carry_beyond_64_bits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
