/* Whole runs under the mapper: slices of heads, corners of the mesh, the race, threads and
 * cancelling. SOFTMESH_CASES draws more of the seeded random cases. */
#include "support/runs.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "check/verify.h"
#include "sim/design.h"

static int roll(uint64_t *dice, int low, int high)
{
    *dice = *dice * 6364136223846793005U + 1442695040888963407U;
    return low + (int)((*dice >> 33U) % (uint64_t)(high - low + 1));
}

static int case_count(int usual)
{
    const char *text = getenv("SOFTMESH_CASES");
    return text != NULL ? (int)strtol(text, NULL, 10) : usual;
}

static sm_cycles cycles_of(const sm_config *config)
{
    sm_result result = run_config(config);
    const sm_cycles cycles = result.cycles;
    sm_result_free(&result);
    return cycles;
}

static void roll_sliced_layer(uint64_t *dice, char *text, size_t size)
{
    static const char *const others[] = {"", "+x", "+context", "+x+norm+context+hidden"};
    static const char *const traits[] = {"qk_norm=none",  "qk_norm=head",  "qk_norm=own-head",
                                         "kv_bits=8",     "sinks=true",    "relative_buckets=8",
                                         "weight_bits=4", "block=sandwich"};
    const int kv_heads = roll(dice, 2, 5);
    const bool decode = roll(dice, 0, 2) == 0;
    int used = snprintf(text, size, "schedule.mapping=auto|workload.kv_heads=%d|workload.heads=%d",
                        kv_heads, kv_heads * roll(dice, 1, 3));
    const struct {
        const char *start;
        int low, high, times;
    } draws[] = {{"|mesh.rows=", 1, 4, 1},
                 {"|mesh.cols=", 1, 4, 1},
                 {"|workload.width=", 8, 24, 2},
                 {"|workload.head_width=", 2, 6, 2},
                 {"|workload.ffn_width=", 8, 64, 1},
                 {"|workload.batch=", 1, 2, 1},
                 {"|workload.rotary_fraction=", 0, 1, 1},
                 {decode ? "|workload.phase=decode|workload.context_tokens=" : "|workload.tokens=",
                  2, 40, 1},
                 {"|schedule.pin=layer: accumulate=", 0, 1, 1},
                 {" slice_heads=", 1, kv_heads, 1},
                 {" mesh_rows=", 1, 6, 1},
                 {" mesh_cols=", 1, 6, 1},
                 {" turned=", 0, 1, 1}};
    for (size_t i = 0; i < SM_COUNT(draws); i++) {
        used += snprintf(text + used, size - (size_t)used, "%s%d", draws[i].start,
                         draws[i].times * roll(dice, draws[i].low, draws[i].high));
    }
    const char *other = others[roll(dice, 0, 3)];
    const char *trait = traits[roll(dice, 0, SM_COUNT(traits) - 1)];
    (void)snprintf(text + used, size - (size_t)used,
                   " resident=qkv%s|workload.%s|workload.causal=%s", other, trait,
                   decode || roll(dice, 0, 1) ? "true" : "false");
}

static void slices_of_heads_on_any_corner_give_the_direct_result(void **state)
{
    (void)state;
    for (int seed = 1; seed <= case_count(60); seed++) {
        uint64_t dice = (uint64_t)seed * 0x9E3779B97F4A7C15U;
        char settings[1024];
        roll_sliced_layer(&dice, settings, sizeof settings);
        sm_config config = config_of("gpt2-xl", settings);
        sm_verdict verdict;
        sm_error error = {0};
        if (sm_verify(&config, NULL, &verdict, &error) != SM_OK || !verdict.passed) {
            fail_msg("%s: %s", settings, error.message);
        }
        free(verdict.checks);
        sm_config_free(&config);
    }
}

/* Each layer reads its weights and biases once, and writes its keys and values if it is a
 * decoder's. The stream comes and goes once, and each mesh column loads a norm's gains. */
static void with_slices_of_heads_only_weights_and_the_cache_cross_the_ports(void **state)
{
    (void)state;
    const int64_t width = 768;
    const int64_t tokens = 197;
    for (int causal = 0; causal < 2; causal++) {
        sm_config config = config_of("vit-base", "mesh.size=4|schedule.mapping=auto|schedule.pin="
                                                 "layer: resident=x+norm+qkv+context+hidden "
                                                 "slice_heads=5; norm1: cols=768; norm2: cols=768");
        set_all(&config, "dram.bandwidth_gb_per_s=1|cluster.tcdm_kib=512|workload.causal=%s",
                causal ? "true" : "false");
        sm_result r = run_config(&config);
        const int64_t layer = 12 * width * width + 9 * width + causal * tokens * 2 * width;
        const int64_t least = 2 * (12 * layer + 2 * tokens * width);
        assert_in_range(r.dram_bytes, least, least + width * 2 * 12 * 2 * 2 * 4);
        sm_result_free(&r);
        sm_config_free(&config);
    }
}

