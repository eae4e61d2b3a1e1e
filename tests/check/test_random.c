/* Seeded random machines and workloads: every schedule computes the right numbers, and every result
 * keeps the invariants. SOFTMESH_CASES runs more of them. */
#include "support/runs.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "check/verify.h"

typedef struct {
    uint64_t state;
    sm_config config;
    sm_listed_operator op;
    char story[4096]; /* the settings so far, to repeat a failure */
} dice;

static int roll(dice *d, int low, int high)
{
    d->state = d->state * 6364136223846793005U + 1442695040888963407U;
    return low + (int)((d->state >> 33) % (uint64_t)(high - low + 1));
}

/* Small values are as likely as large ones. */
static int roll_size(dice *d, int high)
{
    return roll(d, 1, (int)sm_max(1, high >> roll(d, 0, 4)));
}

static void choose(dice *d, const char *key, const char *value)
{
    const size_t used = strlen(d->story);
    (void)snprintf(d->story + used, sizeof d->story - used, " --set '%s=%s'", key, value);
    set_all(&d->config, "%s=%s", key, value);
}

static int choose_number(dice *d, const char *key, int value)
{
    char text[16];
    (void)snprintf(text, sizeof text, "%d", value);
    choose(d, key, text);
    return value;
}

#define CHOOSE_WORD(d, key, ...)                                                                   \
    choose(d, key,                                                                                 \
           (const char *[]){                                                                       \
               __VA_ARGS__}[roll(d, 0, (int)SM_COUNT(((const char *[]){__VA_ARGS__})) - 1)])

static void roll_machine(dice *d)
{
    choose_number(d, "mesh.rows", roll(d, 1, 5));
    choose_number(d, "mesh.cols", roll(d, 1, 5));
    CHOOSE_WORD(d, "sim.mode", "ideal", "wormhole");
    CHOOSE_WORD(d, "schedule.mapping", "paper", "auto");
    CHOOSE_WORD(d, "cluster.softmax", "softex", "softex", "exps", "expp", "glibc");
    CHOOSE_WORD(d, "cluster.gelu", "softex", "softex", "exps", "expp");
    CHOOSE_WORD(d, "dram.bandwidth_gb_per_s", "unlimited", "3", "25.6");
    if (roll(d, 0, 1)) { /* a tiny cluster, so that small workloads have many tiles and parts */
        choose_number(d, "cluster.redmule.rows", roll(d, 2, 6));
        choose_number(d, "cluster.redmule.cols", 2);
        choose_number(d, "schedule.tile", roll(d, 3, 16));
        choose_number(d, "cluster.tcdm_kib", roll(d, 4, 12));
    }
}

static void roll_transformer(dice *d)
{
    choose_number(d, "workload.layers", roll(d, 1, 3));
    choose_number(d, "workload.width", roll_size(d, 70));
    const int kv_heads = choose_number(d, "workload.kv_heads", roll(d, 1, 3));
    choose_number(d, "workload.heads", kv_heads * roll(d, 1, 3));
    if (choose_number(d, "workload.head_width", roll_size(d, 20)) % 2 == 0) {
        CHOOSE_WORD(d, "workload.rotary_fraction", "0", "0.5", "1");
    }
    choose_number(d, "workload.ffn_width", roll_size(d, 150));
    choose_number(d, "workload.tokens", roll_size(d, 120));
    choose_number(d, "workload.batch", roll_size(d, 3));
    CHOOSE_WORD(d, "workload.activation", "gelu", "relu", "silu");
    CHOOSE_WORD(d, "workload.norm", "layer", "rms", "affine");
    if (roll(d, 0, 5) == 0) {
        choose_number(d, "workload.bottleneck_width", roll_size(d, 30));
        choose_number(d, "workload.ffn_count", roll(d, 1, 3));
        choose(d, "workload.block", "post-norm");
        return;
    }
    CHOOSE_WORD(d, "workload.block", "pre-norm", "post-norm", "parallel", "parallel-shared");
    CHOOSE_WORD(d, "workload.gated_ffn", "true", "false");
    CHOOSE_WORD(d, "workload.ffn_bias", "true", "false");
    if (roll(d, 0, 3) == 0) {
        choose_number(d, "workload.vocabulary", roll_size(d, 200));
        choose(d, "workload.vocabulary_head", "true");
    }
    if (roll(d, 0, 1)) {
        choose(d, "workload.causal", "true");
        if (roll(d, 0, 1)) {
            choose_number(d, "workload.window_tokens", roll_size(d, 80));
        }
        if (roll(d, 0, 2) == 0) {
            choose(d, "workload.phase", "decode");
            choose_number(d, "workload.context_tokens", roll_size(d, 4000));
        }
    }
}

