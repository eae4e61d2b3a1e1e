/* Schedules against cases worked out on paper, closed forms for ops and bytes, and lower bounds.
 * Single operators run on a cluster with no costs but its units' own. */
#include "support/runs.h"

#include <stdio.h>
#include <string.h>

#include "cluster/ideal.h"
#include "noc/network.h"
#include "workload/mask.h"

static const int64_t CHUNK_BYTES = 32768;
static const int64_t CHUNK_STEP_CYCLES = 12454; /* 128 x 128 x 128 on the RTL */
static const int64_t GPT2_XL_OPS = 3342021427200;

static sm_result run_operator(sm_listed_kind kind, int64_t rows, int64_t cols, int64_t depth,
                              const char *settings)
{
    sm_listed_operator op = {
        .name = "op", .kind = kind, .rows = rows, .cols = cols, .depth = depth};
    sm_config config = config_of_operator(&op, IDEAL_CLUSTER);
    set_all(&config, "%s", settings);
    return run_config(&config);
}

/* Both chunks come down the cluster's one link, 512 beats each, after 4 cycles in the router and
 * 100 in the DRAM. The result leaves as 8 bursts of 65 flits, and is acknowledged. */
static void one_cluster_takes_its_loads_its_steps_and_its_store(void **state)
{
    (void)state;
    const int64_t loads = 4 + 100 + 2 * 512 - 1;
    const int64_t store = 4 + 100 + 8 * 65 - 1;
    for (int64_t steps = 1; steps <= 3; steps++) {
        sm_result r = run_operator(SM_LISTED_MATMUL, 128, 128, 128 * steps, "mesh.size=1");
        assert_int_equal(r.cycles, loads + steps * CHUNK_STEP_CYCLES + store);
        assert_int_equal(r.part_cycles[SM_PART_FILL], loads);
        assert_int_equal(r.part_cycles[SM_PART_MATMUL], (steps * 128 * 128 * 128 + 96) / 192);
        assert_int_equal(r.part_cycles[SM_PART_DRAM], store);
        assert_int_equal(r.dram_bytes, (2 * steps + 1) * CHUNK_BYTES);
        sm_result_free(&r);
    }
}

/* On 3x2 clusters with one tile each, every operand chunk is loaded once and then passed on. */
static void a_systolic_matmul_moves_each_chunk_once_over_each_link(void **state)
{
    (void)state;
    const int64_t steps = 4;
    for (int wormhole = 0; wormhole < 2; wormhole++) {
        sm_result r = run_operator(SM_LISTED_MATMUL, 384, 256, 128 * steps,
                                   wormhole ? "mesh.rows=3|mesh.cols=2|sim.mode=wormhole"
                                            : "mesh.rows=3|mesh.cols=2");
        assert_int_equal(r.dram_bytes, ((3 + 2) * steps + 6) * CHUNK_BYTES);
        for (int64_t row = 0; row < 3; row++) {
            const int64_t *west = &r.link_flits[2 * row * SM_PORT_COUNT];
            assert_int_equal(west[SM_PORT_EAST], steps * 520);
            assert_int_equal(west[SM_PORT_SOUTH], row < 2 ? steps * 520 : 0);
            assert_int_equal(west[SM_PORT_WEST], 2 * 520);
            assert_int_equal(west[SM_PORT_LOCAL], steps * (512 + (row == 0 ? 512 : 520)));
        }
        sm_result_free(&r);
    }
}

static void a_slow_dram_sets_the_time(void **state)
{
    (void)state;
    sm_result r =
        run_operator(SM_LISTED_MATMUL, 512, 512, 4096, "mesh.size=4|dram.bandwidth_gb_per_s=1.12");
    assert_true(r.cycles >= r.dram_bytes); /* a byte in each cycle */
    assert_close((double)r.cycles, (double)r.dram_bytes, 0.01);
    assert_string_equal(r.bottleneck, "dram");
    sm_result_free(&r);
}

/* Seven of the eight mesh rows have nothing to do, but more work would not help them. */
static void clusters_without_work_wait_for_a_dram_that_is_the_limit(void **state)
{
    (void)state;
    sm_result r = run_operator(SM_LISTED_MATMUL, 1, 4096, 4096, "dram.bandwidth_gb_per_s=1.12");
    assert_close((double)r.part_cycles[SM_PART_DRAM], (double)r.cycles, 0.01);
    assert_string_equal(r.largest_loss, "dram");
    sm_result_free(&r);
}