static void a_slow_dram_makes_the_search_slice_heads_that_would_not_fit(void **state)
{
    (void)state;
    sm_result r = run_workload("vit-base", "mesh.size=2|workload.tokens=256|cluster.tcdm_kib=384|"
                                           "dram.bandwidth_gb_per_s=1|schedule.mapping=auto");
    assert_non_null(strstr(r.choices.rows[0].text, "slice_heads="));
    assert_close((double)r.dram_bytes, (double)r.least_dram_bytes, 0.01);
    sm_result_free(&r);
}

/* With memory on the west and north edges, a corner has the ports and routes of a mesh of its size.
 */
static void a_corner_takes_as_long_as_a_mesh_of_its_size(void **state)
{
    (void)state;
    sm_listed_operator op = {
        .name = "op", .kind = SM_LISTED_MATMUL, .rows = 90, .cols = 300, .depth = 500};
    const sm_config small = config_of_operator(&op, "sim.mode=wormhole|mesh.rows=2|mesh.cols=3");
    const sm_config corner = config_of_operator(
        &op, "sim.mode=wormhole|mesh.size=5|schedule.pin=op: mesh_rows=2 mesh_cols=3");
    assert_int_equal(cycles_of(&corner), cycles_of(&small));
}

static sm_config roll_product(int seed, sm_listed_operator *op)
{
    uint64_t dice = (uint64_t)seed * 0x9E3779B97F4A7C15U;
    *op = (sm_listed_operator){.name = "op", .kind = SM_LISTED_MATMUL};
    int64_t *const sides[] = {&op->rows, &op->cols, &op->depth};
    for (size_t i = 0; i < SM_COUNT(sides); i++) {
        const int most = 1024 >> roll(&dice, 0, 6);
        *sides[i] = roll(&dice, most / 16, most);
    }
    sm_config config = config_of_operator(op, "sim.mode=wormhole|schedule.mapping=auto");
    set_all(&config, "mesh.rows=%d", roll(&dice, 1, 6));
    set_all(&config, "mesh.cols=%d", roll(&dice, 1, 6));
    set_all(&config, "noc.link_bits=%d", 64 << roll(&dice, 0, 4));
    set_all(&config, "dram.bandwidth_gb_per_s=%s", roll(&dice, 0, 2) ? "unlimited" : "25.6");
    return config;
}

static void doubling_the_mesh_never_costs_a_twentieth(void **state)
{
    (void)state;
    for (int seed = 1; seed <= case_count(16); seed++) {
        sm_listed_operator op;
        sm_config config = roll_product(seed, &op);
        const double before = (double)cycles_of(&config);
        config.settings.mesh_rows *= seed % 3 != 0 ? 2 : 1;
        config.settings.mesh_cols *= seed % 3 != 1 ? 2 : 1;
        const double after = (double)cycles_of(&config);
        if (after > 1.05 * before) {
            fail_msg("seed %d: %.0f cycles, and %.0f on the larger mesh", seed, before, after);
        }
    }
}

static void no_pin_beats_the_search_by_a_twentieth(void **state)
{
    (void)state;
    static const char *const pins[] = {"split=1",   "split=2",     "transposed=0", "transposed=1",
                                       "depth=32",  "depth=256",   "rows=24",      "cols=32",
                                       "buffers=1", "mesh_rows=1", "mesh_cols=2"};
    for (int seed = 1; seed <= case_count(8); seed++) {
        sm_listed_operator op;
        sm_config config = roll_product(seed, &op);
        const double free_cycles = (double)cycles_of(&config);
        for (size_t i = 0; i < SM_COUNT(pins); i++) {
            set_all(&config, "schedule.pin=op: %s", pins[i]);
            sm_result r;
            if (sm_simulate(&config, &(sm_run_options){.threads = 1}, &r, NULL) == SM_OK &&
                1.05 * (double)r.cycles < free_cycles) {
                fail_msg("seed %d: %.0f cycles, and %.0f with %s", seed, free_cycles,
                         (double)r.cycles, pins[i]);
            }
            sm_result_free(&r);
        }
    }
}