static void roll_operator(dice *d)
{
    d->op = (sm_listed_operator){.name = "op",
                                 .kind = (sm_listed_kind)roll(d, 0, SM_LISTED_RMS_NORM),
                                 .repeat = roll(d, 1, 2)};
    const bool matmul = d->op.kind == SM_LISTED_MATMUL;
    d->op.rows = roll_size(d, matmul ? 150 : 30);
    d->op.cols = roll_size(d, matmul ? 150 : 12000);
    d->op.depth = matmul ? roll_size(d, 300) : 0;
    d->config.operators = &d->op;
    d->config.operator_count = 1;
}

static void append(char *text, size_t size, const char *key, int value)
{
    const size_t used = strlen(text);
    (void)snprintf(text + used, size - used, " %s=%d", key, value);
}

/* Reaches the choices that the search would seldom make. */
static void roll_pins(dice *d)
{
    static const char *const matmuls[] = {"qkv", "projection", "ffn_up", "ffn_down"};
    static const char *const residents[] = {"x+hidden", "x+norm+context+hidden", "norm+hidden",
                                            "context+hidden"};
    const sm_settings *s = &d->config.settings;
    const bool post_norm = s->block_layout == SM_BLOCK_POST_NORM;
    char text[1024];
    (void)snprintf(text, sizeof text, "layer: resident=%s",
                   post_norm ? "x+sum+hidden" : residents[roll(d, 0, 3)]);
    append(text, sizeof text, "slice", roll(d, 3, 60));
    for (size_t i = 0; i < SM_COUNT(matmuls); i++) {
        (void)snprintf(text + strlen(text), sizeof text - strlen(text), "; %s:", matmuls[i]);
        append(text, sizeof text, "split", roll(d, 0, 1) ? 1 : roll(d, 1, sm_mesh_rows(s)));
        append(text, sizeof text, "rows", roll(d, 2, 20));
        append(text, sizeof text, "cols", roll(d, 1, 20));
        append(text, sizeof text, "depth", roll(d, 3, 20));
        append(text, sizeof text, "overlap", roll(d, 0, 1));
        append(text, sizeof text, "buffers", roll(d, 1, 3));
    }
    const int fused = roll(d, 0, 1);
    const int teams = sm_mesh_rows(s) * (fused ? sm_mesh_cols(s) : 1);
    const int chain = roll_size(d, teams);
    (void)snprintf(text + strlen(text), sizeof text - strlen(text), "; attention: fused=%d", fused);
    append(text, sizeof text, "chain", chain);
    append(text, sizeof text, "split", roll(d, 1, teams / chain));
    append(text, sizeof text, "queries", roll(d, 1, 12));
    append(text, sizeof text, "keys", roll(d, 5, 90));
    append(text, sizeof text, "chunk", roll(d, 3, 30));
    append(text, sizeof text, "overlap", roll(d, 0, 1));
    append(text, sizeof text, "buffers", roll(d, 1, 3));
    choose(d, "schedule.pin", text);
    choose(d, "cluster.tcdm_kib", "256");
}

static void roll_case(dice *d, int seed)
{
    *d = (dice){.state = (uint64_t)seed * 0x9E3779B97F4A7C15U, .config = config_of(NULL, "")};
    choose_number(d, "sim.seed", seed);
    roll_machine(d);
    if (seed % 5 == 0) {
        roll_operator(d);
        return;
    }
    roll_transformer(d);
    if (seed % 5 >= 3 && d->config.settings.bottleneck_width == 0) {
        roll_pins(d);
    }
}

