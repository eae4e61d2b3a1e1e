/* Seeded random machines and workloads: every schedule computes the right numbers, and every result
 * keeps the invariants. SOFTMESH_CASES runs more of them, from SOFTMESH_FIRST_CASE on. */
#include "check/dice.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "check/verify.h"

static int number_from(const char *variable, int usual)
{
    const char *text = getenv(variable);
    return text != NULL ? (int)strtol(text, NULL, 10) : usual;
}

static sm_range seeds(int usual_count)
{
    const int first = number_from("SOFTMESH_FIRST_CASE", 1);
    return (sm_range){first, first + number_from("SOFTMESH_CASES", usual_count)};
}

/* A case may ask for more than its machine has, or grow past what BF16 can be checked on. */
static bool is_excused(const sm_error *error)
{
    static const char *const excuses[] = {"does not fit", "cannot run", "cannot be verified",
                                          "can be sliced in that way"};
    for (size_t i = 0; i < SM_COUNT(excuses); i++) {
        if (strstr(error->message, excuses[i]) != NULL) {
            return true;
        }
    }
    return false;
}

/* Says what is wrong with a verdict, if anything is. */
static bool is_right(const dice *d, sm_status status, const sm_verdict *verdict,
                     const sm_error *error)
{
    if (status != SM_OK && !is_excused(error)) {
        print_error("%s\n", error->message);
    } else if (status != SM_OK || verdict->passed) {
        return true;
    }
    for (size_t i = 0; status == SM_OK && i < verdict->check_count; i++) {
        const sm_check *check = &verdict->checks[i];
        if (!check->passed) {
            print_error("%s: errors %g and %g, over %g\n", check->name, check->rms_error,
                        check->max_error, check->rms_tolerance);
        }
    }
    (void)fprintf(stderr, "%s\n", d->story);
    return false;
}

static void every_schedule_gives_the_direct_result(void **state)
{
    (void)state;
    const sm_range all = seeds(80);
    int refused = 0;
    int wrong = 0;
    for (int64_t seed = all.begin; seed < all.end; seed++) {
        dice d;
        roll_case(&d, (int)seed);
        sm_verdict verdict;
        sm_error error;
        const sm_status status = sm_verify(&d.config, NULL, &verdict, &error);
        refused += status != SM_OK;
        wrong += !is_right(&d, status, &verdict, &error);
        free(verdict.checks);
    }
    assert_int_equal(wrong, 0);
    assert_true(refused <= sm_size(all) / 8);
}

static void expect(const dice *d, bool holds, const char *what)
{
    if (!holds) {
        (void)fprintf(stderr, "%s\n", d->story);
        fail_msg("%s", what);
    }
}

#define EXPECT(d, condition) expect(d, condition, #condition)

static void check_invariants(const dice *d, const sm_result *r)
{
    sm_cycles parts = 0;
    for (sm_part part = 0; part < SM_PART_COUNT; part++) {
        EXPECT(d, r->part_cycles[part] >= 0);
        parts += r->part_cycles[part];
    }
    EXPECT(d, parts == r->cycles);
    sm_operator_result sum = {0};
    for (size_t i = 0; i < r->operator_count; i++) {
        EXPECT(d, r->operators[i].cycles >= r->operators[i].roofline_cycles);
        sum.cycles += r->operators[i].cycles;
        sum.ops += r->operators[i].ops;
        sum.dram_bytes += r->operators[i].dram_bytes;
    }
    EXPECT(d, sum.cycles == r->cycles);
    EXPECT(d, sum.ops == r->ops);
    EXPECT(d, sum.dram_bytes == r->dram_bytes);
    EXPECT(d, r->cycles >= r->roofline_cycles);
    EXPECT(d, r->tops <= r->peak_tops);
    EXPECT(d, r->dram_bytes >= r->least_dram_bytes);
    EXPECT(d, !(r->dram_gb_per_s > r->dram_limit_gb_per_s * (1 + 1e-12)));
    EXPECT(d, !(r->max_link_load > 1));
    EXPECT(d, r->noc_power_share > 0 && r->noc_power_share < 1);
    EXPECT(d, r->tops_per_w_with_dram <= r->tops_per_w);
    EXPECT(d, r->tcdm_bytes <= r->settings.tcdm_kib * 1024);
    EXPECT(d, !(r->tops_p05 > r->tops_p95));
}

static void roll_mode(dice *d)
{
    const sm_settings *s = &d->config.settings;
    choose(d, "conflicts.trials", "100");
    CHOOSE_WORD(d, "conflicts.overlap", "true", "false");
    CHOOSE_WORD(d, "sim.mode", "ideal", "montecarlo", "wormhole");
    if (d->config.operator_count == 0 && s->seed % 4 == 0) {
        choose(d, "sim.mode", "paper");
    }
}

static void every_result_keeps_the_invariants(void **state)
{
    (void)state;
    const sm_range all = seeds(50);
    for (int64_t seed = all.begin; seed < all.end; seed++) {
        dice d;
        roll_case(&d, 1000000 + (int)seed);
        roll_mode(&d);
        sm_result result;
        sm_error error;
        if (sm_simulate(&d.config, &(sm_run_options){.threads = 1}, &result, &error) != SM_OK) {
            expect(&d, is_excused(&error), error.message);
            continue;
        }
        check_invariants(&d, &result);
        choose(&d, "sim.reuse_layers", "false");
        sm_result again = run_config(&d.config);
        EXPECT(&d, again.cycles == result.cycles && again.energy_j == result.energy_j);
        assert_memory_equal(again.part_cycles, result.part_cycles, sizeof result.part_cycles);
        sm_result_free(&again);
        sm_result_free(&result);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_schedule_gives_the_direct_result),
                                       cmocka_unit_test(every_result_keeps_the_invariants)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