/* Narrow links and few tokens, where the estimates are poorest and all 32 sets are close. */
static void no_set_of_resident_tensors_beats_the_search_by_a_twentieth(void **state)
{
    (void)state;
    static const char *const layers[] = {"workload.heads=4|workload.width=256|workload.ffn_width="
                                         "512|workload.tokens=4|noc.collectives=true",
                                         "workload.heads=6|workload.width=384|workload.ffn_width="
                                         "768|workload.tokens=16|cluster.tcdm_kib=128"};
    static const char *const sets[] = {"none", "x+norm+qkv+hidden", "x+norm+qkv+context",
                                       "x+norm+qkv+context+hidden"};
    for (size_t i = 0; i < SM_COUNT(layers); i++) {
        sm_config config = config_of("vit-base", layers[i]);
        set_all(&config, "mesh.size=4|noc.link_bits=128|sim.mode=wormhole|schedule.mapping=auto");
        const double free_cycles = (double)cycles_of(&config);
        for (size_t set = 0; set < SM_COUNT(sets); set++) {
            set_all(&config, "schedule.pin=layer: resident=%s", sets[set]);
            assert_true(1.05 * (double)cycles_of(&config) > free_cycles);
        }
        sm_config_free(&config);
    }
}

/* The search moves on from its first choices, but never from a pinned one. */
static void a_pin_holds_among_the_neighbours_of_a_choice(void **state)
{
    (void)state;
    static const char *const pins[] = {"split=2", "height=3", "lanes=5", "rows=7", "depth=40"};
    for (size_t i = 0; i < SM_COUNT(pins); i++) {
        sm_listed_operator op = {
            .name = "op", .kind = SM_LISTED_MATMUL, .rows = 200, .cols = 640, .depth = 960};
        sm_config config = config_of_operator(
            &op, "mesh.size=6|noc.link_bits=64|sim.mode=wormhole|schedule.mapping=auto");
        set_all(&config, "schedule.pin=op: %s", pins[i]);
        sm_result r = run_config(&config);
        char word[32];
        (void)snprintf(word, sizeof word, "%s ", pins[i]);
        assert_non_null(strstr(r.operators[0].mapping, word));
        sm_result_free(&r);
    }
}

static void the_estimate_follows_the_engine(void **state)
{
    (void)state;
    const int count = case_count(24);
    double misses = 0;
    for (int seed = 1; seed <= count; seed++) {
        sm_listed_operator op;
        const sm_config config = roll_product(seed, &op);
        sm_design design;
        sm_result guess;
        sm_result real;
        assert_int_equal(sm_design_open(&config, &design, NULL), SM_OK);
        assert_int_equal(sm_design_estimate(&design, &guess, NULL), SM_OK);
        assert_int_equal(sm_design_run(&design, &(sm_run_options){.threads = 1}, &real, NULL),
                         SM_OK);
        assert_in_range(guess.cycles, real.cycles / 2, 2 * real.cycles);
        assert_true(guess.tasks == 0 && guess.dram_bytes <= real.dram_bytes);
        misses += fabs(log((double)guess.cycles / (double)real.cycles));
        sm_result_free(&guess);
        sm_result_free(&real);
        sm_design_close(&design);
    }
    assert_true(misses / count < 0.15);
}

#define SMALL_LAYER                                                                                \
    "mesh.size=3|workload.tokens=64|workload.layers=3|sim.mode=wormhole|schedule.mapping=auto|"    \
    "dram.device=lpddr5-6400|cluster.tcdm_kib=64"

static void assert_same(const sm_result *a, const sm_result *b)
{
    assert_true(a->cycles == b->cycles && a->tasks == b->tasks && a->energy_j == b->energy_j);
    assert_memory_equal(a->link_flits, b->link_flits,
                        (size_t)a->clusters * SM_PORT_COUNT * sizeof(int64_t));
    assert_int_equal(a->choices.count, b->choices.count);
    for (size_t i = 0; i < a->choices.count; i++) {
        assert_string_equal(a->choices.rows[i].text, b->choices.rows[i].text);
    }
}

static void threads_reuse_and_the_printed_pins_change_nothing(void **state)
{
    (void)state;
    sm_config config = config_of("vit-base", SMALL_LAYER);
    sm_result one = run_config(&config);
    sm_result others[3];
    assert_int_equal(sm_simulate(&config, &(sm_run_options){.threads = 5}, &others[0], NULL),
                     SM_OK);
    set_all(&config, "sim.reuse_layers=false");
    others[1] = run_config(&config);
    char pins[SM_TEXT_BYTES] = "";
    for (size_t i = 0; i < one.choices.count; i++) {
        (void)snprintf(pins + strlen(pins), sizeof pins - strlen(pins), "%s: %s;",
                       one.choices.rows[i].name, one.choices.rows[i].text);
    }
    set_all(&config, "sim.reuse_layers=true|schedule.pin=%s", pins);
    others[2] = run_config(&config);
    for (size_t i = 0; i < SM_COUNT(others); i++) {
        assert_same(&one, &others[i]);
        sm_result_free(&others[i]);
    }
    sm_result_free(&one);
    sm_config_free(&config);
}

