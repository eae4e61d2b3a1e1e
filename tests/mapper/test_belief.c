/* What the race expects of choices that it has not simulated. */
#include "support/runs.h"

#include <gsl/gsl_randist.h>
#include <math.h>

#include "dataflow/product/shape.h"
#include "mapper/belief.h"

/* Against the integral over the density: four fifths normal, and a fifth 2.5 times as wide. */
static void the_expected_gain_is_the_mean_of_the_saving(void **state)
{
    (void)state;
    const sm_belief cost = {1000, 40};
    for (int32_t bar = 600; bar <= 1400; bar += 25) {
        double mean = 0;
        for (int32_t x = 0; x < bar; x++) {
            const double error = x + 0.5 - cost.mean;
            mean += (bar - x - 0.5) * (0.8 * gsl_ran_gaussian_pdf(error, 40) +
                                       0.2 * gsl_ran_gaussian_pdf(error, 100));
        }
        assert_true(fabs(sm_expected_gain(cost, bar) - mean) < 0.01 * cost.doubt);
    }
    assert_true(sm_expected_gain((sm_belief){1000, 0}, 1030) == 30);
    assert_true(sm_expected_gain((sm_belief){1000, 0}, 970) == 0);
}

static void a_miss_counts_most_for_choices_of_the_same_form(void **state)
{
    (void)state;
    sm_candidate candidates[] = {
        {.cost = 900, .doubt = 50, .measured = 1000},
        {.cost = 950, .doubt = 50, .knobs = {[SM_PRODUCT_DEPTH] = 64}},
        {.cost = 950, .doubt = 50, .knobs = {[SM_PRODUCT_SPLIT] = 2}},
        {.cost = 950, .doubt = 50, .knobs = {[SM_PRODUCT_SPLIT] = 2, [SM_PRODUCT_LANES] = 2}},
        {.cost = 900, .doubt = 50, .knobs = {[SM_PRODUCT_COLS] = 8}}};
    const sm_search search = {.series.usual.op.kind = SM_OP_MATMUL,
                              .candidates = candidates,
                              .candidate_count = SM_COUNT(candidates)};
    double last = 950 + 100; /* the whole miss */
    for (int32_t i = 1; i <= 3; i++) {
        const double mean = sm_believe(&search, &candidates[i], 0).mean;
        assert_true(mean > 950 && mean < last);
        last = mean;
    }
    const sm_belief twin = sm_believe(&search, &candidates[4], 0);
    assert_true(twin.mean == 1000 && twin.doubt == 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_expected_gain_is_the_mean_of_the_saving),
        cmocka_unit_test(a_miss_counts_most_for_choices_of_the_same_form)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
