/* The figures of tokens, requests and footprints. */
#include "support/runs.h"

#include <math.h>
#include <string.h>

static sm_result run(const char *settings, int tokens)
{
    sm_config config = config_of(
        NULL, "mesh.size=2|dram.bandwidth_gb_per_s=20|workload.layers=2|workload.width=128|"
              "workload.heads=4|workload.kv_heads=2|workload.causal=true|workload.batch=3|"
              "workload.vocabulary=300|workload.vocabulary_head=true");
    set_all(&config, "%s|workload.tokens=%d", settings, tokens);
    return run_config(&config);
}

static size_t notes_with(const sm_result *result, const char *fragment)
{
    size_t count = 0;
    for (size_t i = 0; i < result->notes.count; i++) {
        count += strstr(result->notes.sentences[i], fragment) != NULL;
    }
    return count;
}

static void a_token_costs_the_energy_of_chip_and_dram(void **state)
{
    (void)state;
    static const struct {
        const char *settings;
        double tokens;
    } cases[] = {{"workload.phase=prefill", 3 * 20},
                 {"workload.phase=decode", 3},
                 {"workload.phase=request|workload.output_tokens=7", 3 * 7}};
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        sm_result r = run(cases[i].settings, 20);
        assert_true(r.dram_energy_j > 0.01 * r.energy_j);
        assert_close(r.energy_per_token_j * cases[i].tokens / (r.energy_j + r.dram_energy_j), 1,
                     1e-12);
        assert_close(r.tokens_per_s * r.latency_s / cases[i].tokens, 1, 1e-12);
        assert_true(i != 0 || (r.time_to_first_token_s == r.latency_s &&
                               isnan(r.model.time_per_output_token_s)));
        assert_true(i != 1 || (r.model.time_per_output_token_s == r.latency_s &&
                               isnan(r.time_to_first_token_s)));
        sm_result_free(&r);
    }
}

/* The steps are simulated one by one, each in a run of its own. */
static void a_request_is_its_prompt_and_all_its_steps(void **state)
{
    (void)state;
    enum {
        PROMPT = 96,
        OUTPUT = 100
    };
    sm_result prompt = run("workload.phase=prefill", PROMPT);
    double steps_s = 0;
    double energy_j = prompt.energy_j + prompt.dram_energy_j;
    int64_t least_bytes = prompt.least_dram_bytes;
    for (int context = PROMPT + 1; context < PROMPT + OUTPUT; context++) {
        sm_result step = run("workload.phase=decode", context);
        steps_s += step.latency_s;
        energy_j += step.energy_j + step.dram_energy_j;
        least_bytes += step.least_dram_bytes;
        sm_result_free(&step);
    }
    sm_result r = run("workload.phase=request|workload.output_tokens=100", PROMPT);
    assert_close(r.time_to_first_token_s / prompt.latency_s, 1, 1e-3);
    assert_close(r.model.time_per_output_token_s * (OUTPUT - 1) / steps_s, 1, 0.01);
    assert_close(r.energy_per_token_j * 3 * OUTPUT / energy_j, 1, 0.01);
    assert_int_equal(r.least_dram_bytes, least_bytes);
    assert_int_equal(r.model.kv_cache_bytes, 3 * (PROMPT + OUTPUT - 1) * 2 * 2 * 64 * 2);

    /* Each operator has one row, however many contexts it ran at. */
    sm_cycles cycles = 0;
    size_t attention_rows = 0;
    for (size_t i = 0; i < r.operator_count; i++) {
        cycles += r.operators[i].cycles;
        attention_rows += strcmp(r.operators[i].name, "decode.attention") == 0;
    }
    assert_int_equal(cycles, r.cycles);
    assert_int_equal(attention_rows, 1);
    sm_result_free(&r);
    sm_result_free(&prompt);
}

static void a_model_that_does_not_fit_runs_and_says_so(void **state)
{
    (void)state;
#define LONG                                                                                       \
    "sim.mode=paper|workload.phase=decode|workload.window_tokens=1000|workload.global_layers=0|"
    sm_result fits = run(LONG "dram.capacity_gib=1", 1 << 20);
    sm_result overflows = run(LONG "dram.capacity_gib=1", 1 << 21);
    assert_int_equal(fits.model.kv_cache_bytes, 3 * ((INT64_C(1) << 20) + 1000) * 2 * 64 * 2);
    assert_int_equal(fits.model.weight_bytes, 2 * fits.model.parameters);
    assert_int_equal(fits.model.dram_footprint_bytes,
                     fits.model.weight_bytes + fits.model.kv_cache_bytes);
    assert_true(fits.model.fits_in_dram && !overflows.model.fits_in_dram &&
                overflows.cycles > fits.cycles);
    assert_int_equal(notes_with(&fits, "does not fit"), 0);
    assert_int_equal(
        notes_with(&overflows, "does not fit: it needs 1.5 GiB, and the DRAM holds 1 GiB"), 1);
    sm_result_free(&fits);
    sm_result_free(&overflows);
}

static void a_sequence_beyond_the_models_length_is_noted(void **state)
{
    (void)state;
    for (int prompt = 25; prompt <= 26; prompt++) {
        sm_result r = run(
            "sim.mode=paper|workload.phase=request|workload.output_tokens=8|workload.max_tokens=32",
            prompt);
        assert_int_equal(notes_with(&r, "made for 32 tokens"), prompt == 26);
        sm_result_free(&r);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_token_costs_the_energy_of_chip_and_dram),
        cmocka_unit_test(a_request_is_its_prompt_and_all_its_steps),
        cmocka_unit_test(a_model_that_does_not_fit_runs_and_says_so),
        cmocka_unit_test(a_sequence_beyond_the_models_length_is_noted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