static int case_count(void)
{
    const char *text = getenv("SOFTMESH_CASES");
    return text != NULL ? (int)strtol(text, NULL, 10) : 150;
}

/* A case may ask for more than its machine has. Anything else is a failure. */
static bool is_refused(const dice *d, sm_status status, const sm_error *error)
{
    if (status != SM_OK && strstr(error->message, "does not fit") == NULL &&
        strstr(error->message, "cannot run") == NULL) {
        fail_msg("%s\n%s", error->message, d->story);
    }
    return status != SM_OK;
}

static void every_schedule_gives_the_direct_result(void **state)
{
    (void)state;
    int refused = 0;
    for (int seed = 1; seed <= case_count(); seed++) {
        dice d;
        roll_case(&d, seed);
        sm_verdict verdict;
        sm_error error;
        refused += is_refused(&d, sm_verify(&d.config, NULL, &verdict, &error), &error);
        for (size_t i = 0; i < verdict.check_count; i++) {
            const sm_check *check = &verdict.checks[i];
            if (!check->passed) {
                print_error("%s: errors %g and %g, over %g\n%s\n", check->name, check->rms_error,
                            check->max_error, check->rms_tolerance, d.story);
                fail();
            }
        }
        free(verdict.checks);
    }
    assert_true(refused < case_count() / 8);
}

static void check_invariants(const sm_result *r)
{
    sm_cycles parts = 0;
    for (sm_part part = 0; part < SM_PART_COUNT; part++) {
        assert_true(r->part_cycles[part] >= 0);
        parts += r->part_cycles[part];
    }
    assert_int_equal(parts, r->cycles);
    sm_operator_result sum = {0};
    for (size_t i = 0; i < r->operator_count; i++) {
        assert_true(r->operators[i].cycles >= r->operators[i].roofline_cycles);
        sum.cycles += r->operators[i].cycles;
        sum.ops += r->operators[i].ops;
        sum.dram_bytes += r->operators[i].dram_bytes;
    }
    assert_int_equal(sum.cycles, r->cycles);
    assert_int_equal(sum.ops, r->ops);
    assert_int_equal(sum.dram_bytes, r->dram_bytes);
    assert_true(r->cycles >= r->roofline_cycles);
    assert_true(r->tops <= r->peak_tops);
    assert_true(r->dram_bytes >= r->least_dram_bytes);
    assert_false(r->dram_gb_per_s > r->dram_limit_gb_per_s * (1 + 1e-12));
    assert_false(r->max_link_load > 1);
    assert_true(r->noc_power_share > 0 && r->noc_power_share < 1);
    assert_true(r->tops_per_w_with_dram <= r->tops_per_w);
    assert_true(r->tcdm_bytes <= r->settings.tcdm_kib * 1024);
    assert_false(r->tops_p05 > r->tops_p95);
}

static void every_result_keeps_the_invariants(void **state)
{
    (void)state;
    for (int seed = 1; seed <= case_count(); seed++) {
        dice d;
        roll_case(&d, 1000000 + seed);
        choose(&d, "conflicts.trials", "100");
        CHOOSE_WORD(&d, "conflicts.overlap", "true", "false");
        CHOOSE_WORD(&d, "sim.mode", "ideal", "montecarlo", "wormhole");
        if (d.config.operator_count == 0 && seed % 4 == 0) {
            choose(&d, "sim.mode", "paper");
        }
        sm_result result;
        sm_error error;
        if (!is_refused(&d,
                        sm_simulate(&d.config, &(sm_run_options){.threads = 1}, &result, &error),
                        &error)) {
            check_invariants(&result);
            choose(&d, "sim.reuse_layers", "false");
            sm_result again = run_config(&d.config);
            assert_int_equal(again.cycles, result.cycles);
            assert_memory_equal(again.part_cycles, result.part_cycles, sizeof result.part_cycles);
            assert_true(again.energy_j == result.energy_j);
            sm_result_free(&again);
            sm_result_free(&result);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_schedule_gives_the_direct_result),
                                       cmocka_unit_test(every_result_keeps_the_invariants)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
