/* The values of --vary, and the numbering of points. Expected values follow axis.h and study.h. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "base/arith.h"
#include "study/study.h"

static void expect_values(const char *key, const char *list, const char *expected)
{
    sm_axis axis;
    sm_error error = {""};
    const sm_status status = sm_axis_parse(key, list, &axis, &error);
    assert_string_equal(error.message, "");
    assert_int_equal(status, SM_OK);
    char joined[512] = "";
    for (size_t i = 0; i < axis.count; i++) {
        const size_t used = strlen(joined);
        snprintf(joined + used, sizeof joined - used, "%s%s", i == 0 ? "" : "|", axis.texts[i]);
    }
    assert_string_equal(joined, expected);
    sm_axis_free(&axis);
}

static void ranges_include_both_ends(void **state)
{
    (void)state;
    expect_values("mesh.size", "1..4", "1|2|3|4");
    expect_values("mesh.size", "3..3", "3");
    expect_values("mesh.size", "2..9:3", "2|5|8");
    expect_values("mesh.size", "1..64:x4", "1|4|16|64");
    expect_values("mesh.size", " 1 .. 2 , 16,8, ", "1|2|16|8");
    expect_values("conflicts.trials", "1e3..1e5:x10", "1000|10000|100000");
}

static void real_steps_give_the_decimals_that_were_meant(void **state)
{
    (void)state;
    expect_values("dram.efficiency", "0.1..0.7:0.2", "0.1|0.3|0.5|0.7");
    expect_values("dram.efficiency", "0.7..1:0.1", "0.7|0.8|0.9|1");
    expect_values("dram.bandwidth_gb_per_s", "12.8..102.4:x2,Unlimited",
                  "12.8|25.6|51.2|102.4|unlimited");
    expect_values("dram.bandwidth_gb_per_s", "1..3", "1|2|3");
}

static void a_range_may_end_at_the_largest_integer(void **state)
{
    (void)state;
    expect_values("sim.seed", "9223372036854775806..9223372036854775807",
                  "9223372036854775806|9223372036854775807");
    expect_values("sim.seed", "4611686018427387904..9223372036854775807:x2", "4611686018427387904");
}

static void words_get_one_spelling_and_text_is_kept(void **state)
{
    (void)state;
    expect_values("SIM.MODE", "Paper,IDEAL", "paper|ideal");
    expect_values("conflicts.overlap", "no,yes", "false|true");
    expect_values("name", "a\\,b,1..2", "a,b|1..2");
}

static void bad_lists_are_refused_with_the_cause(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        {"mesh.sise", "1", "mesh.size"},
        {"mesh.size", "", "empty value"},
        {"mesh.size", "1,,2", "empty value"},
        {"mesh.size", "0..4", "is 0"},
        {"mesh.size", "1..9999999999", "is 257"},
        {"mesh.size", "8..1", "smaller number first"},
        {"mesh.size", "1...8", "two dots"},
        {"mesh.size", "1..", "whole numbers"},
        {"mesh.size", "1..2.5", "whole numbers"},
        {"mesh.size", "1..8:0", "never end"},
        {"mesh.size", "1..8:-1", "never end"},
        {"mesh.size", "1..8:x1", "never end"},
        {"mesh.size", "1..3,2", "twice"},
        {"sim.seed", "0..8:x2", "never end"},
        {"sim.seed", "0..9223372036854775807", "too many"},
        {"dram.efficiency", "0.5..1", "give a step"},
        {"dram.efficiency", "0.5..1:1e-30", "too many"},
        {"dram.efficiency", "0.5..nan:0.1", "expected numbers"},
        {"dram.efficiency", "0.5,0.50", "twice"},
        {"sim.mode", "paper..ideal", "montecarlo"},
    };
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        sm_axis axis;
        sm_error error = {""};
        assert_int_equal(sm_axis_parse(cases[i][0], cases[i][1], &axis, &error), SM_BAD_INPUT);
        if (strstr(error.message, cases[i][2]) == NULL) {
            fail_msg("%s=%s: %s", cases[i][0], cases[i][1], error.message);
        }
    }
}

static void points_count_like_digits(void **state)
{
    (void)state;
    sm_config config;
    sm_config_init(&config);
    sm_study study = {0};
    assert_int_equal(sm_study_add_input(&study, &config, NULL), SM_OK);
    assert_int_equal(sm_study_add_input(&study, &config, NULL), SM_OK);
    assert_int_equal(sm_study_vary(&study, "mesh.size", "1..3", NULL), SM_OK);
    assert_int_equal(sm_study_vary(&study, "sim.seed", "10..14", NULL), SM_OK);
    assert_int_equal(sm_study_finish(&study, NULL), SM_OK);
    assert_int_equal(study.point_count, 2 * 3 * 5);

    const size_t point = (1 * 3 + 2) * 5 + 4;
    sm_study_config(&study, point, &config);
    assert_int_equal(sm_study_coordinate(&study, point, SM_WORKLOAD_DIMENSION), 1);
    assert_int_equal(config.settings.mesh_size, 3);
    assert_int_equal(config.settings.seed, 14);
    assert_int_equal(sm_study_move(&study, point, 1, 0), (1 * 3 + 0) * 5 + 4);
    sm_study_free(&study);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ranges_include_both_ends),
        cmocka_unit_test(real_steps_give_the_decimals_that_were_meant),
        cmocka_unit_test(a_range_may_end_at_the_largest_integer),
        cmocka_unit_test(words_get_one_spelling_and_text_is_kept),
        cmocka_unit_test(bad_lists_are_refused_with_the_cause),
        cmocka_unit_test(points_count_like_digits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
