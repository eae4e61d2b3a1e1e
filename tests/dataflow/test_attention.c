/* The cycles and bytes of attention, against counts made key by key and on paper. */
#include "dataflow/test_attention_cases.h"

/* A 12x4 array, 8 lanes and 4 cores. */
#define MACHINE                                                                                    \
    "cluster.redmule.rows=12|cluster.redmule.cols=4|cluster.softex.lanes=8|cluster.cores=4|"       \
    "cluster.softex.software_cycles_per_row=10|software.elementwise_cycles=0.5|"                   \
    "software.transpose_cycles=0|"

static const sm_heads GROUPED = {
    .sequences = 2, .kv_heads = 3, .group = 4, .width = 16, .mask = {.queries = 48, .keys = 48}};

static tally attend(sm_heads heads, const char *settings, const char *knobs)
{
    rig r;
    rig_open(&r, settings);
    add_attention(&r, &heads);
    const tally t = rig_check(&r, knobs);
    rig_close(&r);
    return t;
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
        assert_int_equal(sm_unit_cycles(&counts, SM_UNIT_SOFTEX),
                         query_heads(GROUPED) * 48 * softex_cycles(48));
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
        assert_int_equal(sm_unit_cycles(&counts, SM_UNIT_SOFTEX), query_heads(heads) * cycles);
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
    assert_int_equal(sm_unit_cycles(&parts, SM_UNIT_SOFTEX), rows * 3 * softex_cycles(16));
    assert_int_equal(sm_unit_cycles(&parts, SM_UNIT_CORES), rows * 2 * 16);
    const sm_counts split =
        attend(GROUPED, MACHINE "mesh.size=2", "fused=1 queries=6 chain=1 split=3 keys=16").counts;
    assert_int_equal(sm_unit_cycles(&split, SM_UNIT_SOFTEX),
                     sm_unit_cycles(&parts, SM_UNIT_SOFTEX));
    assert_int_equal(sm_unit_cycles(&split, SM_UNIT_CORES), rows * 2 * 3 * 16);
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
    assert_int_equal(sm_unit_cycles(&counts, SM_UNIT_SOFTEX), 0);
    assert_int_equal(sm_unit_cycles(&counts, SM_UNIT_CORES),
                     query_heads(GROUPED) * 48 * 2 * (100 + 3 * 48));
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
    assert_int_equal(sm_unit_cycles(&counts, SM_UNIT_REDMULE),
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

/* 96 keys of 48 features, at 1.5 cycles of 4 cores each, however many passes read them. Cached keys
 * are stored transposed. */
static void new_keys_are_transposed_once(void **state)
{
    (void)state;
    sm_heads heads = GROUPED;
    heads.mask.keys = 100;
    const char *const settings = MACHINE "mesh.size=2|software.transpose_cycles=0.75";
    const char *const knobs = "fused=1 queries=6 chain=2 split=1";
    const tally turned = attend(heads, settings, knobs);
    assert_int_equal(turned.kernel_cycles[SM_KERNEL_TURN], 96 * 48 * 3 / 2);
    assert_true(turned.counts.cycles >=
                attend(heads, MACHINE "mesh.size=2", knobs).counts.cycles + 1400);
    heads.source = SM_KEYS_CACHED;
    assert_int_equal(attend(heads, settings, knobs).kernel_cycles[SM_KERNEL_TURN], 0);
}

/* Every score is moved once before the softmax and once after it. */
static void an_array_without_strides_makes_the_dma_regroup_the_scores(void **state)
{
    (void)state;
    const char *const chunks = "fused=1 queries=6 chain=2 split=1 keys=48 chunk=16";
    assert_int_equal(attend(GROUPED, MACHINE "mesh.size=2", chunks).kind_bytes[SM_TASK_COPY],
                     query_heads(GROUPED) * 48 * 48 * 2 * 2);
    assert_int_equal(attend(GROUPED, MACHINE "mesh.size=2|cluster.redmule.strides=true", chunks)
                         .kind_bytes[SM_TASK_COPY],
                     0);
    assert_int_equal(
        attend(GROUPED, MACHINE "mesh.size=2", "fused=1 keys=48 chunk=48").kind_bytes[SM_TASK_COPY],
        0);
}

/* A tanh takes the cores 14 cycles here, ALiBi one operation, and the table two. */
static void capping_and_biases_cost_the_cores_each_live_score(void **state)
{
    (void)state;
    static const struct {
        double cap;
        sm_score_bias bias;
        int64_t cycles;
    } cases[] = {
        {30, SM_SCORE_BIAS_NONE, 14}, {0, SM_SCORE_BIAS_ALIBI, 1}, {30, SM_SCORE_BIAS_TABLE, 16}};
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        sm_heads heads = GROUPED;
        heads.mask.window = 48;
        heads.score_cap = cases[i].cap;
        heads.score_bias = cases[i].bias;
        heads.bias_buckets = 8;
        const tally t =
            attend(heads, MACHINE "mesh.size=2|software.silu_cycles=7", "fused=1 keys=16");
        assert_int_equal(t.kernel_cycles[SM_KERNEL_ADJUST],
                         query_heads(heads) * (48 * 49 / 2) * cases[i].cycles);
    }
}

/* 4 bits and a 16-bit scale for each 16 make 5 bits an element. The first of the chain widens them.
 */
static void a_narrow_cache_moves_packed_and_is_widened_once(void **state)
{
    (void)state;
    const sm_heads heads = {
        .sequences = 2, .kv_heads = 3, .group = 4, .width = 16, .mask = {.queries = 2, .keys = 66}};
    const int64_t cached = INT64_C(2) * 64 * 3 * 2 * 16;
    rig r;
    rig_open(&r, MACHINE "mesh.size=2|software.dequantise_cycles=1.5");
    sm_graph_store_as(
        &r.graph, add_attention(&r, &heads),
        (sm_element_format){.bits = 4, .scale_bits = 16, .group_rows = 1, .group_cols = 16});
    const tally t = rig_check(&r, "fused=1 queries=1 chain=2 split=1 chunk=16");
    assert_int_equal(t.loaded_bytes[SM_CACHE], cached * 5 / 8);
    assert_int_equal(t.kernel_cycles[SM_KERNEL_WIDEN], cached * 3);
    rig_close(&r);
}

/* The 32 heads are blocks of 8 along a chain of 4, and the scores are transposed for the keys. */
static void latent_keys_are_read_once_for_all_heads_and_for_the_values(void **state)
{
    (void)state;
    const sm_heads heads = {.sequences = 1,
                            .kv_heads = 1,
                            .group = 32,
                            .width = 36,
                            .value_width = 32,
                            .values_in_keys = true,
                            .mask = {.queries = 1, .keys = 256}};
    const tally t = attend(heads, MACHINE "mesh.size=4|software.transpose_cycles=0.5",
                           "fused=1 heads=8 chain=4 split=4 keys=32");
    assert_int_equal(t.loaded_bytes[SM_CACHE] + t.loaded_bytes[SM_KEY], 256 * 36 * 2);
    assert_int_equal(t.kernel_cycles[SM_KERNEL_TURN], 32 * 256);
    assert_int_equal(t.working_clusters, 16);

    /* Each of 4 chains merges half of its rows and then a quarter, and stores that quarter. */
    assert_int_equal(t.kernel_cycles[SM_KERNEL_MERGE], 4 * (16 + 8) * 32 * 3);
    assert_int_equal(t.kernel_tasks[SM_KERNEL_MERGE], 16 * 2);
}

/* The paper's count: 2 B H D S (1 + S / (G b)) elements, for square regions of side G and blocks of
 * b. Each cluster finds the maximum of every score, rescales its result in each of its 3 parts, and
 * clears and divides it. */
static void flat_attention_moves_the_published_bytes(void **state)
{
    (void)state;
    const sm_heads heads = {.sequences = 2,
                            .kv_heads = 3,
                            .group = 1,
                            .width = 16,
                            .mask = {.queries = 48, .keys = 48}};
    const int64_t rows = query_heads(heads) * 48;
    const tally t = attend(heads, MACHINE "mesh.size=4|noc.collectives=true",
                           "fused=1 flat=1 queries=8 chain=2 split=2 keys=8");
    assert_int_equal(t.counts.dram_read_bytes + t.counts.dram_write_bytes,
                     2 * rows * 16 * (1 + 48 / (2 * 8)) * 2);
    assert_int_equal(t.kind_bytes[SM_TASK_SEND], 0);
    assert_int_equal(sm_unit_cycles(&t.counts, SM_UNIT_SOFTEX), rows * 6 * softex_cycles(8));
    assert_int_equal(t.kernel_cycles[SM_KERNEL_ROW_MAXIMA], rows * 6 * (8 + 1));
    assert_int_equal(t.kernel_cycles[SM_KERNEL_FOLD], rows * 6 * 16);
    assert_int_equal(t.kernel_cycles[SM_KERNEL_CLEAR] + t.kernel_cycles[SM_KERNEL_DIVIDE],
                     rows * 2 * 2 * 16);
    assert_int_equal(t.kind_bytes[SM_TASK_REDUCE], rows * (6 * 2 + 2 * 16) * 2);
}

/* Four chains run down the mesh column. If the lower ones loaded through the upper ones' links,
 * wormhole mode would take far longer. */
static void loads_keep_off_the_links_of_chains(void **state)
{
    (void)state;
    const sm_heads heads = {.sequences = 1,
                            .kv_heads = 4,
                            .group = 1,
                            .width = 64,
                            .mask = {.queries = 384, .keys = 384}};
    double cycles[2];
    for (int wormhole = 0; wormhole < 2; wormhole++) {
        rig r;
        rig_open(&r, wormhole ? "mesh.rows=32|mesh.cols=1|noc.link_bits=256|sim.mode=wormhole"
                              : "mesh.rows=32|mesh.cols=1|noc.link_bits=256");
        add_attention(&r, &heads);
        rig_place(&r);
        assert_true(rig_turn_knobs(&r, "fused=1 queries=24 chain=8 split=1 keys=384 chunk=128"));
        cycles[wormhole] = (double)rig_run(&r, false).counts.cycles;
        rig_close(&r);
    }
    assert_close(cycles[1], cycles[0], 0.1);
}

/* The cores' softmax is the limit here, and all products run beside it. A core that asks in half of
 * its cycles, and then waits 2, loses half of each beat that the array takes. */
static void the_products_take_the_tcdm_from_a_softmax_beside_them(void **state)
{
    (void)state;
#define BESIDE                                                                                     \
    MACHINE "mesh.size=1|cluster.softmax=exps|cluster.contention.core_access_rate=0.5|"            \
            "cluster.contention.array_wait_cycles=2|"
    const char *const knobs = "fused=1 queries=6 keys=48 chunk=48 overlap=1 buffers=2";
    const sm_config config = config_of(NULL, BESIDE);
    const sm_redmule array = sm_redmule_of(&config.settings);
    const int64_t beats = 48 * (sm_redmule_job(&array, (sm_gemm){24, 48, 16}).port_beats +
                                sm_redmule_job(&array, (sm_gemm){24, 16, 48}).port_beats);
    const sm_cycles lost =
        attend(GROUPED, BESIDE, knobs).counts.cycles -
        attend(GROUPED, BESIDE "cluster.tcdm_contention=false", knobs).counts.cycles;
    assert_close((double)lost, (double)beats / 2, 0.1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_query_head_has_its_own_softmax),
        cmocka_unit_test(a_masked_row_costs_its_live_keys_for_every_head_of_the_group),
        cmocka_unit_test(parts_and_split_keys_pay_for_rescaling_and_merging),
        cmocka_unit_test(a_softmax_in_software_takes_the_cores),
        cmocka_unit_test(the_array_runs_one_job_for_each_chunk),
        cmocka_unit_test(each_pass_reads_the_keys_and_values_once),
        cmocka_unit_test(loads_keep_off_the_links_of_chains),
        cmocka_unit_test(the_products_take_the_tcdm_from_a_softmax_beside_them),
        cmocka_unit_test(new_keys_are_transposed_once),
        cmocka_unit_test(an_array_without_strides_makes_the_dma_regroup_the_scores),
        cmocka_unit_test(capping_and_biases_cost_the_cores_each_live_score),
        cmocka_unit_test(a_narrow_cache_moves_packed_and_is_widened_once),
        cmocka_unit_test(latent_keys_are_read_once_for_all_heads_and_for_the_values),
        cmocka_unit_test(flat_attention_moves_the_published_bytes)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
