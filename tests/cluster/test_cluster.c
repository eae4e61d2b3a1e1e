/* RedMulE's and SoftEx's cycles against runs of their RTL (tests/data/cluster). */
#include "cluster/table.h"

#include <math.h>

#include "cluster/cluster.h"
#include "cluster/redmule.h"
#include "cluster/softex.h"

static void redmule_is_within_two_percent_of_the_rtl(void **state)
{
    (void)state;
    FILE *file = open_table("tests/data/cluster/redmule_cycles_rtl.csv");
    sm_settings settings;
    sm_settings_init(&settings);
    settings.redmule_program_cycles = 0;
    double errors = 0;
    int runs = 0;
    int exact = 0;
    for (row r; read_row(file, &r); runs++) {
        settings.redmule_rows = number(&r, 0);
        settings.redmule_cols = number(&r, 1);
        settings.redmule_registers = number(&r, 2);
        const sm_redmule array = sm_redmule_of(&settings);
        /* The RTL calls the reduction N, and the result's columns K. */
        const sm_gemm shape = {
            .rows = number(&r, 3), .depth = number(&r, 4), .cols = number(&r, 5)};
        const sm_cycles cycles = sm_redmule_cycles(&array, shape);
        errors += fabs((double)cycles / (double)number(&r, 6) - 1);
        exact += cycles == number(&r, 6);
        if (shape.rows >= array.rows && shape.depth % array.width == 0) {
            assert_int_equal(cycles, number(&r, 6));
        }
    }
    (void)fclose(file);
    print_message("RedMulE: %d of %d runs exact, mean error %.2f%%\n", exact, runs,
                  100 * errors / runs);
    assert_int_equal(runs, 85);
    assert_true(errors / runs < 0.02);
}

static void softex_equals_the_rtl_without_stalls(void **state)
{
    (void)state;
    FILE *file = open_table("tests/data/cluster/softex_cycles_rtl.csv");
    sm_settings settings;
    sm_settings_init(&settings);
    int runs = 0;
    for (row r; read_row(file, &r);) {
        const bool softmax = strcmp(r.cells[0], "softmax") == 0;
        const int64_t jobs = number(&r, 5);
        if (number(&r, 6) != 0 || (softmax && strcmp(r.cells[3], "normal") == 0)) {
            continue;
        }
        if (number(&r, 7) > 0 && sm_ceil_div(number(&r, 2), number(&r, 1)) == 3) {
            continue; /* outside the formula: on three beats, two stalls take 5 cycles and not 6 */
        }
        settings.softex_lanes = number(&r, 1);
        settings.gelu_terms = number(&r, 4);
        const sm_cycles cycles =
            softmax ? sm_softex_softmax_cycles(&settings, number(&r, 2), number(&r, 7) / jobs)
                    : sm_softex_sumexp_cycles(&settings, number(&r, 2));
        /* A queued job starts a cycle sooner. */
        assert_int_equal(jobs * (cycles - 1) + 1, number(&r, 8));
        runs++;
    }
    (void)fclose(file);
    print_message("SoftEx: %d runs exact\n", runs);
    assert_int_equal(runs, 165);
}

static void programming_adds_to_a_job_and_leaves_its_beats(void **state)
{
    (void)state;
    const sm_config config = config_of(NULL, "cluster.redmule.rows=12|cluster.redmule.cols=4|"
                                             "cluster.redmule.program_cycles=33");
    const sm_redmule array = sm_redmule_of(&config.settings);
    const sm_job job = sm_redmule_job(&array, (sm_gemm){96, 96, 96});
    assert_int_equal(job.cycles, 18540 + 33); /* the RTL's */
    /* Each of 8 x 6 tiles reads 96 rows of W and 12 x 6 beats of X, and moves 12 rows twice. */
    assert_int_equal(job.port_beats, 48 * (96 + 72 + 24));
}

static void impossible_clusters_are_refused(void **state)
{
    (void)state;
    sm_error error;
    sm_config config = config_of(NULL, "cluster.softex.lanes=24");
    assert_int_equal(sm_cluster_check(&config.settings, &error), SM_BAD_INPUT);
    assert_non_null(strstr(error.message, "lanes is 24"));
    config = config_of(NULL, "cluster.redmule.rows=25");
    assert_int_equal(sm_cluster_check(&config.settings, &error), SM_BAD_INPUT);
    assert_non_null(strstr(error.message, "at most 24"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(redmule_is_within_two_percent_of_the_rtl),
        cmocka_unit_test(softex_equals_the_rtl_without_stalls),
        cmocka_unit_test(programming_adds_to_a_job_and_leaves_its_beats),
        cmocka_unit_test(impossible_clusters_are_refused)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
