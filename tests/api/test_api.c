/* The public API, through its own header alone. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>

#include <cmocka.h>
#include <gsl/gsl_errno.h>

#include <softmesh/softmesh.h>

/* A layer of GPT-2 XL: four projections, two products for attention, and the FFN's two. */
static const int64_t layer_ops =
    INT64_C(2) * 1024 * 1600 * (INT64_C(4) * 1600 + INT64_C(2) * 1024 + INT64_C(2) * 6400);

static int make_config(void **state)
{
    sm_config *config = sm_config_create();
    assert_int_equal(sm_config_load_topology(config, "topologies/paper.cfg", NULL), SM_OK);
    assert_int_equal(sm_config_load_workload(config, "workloads/gpt2-xl.cfg", NULL), SM_OK);
    assert_int_equal(sm_config_set(config, "mesh.size", "2", NULL), SM_OK);
    assert_int_equal(sm_config_set(config, "workload.layers", "3", NULL), SM_OK);
    assert_int_equal(sm_config_set(config, "conflicts.trials", "256", NULL), SM_OK);
    *state = config;
    return 0;
}

static int destroy_config(void **state)
{
    sm_config_destroy(*state);
    return 0;
}

static sm_result *run(const sm_config *config, int32_t threads)
{
    sm_result *result = NULL;
    assert_int_equal(sm_run(config, threads, &result, NULL), SM_OK);
    return result;
}

static void a_result_outlives_its_config_and_has_the_ops_of_the_shape(void **state)
{
    sm_result *result = run(*state, 0);
    sm_config_destroy(*state);
    *state = NULL;
    int64_t ops = 0;
    double as_real = 0;
    const char *mode = NULL;
    assert_int_equal(sm_result_get_int(result, "ops", &ops, NULL), SM_OK);
    assert_int_equal(sm_result_get_real(result, "ops", &as_real, NULL), SM_OK);
    assert_int_equal(sm_result_get_text(result, "mode", &mode, NULL), SM_OK);
    assert_int_equal(ops, 3 * layer_ops);
    assert_true(as_real == (double)ops);
    assert_string_equal(mode, "montecarlo");
    sm_result_destroy(result);
}

static void every_field_is_the_same_on_one_thread_and_on_two(void **state)
{
    sm_result *one = run(*state, 1);
    sm_result *two = run(*state, 2);
    size_t numbers = 0;
    for (size_t i = 0; sm_result_field_name(i) != NULL; i++) {
        double first = 0;
        double second = 0;
        const sm_status status = sm_result_get_real(one, sm_result_field_name(i), &first, NULL);
        assert_int_equal(sm_result_get_real(two, sm_result_field_name(i), &second, NULL), status);
        assert_true(first == second);
        numbers += status == SM_OK;
    }
    assert_true(numbers >= 9);
    sm_result_destroy(one);
    sm_result_destroy(two);
}

static void a_field_that_cannot_be_read_leaves_the_value_alone(void **state)
{
    assert_int_equal(sm_config_load_workload(*state, "workloads/gelu.cfg", NULL), SM_OK);
    sm_result *result = run(*state, 1);
    sm_error error;
    int64_t whole = -1;
    double real = -1;
    const char *text = NULL;
    assert_int_equal(sm_result_get_real(result, "topz", &real, &error), SM_BAD_INPUT);
    assert_non_null(strstr(error.message, "topz"));
    assert_int_equal(sm_result_get_real(result, "mode", &real, &error), SM_BAD_INPUT);
    assert_int_equal(sm_result_get_int(result, "latency_s", &whole, &error), SM_BAD_INPUT);
    assert_int_equal(sm_result_get_text(result, "cycles", &text, &error), SM_BAD_INPUT);
    assert_int_equal(sm_result_get_int(result, "parameters", &whole, &error), SM_FAILED);
    assert_true(whole == -1 && real == -1 && text == NULL);
    sm_result_destroy(result);
}