/* The second and the third are alike, so they are searched and raced as one. */
static void a_list_takes_the_sum_of_its_operators(void **state)
{
    (void)state;
    sm_listed_operator ops[3];
    sm_config config = roll_product(2, &ops[1]);
    const sm_cycles second = cycles_of(&config);
    ops[0] = ops[2] = ops[1];
    ops[0].rows += 50;
    ops[2].repeat = 7;
    config.operators = ops;
    const sm_cycles first = cycles_of(&config);
    config.operator_count = SM_COUNT(ops);
    sm_result r = run_config(&config);
    assert_int_equal(r.operators[2].cycles, 7 * r.operators[1].cycles);
    assert_close((double)r.cycles, (double)(first + 8 * second), 0.02);
    sm_result_free(&r);
}

static void steps_that_share_a_trial_each_load_the_links(void **state)
{
    (void)state;
    sm_listed_operator ops[2];
    sm_config config = roll_product(2, &ops[0]);
    set_all(&config, "schedule.mapping=paper");
    sm_result one = run_config(&config);
    ops[1] = ops[0];
    ops[1].repeat = 7;
    config.operator_count = SM_COUNT(ops);
    sm_result eight = run_config(&config);
    assert_true(one.link_flits[SM_PORT_LOCAL] > 0);
    for (int64_t i = 0; i < one.clusters * SM_PORT_COUNT; i++) {
        assert_int_equal(eight.link_flits[i], 8 * one.link_flits[i]);
    }
    sm_result_free(&one);
    sm_result_free(&eight);
}

/* A request enters its blocks once for each token, and moves the stream every time. */
static void a_resident_stream_moves_each_time_that_its_block_is_entered(void **state)
{
    (void)state;
    sm_result r = run_workload("llama-2-7b",
                               "mesh.size=2|workload.width=64|workload.heads=2|workload.kv_heads=2|"
                               "workload.head_width=32|workload.ffn_width=64|workload.tokens=8|"
                               "workload.phase=request|workload.output_tokens=41|"
                               "dram.bandwidth_gb_per_s=0.1|schedule.mapping=auto");
    int64_t bytes = 0;
    for (size_t i = 0; i < r.operator_count; i++) {
        bytes += strcmp(r.operators[i].name, "load_x") == 0 ? r.operators[i].dram_bytes : 0;
    }
    assert_int_equal(bytes, (8 + 40) * 64 * 2);
    sm_result_free(&r);
}

static bool count_down(void *context)
{
    return --*(int *)context < 0;
}

static void a_run_stops_soon_after_it_is_cancelled(void **state)
{
    (void)state;
    sm_config config = config_of("vit-base", SMALL_LAYER);
    int polls = 1 << 20;
    const sm_run_options options = {
        .threads = 1, .cancelled = count_down, .progress_context = &polls};
    sm_result result;
    assert_int_equal(sm_simulate(&config, &options, &result, NULL), SM_OK);
    sm_result_free(&result);
    const int all = (1 << 20) - polls;
    const int moments[] = {0, all / 2, all - 2};
    for (size_t i = 0; i < SM_COUNT(moments); i++) {
        sm_error error;
        polls = moments[i];
        assert_int_equal(sm_simulate(&config, &options, &result, &error), SM_FAILED);
        assert_string_equal(error.message, "cancelled");
        assert_int_equal(polls, -1);
    }
    sm_config_free(&config);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(slices_of_heads_on_any_corner_give_the_direct_result),
        cmocka_unit_test(with_slices_of_heads_only_weights_and_the_cache_cross_the_ports),
        cmocka_unit_test(a_slow_dram_makes_the_search_slice_heads_that_would_not_fit),
        cmocka_unit_test(a_corner_takes_as_long_as_a_mesh_of_its_size),
        cmocka_unit_test(doubling_the_mesh_never_costs_a_twentieth),
        cmocka_unit_test(no_pin_beats_the_search_by_a_twentieth),
        cmocka_unit_test(no_set_of_resident_tensors_beats_the_search_by_a_twentieth),
        cmocka_unit_test(a_pin_holds_among_the_neighbours_of_a_choice),
        cmocka_unit_test(the_estimate_follows_the_engine),
        cmocka_unit_test(threads_reuse_and_the_printed_pins_change_nothing),
        cmocka_unit_test(a_list_takes_the_sum_of_its_operators),
        cmocka_unit_test(steps_that_share_a_trial_each_load_the_links),
        cmocka_unit_test(a_resident_stream_moves_each_time_that_its_block_is_entered),
        cmocka_unit_test(a_run_stops_soon_after_it_is_cancelled)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
