/* The cycles and bytes of attention, against counts made key by key and on paper. */
#include "support/steps.h"

/* A 12x4 array, 8 lanes and 4 cores. */
#define MACHINE                                                                                    \
    "cluster.redmule.rows=12|cluster.redmule.cols=4|cluster.softex.lanes=8|cluster.cores=4|"       \
    "cluster.softex.software_cycles_per_row=10|software.elementwise_cycles=0.5|"

static const sm_heads GROUPED = {
    .sequences = 2, .kv_heads = 3, .group = 4, .width = 16, .mask = {.queries = 48, .keys = 48}};

static timed_step attend(sm_heads heads, const char *settings, const char *knobs)
{
    sm_graph graph = empty_graph();
    const int64_t rows = heads.sequences * heads.mask.queries;
    const int64_t past = heads.mask.keys - heads.mask.queries;
    const int64_t kv_cols = heads.kv_heads * heads.width;
    const sm_operand queries = input_of(&graph, rows, heads.group * kv_cols);
    sm_operator *op = sm_graph_operator(&graph, "attention", SM_OP_ATTENTION, queries,
                                        output_of(&graph, rows, heads.group * kv_cols));
    op->heads = heads;
    op->operands[SM_KEY] = input_of(&graph, rows, kv_cols);
    op->operands[SM_VALUE] = input_of(&graph, rows, kv_cols);
    if (past > 0) {
        op->operands[SM_CACHE] = input_of(&graph, heads.sequences * past, 2 * kv_cols);
    }
    return time_step(&graph, settings, knobs);
}

/* SoftEx's RTL with 8 lanes: 3 cycles a beat and 61 more, less a few for under 4 beats. Then the
 * 10 of the driver. */
static int64_t softex_cycles(int64_t length)
{
    const int64_t beats = (length + 7) / 8;
    return 3 * beats + 61 - (beats == 1 ? 8 : beats == 2 ? 4 : beats == 3) + 10;
}

static int64_t query_heads(sm_heads heads)
{
    return heads.sequences * heads.kv_heads * heads.group;
}

static void every_query_head_has_its_own_softmax(void **state)
{
    (void)state;
    static const char *const knobs[] = {"fused=1 queries=6 chain=4 split=1 keys=48",
                                        "fused=0 queries=9 chain=2 split=1 keys=48"};
    for (size_t i = 0; i < SM_COUNT(knobs); i++) {
        const sm_counts counts =
            attend(GROUPED, MACHINE "mesh.rows=2|mesh.cols=3", knobs[i]).counts;
        assert_int_equal(counts.softmax_cycles, query_heads(GROUPED) * 48 * softex_cycles(48));
        assert_int_equal(counts.macs, query_heads(GROUPED) * 48 * 48 * 2 * 16);
    }
}

static void a_masked_row_costs_its_live_keys_for_every_head_of_the_group(void **state)
{
    (void)state;
    for (int64_t window = 20; window <= 60; window += 40) {
        sm_heads heads = GROUPED;
        heads.mask = (sm_mask){.queries = 48, .keys = 55, .window = window};
        int64_t cycles = 0;
        int64_t pairs = 0;
        for (int64_t position = 7; position < 55; position++) {
            cycles += softex_cycles(sm_min(position + 1, window));
            pairs += sm_min(position + 1, window);
        }
        const sm_counts counts =
            attend(heads, MACHINE "mesh.size=2", "fused=1 queries=6 chain=2 split=1 keys=55")
                .counts;
        assert_int_equal(counts.softmax_cycles, query_heads(heads) * cycles);
        assert_int_equal(counts.macs, query_heads(heads) * pairs * 2 * 16);
    }
}

/* An element costs the 4 cores one cycle. Each part after the first rescales the result, and a
 * merge is two products and a sum. */
static void parts_and_split_keys_pay_for_rescaling_and_merging(void **state)
{
    (void)state;
    const int64_t rows = query_heads(GROUPED) * 48;
    const sm_counts parts =
        attend(GROUPED, MACHINE "mesh.size=2", "fused=1 queries=6 chain=2 split=1 keys=16").counts;
    assert_int_equal(parts.softmax_cycles, rows * 3 * softex_cycles(16));
    assert_int_equal(parts.cores_cycles, rows * 2 * 16);
    const sm_counts split =
        attend(GROUPED, MACHINE "mesh.size=2", "fused=1 queries=6 chain=1 split=3 keys=16").counts;
    assert_int_equal(split.softmax_cycles, parts.softmax_cycles);
    assert_int_equal(split.cores_cycles, rows * 2 * 3 * 16);
}

static void a_softmax_in_software_takes_the_cores(void **state)
{
    (void)state;
    const sm_counts counts =
        attend(GROUPED,
               MACHINE "mesh.size=2|cluster.softmax=exps|"
                       "software.softmax_cycles=3|software.softmax_row_cycles=100",
               "fused=1 queries=6 chain=2 split=1 keys=48")
            .counts;
    assert_int_equal(counts.softmax_cycles, 0);
    assert_int_equal(counts.cores_cycles, query_heads(GROUPED) * 48 * 2 * (100 + 3 * 48));
}

/* 48 blocks of 24 rows, each against 3 chunks of 16 keys and 3 of 16 values. */
static void the_array_runs_one_job_for_each_chunk(void **state)
{
    (void)state;
    const sm_config config = config_of(NULL, MACHINE);
    const sm_redmule array = sm_redmule_of(&config.settings);
    const sm_counts counts =
        attend(GROUPED, MACHINE "mesh.size=2", "fused=1 queries=6 chain=2 split=1 keys=48 chunk=16")
            .counts;
    assert_int_equal(counts.redmule_cycles,
                     sm_redmule_cycles(&array, (sm_gemm){24, 16, 16}) * 48 * 6);
}

static void each_pass_reads_the_keys_and_values_once(void **state)
{
    (void)state;
    const int64_t query_bytes = query_heads(GROUPED) * 48 * 16 * 2;
    const sm_counts counts =
        attend(GROUPED, MACHINE "mesh.size=2", "fused=1 queries=6 chain=2 split=1").counts;
    assert_int_equal(counts.dram_read_bytes, query_bytes + 4 * (2 * query_bytes / GROUPED.group));
    assert_int_equal(counts.dram_write_bytes, query_bytes);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_query_head_has_its_own_softmax),
        cmocka_unit_test(a_masked_row_costs_its_live_keys_for_every_head_of_the_group),
        cmocka_unit_test(parts_and_split_keys_pay_for_rescaling_and_merging),
        cmocka_unit_test(a_softmax_in_software_takes_the_cores),
        cmocka_unit_test(the_array_runs_one_job_for_each_chunk),
        cmocka_unit_test(each_pass_reads_the_keys_and_values_once)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