static void bad_input_is_refused_with_or_without_a_place_for_the_message(void **state)
{
    sm_error error;
    sm_error *const places[] = {NULL, &error};
    for (size_t i = 0; i < 2; i++) {
        assert_int_equal(sm_config_load_topology(*state, "absent.cfg", places[i]), SM_BAD_INPUT);
        assert_int_equal(sm_config_load_workload(*state, "README.md", places[i]), SM_BAD_INPUT);
        assert_int_equal(sm_config_set(*state, "mesh.size", "0", places[i]), SM_BAD_INPUT);
        assert_int_equal(sm_config_set(*state, "mesh.sise", "2", places[i]), SM_BAD_INPUT);
    }
    assert_non_null(strstr(error.message, "mesh.size"));
    sm_result_destroy(run(*state, 1));
}

static void a_refused_run_gives_no_result(void **state)
{
    sm_result *earlier = run(*state, 1);
    sm_result *result = earlier;
    sm_config *empty = sm_config_create();
    assert_int_equal(sm_run(empty, 1, &result, NULL), SM_BAD_INPUT);
    assert_null(result);
    assert_int_equal(sm_run(*state, -1, &result, NULL), SM_BAD_INPUT);
    sm_config_destroy(empty);
    sm_result_destroy(earlier);
}

static void null_arguments_are_refused(void **state)
{
    sm_result *result = NULL;
    double real = 0;
    assert_int_equal(sm_config_load_topology(*state, NULL, NULL), SM_BAD_INPUT);
    assert_int_equal(sm_config_load_workload(NULL, "x", NULL), SM_BAD_INPUT);
    assert_int_equal(sm_config_set(*state, "mesh.size", NULL, NULL), SM_BAD_INPUT);
    assert_int_equal(sm_run(NULL, 1, &result, NULL), SM_BAD_INPUT);
    assert_int_equal(sm_run(*state, 1, NULL, NULL), SM_BAD_INPUT);
    assert_int_equal(sm_result_get_real(NULL, "tops", &real, NULL), SM_BAD_INPUT);
    sm_result_destroy(NULL);
}

static void the_callers_handler(const char *reason, const char *file, int line, int code)
{
    fail_msg("%s:%d: %s (%d)", file, line, reason, code);
}

static void a_run_leaves_the_handler_of_gsl_as_it_was(void **state)
{
    gsl_error_handler_t *const handlers[] = {the_callers_handler, NULL};
    assert_int_equal(sm_config_set(*state, "sim.mode", "montecarlo", NULL), SM_OK);
    for (size_t i = 0; i < 2; i++) {
        gsl_set_error_handler(handlers[i]);
        sm_result_destroy(run(*state, 2));
        assert_true(gsl_set_error_handler(NULL) == handlers[i]);
    }
}

static void json_holds_the_fields_unless_the_run_is_stopped(void **state)
{
    char *json = NULL;
    char expected[64];
    int64_t cycles = 0;
    sm_result *result = run(*state, 1);
    assert_int_equal(sm_result_get_int(result, "cycles", &cycles, NULL), SM_OK);
    (void)snprintf(expected, sizeof expected, "\"cycles\": %lld,", (long long)cycles);
    assert_int_equal(sm_run_json(*state, 1, NULL, &json, NULL), SM_OK);
    assert_non_null(strstr(json, expected));
    sm_json_free(json);
    sm_result_destroy(result);

    const int32_t stop = 1;
    assert_int_equal(sm_config_set(*state, "sim.mode", "wormhole", NULL), SM_OK);
    assert_int_equal(sm_run_json(*state, 1, &stop, &json, NULL), SM_FAILED);
    assert_null(json);
    assert_int_equal(sm_study_json("src", &json, NULL), SM_BAD_INPUT);
    assert_null(json);
}

#define WITH_CONFIG(test) cmocka_unit_test_setup_teardown(test, make_config, destroy_config)

int main(void)
{
    const struct CMUnitTest tests[] = {
        WITH_CONFIG(a_result_outlives_its_config_and_has_the_ops_of_the_shape),
        WITH_CONFIG(every_field_is_the_same_on_one_thread_and_on_two),
        WITH_CONFIG(a_field_that_cannot_be_read_leaves_the_value_alone),
        WITH_CONFIG(bad_input_is_refused_with_or_without_a_place_for_the_message),
        WITH_CONFIG(a_refused_run_gives_no_result),
        WITH_CONFIG(null_arguments_are_refused),
        WITH_CONFIG(a_run_leaves_the_handler_of_gsl_as_it_was),
        WITH_CONFIG(json_holds_the_fields_unless_the_run_is_stopped),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