/* An unlimited DRAM still has only 16 ports of 64 bytes. */
static void the_roofline_counts_the_memory_ports(void **state)
{
    (void)state;
    sm_result r = run_operator(SM_LISTED_MATMUL, 1, 4096, 4096, "");
    assert_int_equal(r.roofline_cycles, 2 * 4097 * 4096 / (16 * 64));
    sm_result_free(&r);
}

static void auto_runs_whatever_the_papers_mapping_runs(void **state)
{
    (void)state;
    sm_result r =
        run_operator(SM_LISTED_MATMUL, 300, 300, 40,
                     "mesh.size=2|cluster.tcdm_kib=1|schedule.tile=8|schedule.mapping=auto");
    assert_int_equal(r.tcdm_bytes, 6 * 8 * 8 * 2);
    sm_result_free(&r);
}

/* 3 x 8 + 63 cycles on the RTL and 24 in software, for each row. */
static void softmax_rows_are_shared_out_evenly(void **state)
{
    (void)state;
    sm_result r = run_operator(SM_LISTED_SOFTMAX, 128, 128, 0, "mesh.size=4");
    assert_int_equal(r.part_cycles[SM_PART_SOFTMAX], 8 * 111);
    assert_int_equal(r.dram_bytes, 2 * CHUNK_BYTES);
    sm_result_free(&r);
}

static void a_row_too_long_for_the_tcdm_is_read_twice(void **state)
{
    (void)state;
    sm_result r = run_operator(SM_LISTED_SOFTMAX, 1, 200000, 0, "mesh.size=1");
    assert_int_equal(r.dram_bytes, 3 * 400000);
    sm_result_free(&r);
}

static void gpt2_xl_has_the_same_ops_on_every_mesh(void **state)
{
    (void)state;
    static const int meshes[][2] = {{1, 7}, {5, 1}, {3, 11}, {13, 13}};
    for (size_t i = 0; i < 2 * SM_COUNT(meshes); i++) {
        char settings[96];
        (void)snprintf(settings, sizeof settings, "mesh.rows=%d|mesh.cols=%d|schedule.mapping=%s",
                       meshes[i / 2][0], meshes[i / 2][1], i % 2 ? "auto" : "paper");
        sm_result r = run_workload("gpt2-xl", settings);
        int64_t counted = 0;
        for (size_t op = 0; op < r.operator_count; op++) {
            counted += r.operators[op].ops;
        }
        assert_int_equal(counted, GPT2_XL_OPS);
        /* It stays balanced, though the search may leave an odd row and column of clusters out. */
        assert_true(r.part_cycles[SM_PART_IDLE] < r.cycles / (i % 2 ? 6 : 12));
        sm_result_free(&r);
    }
}

static void masked_pairs_equal_a_count_one_by_one(void **state)
{
    (void)state;
    for (int64_t code = 0; code < 40000; code++) {
        const sm_mask mask = {.queries = 7, .keys = 7 + code % 3, .window = code / 3 % 11};
        const int64_t rest = code / 33 * 5;
        const sm_range queries = {rest % 7, sm_min(7, rest % 7 + rest / 7 % 8)};
        const sm_range keys = {rest / 56 % 7, sm_min(mask.keys, rest / 56 % 7 + rest / 392 % 10)};
        int64_t pairs = 0;
        for (int64_t query = queries.begin; query < queries.end; query++) {
            for (int64_t key = keys.begin; key < keys.end; key++) {
                const int64_t age = query + mask.keys - mask.queries - key;
                pairs += mask.window == 0 || (age >= 0 && age < mask.window);
            }
        }
        assert_int_equal(sm_mask_pairs(&mask, queries, keys), pairs);
    }
}

static const sm_operator_result *operator_named(const sm_result *r, const char *name)
{
    size_t i = 0;
    while (i + 1 < r->operator_count && strcmp(r->operators[i].name, name) != 0) {
        i++;
    }
    assert_string_equal(r->operators[i].name, name);
    return &r->operators[i];
}

static void a_causal_mask_skips_the_dead_tiles(void **state)
{
    (void)state;
    sm_result full = run_workload("gpt2-xl", "mesh.size=2|workload.layers=1|workload.tokens=2048");
    sm_result half = run_workload(
        "gpt2-xl", "mesh.size=2|workload.layers=1|workload.tokens=2048|workload.causal=true");
    assert_int_equal(operator_named(&half, "attention")->ops,
                     INT64_C(4) * 1600 * (2048 * 2049 / 2));
    assert_close((double)operator_named(&half, "attention")->cycles,
                 0.55 * (double)operator_named(&full, "attention")->cycles, 0.1);
    sm_result_free(&full);
    sm_result_free(&half);
}

/* Grouped queries, a gated FFN, a window and the vocabulary head, for a batch of 3. */
static void decode_does_a_token_of_work_and_reads_each_weight_and_key_once(void **state)
{
    (void)state;
    sm_result r = run_workload(
        "llama-2-7b",
        "mesh.size=4|schedule.mapping=auto|workload.layers=2|workload."
        "phase=decode|workload.batch=3|"
        "workload.kv_heads=8|workload.context_tokens=9000|workload."
        "window_tokens=4096|workload.vocabulary_head=true|dram.bandwidth_gb_per_s=25.6");
    const int64_t width = 4096;
    const int64_t weights = 2 * width * (2 * width + 2048 + 3 * INT64_C(11008)) + width * 32000;
    const int64_t cache = INT64_C(2) * 3 * 4096 * 2048;
    assert_int_equal(r.ops, 3 * (2 * weights + width * 2 * 4 * 4096));
    assert_close((double)r.dram_bytes, 2 * (double)(weights + cache), 0.005);
    assert_close(r.tokens_per_s, 3 / r.latency_s, 1e-12);
    sm_result_free(&r);
}

static void resident_tensors_leave_only_weights_and_the_stream_in_dram(void **state)
{
    (void)state;
    sm_result r = run_workload(
        "vit-base", "dram.bandwidth_gb_per_s=5|schedule.mapping=auto|schedule.pin="
                    "layer: resident=x+norm+qkv+context+hidden; norm1: split=8; norm2: split=8");
    const int64_t width = 768;
    const int64_t gains = width * 2 * 2; /* each mesh column loads its own share */
    assert_int_equal(r.dram_bytes,
                     2 * (12 * (12 * width * width + 9 * width + gains) + width * 2 * 197));
    sm_result_free(&r);
}

/* Each full chunk step takes in 1024 beats, and so gains 512 D; on 2x2, D is 37/60. */
static void conflicts_add_half_the_delay_for_each_beat(void **state)
{
    (void)state;
    sm_result ideal = run_operator(SM_LISTED_MATMUL, 256, 256, 12800, "mesh.size=2");
    sm_result random =
        run_operator(SM_LISTED_MATMUL, 256, 256, 12800, "mesh.size=2|sim.mode=montecarlo");
    assert_close((double)(random.cycles - ideal.cycles), 100 * 512 * 37.0 / 60, 0.005);
    assert_int_equal(random.part_cycles[SM_PART_CONFLICTS], random.cycles - ideal.cycles);
    assert_true(random.tops_p05 < random.tops && random.tops < random.tops_p95);
    sm_result_free(&ideal);
    sm_result_free(&random);
}

/* 581 mW in the job and 195 mW outside it; 0.15 pJ for a byte in a router, and 7 pJ a bit in DRAM.
 */
static void energy_is_power_times_time(void **state)
{
    (void)state;
    sm_result r = run_operator(SM_LISTED_MATMUL, 128, 128, 128, "mesh.size=1");
    const double cluster_j = (0.581 * 12454 + 0.195 * (double)(r.cycles - 12454)) / 1.12e9;
    assert_close(r.energy_j, cluster_j + 3 * 32768 * 0.15e-12, 1e-9);
    assert_close(r.dram_energy_j, 3 * 32768 * 56e-12, 1e-9);
    assert_close(r.area_mm2, 1.21 / (1 - 0.035), 0.001);
    sm_result_free(&r);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_cluster_takes_its_loads_its_steps_and_its_store),
        cmocka_unit_test(a_systolic_matmul_moves_each_chunk_once_over_each_link),
        cmocka_unit_test(a_slow_dram_sets_the_time),
        cmocka_unit_test(clusters_without_work_wait_for_a_dram_that_is_the_limit),
        cmocka_unit_test(the_roofline_counts_the_memory_ports),
        cmocka_unit_test(auto_runs_whatever_the_papers_mapping_runs),
        cmocka_unit_test(softmax_rows_are_shared_out_evenly),
        cmocka_unit_test(a_row_too_long_for_the_tcdm_is_read_twice),
        cmocka_unit_test(gpt2_xl_has_the_same_ops_on_every_mesh),
        cmocka_unit_test(masked_pairs_equal_a_count_one_by_one),
        cmocka_unit_test(a_causal_mask_skips_the_dead_tiles),
        cmocka_unit_test(decode_does_a_token_of_work_and_reads_each_weight_and_key_once),
        cmocka_unit_test(resident_tensors_leave_only_weights_and_the_stream_in_dram),
        cmocka_unit_test(conflicts_add_half_the_delay_for_each_beat),
        cmocka_unit_test(energy_is_power_times_time)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
