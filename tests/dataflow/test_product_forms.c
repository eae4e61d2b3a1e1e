/* The bytes and cycles of each form of product, from closed forms. Every run is on numbers too. */
#include "dataflow/rig.h"

#include <string.h>

#include "cluster/ideal.h"
#include "dataflow/matmul.h"
#include "support/experts.h"

#define SMALL_MESH "mesh.rows=2|mesh.cols=3|cluster.cores=4"
#define ONE_TEAM "split=1 height=2 lanes=3 spread=0 multicast=0 transposed=0 overlap=1 buffers=2 "

static const sm_element_format GPTQ = {4, SM_CODE_INTEGER, 16, 4, 32, 1};

/* 128 x 48 codes, and 4 x 48 groups of 20 bits. Chunks of 16 take each group's twice. */
static void narrow_weights_stay_packed_until_each_cluster_widens_them(void **state)
{
    (void)state;
    rig r;
    rig_open(&r, SMALL_MESH "|software.dequantise_cycles=0.75");
    sm_graph_store_as(&r.graph, rig_matmul(&r, 10, 48, 128), GPTQ);
    const tally t = rig_check(&r, ONE_TEAM "rows=5 cols=16 depth=64");
    assert_int_equal(t.loaded_bytes[SM_WEIGHT], 3072 + 480);
    assert_int_equal(t.kind_bytes[SM_TASK_SEND], 3072 + 480 + 2 * 10 * 128 * 2);
    assert_int_equal(t.kernel_cycles[SM_KERNEL_WIDEN], 2 * 128 * 48 * 3 / 2);
    assert_int_equal(rig_check(&r, ONE_TEAM "rows=5 cols=16 depth=16").loaded_bytes[SM_WEIGHT],
                     3072 + 2 * 480);
    rig_close(&r);
}

static void the_array_may_widen_in_its_load_path(void **state)
{
    (void)state;
    sm_cycles cycles[2];
    for (int32_t in_array = 0; in_array < 2; in_array++) {
        rig r;
        rig_open(&r, in_array ? "mesh.size=1|cluster.redmule.dequantise=true" : "mesh.size=1");
        sm_graph_store_as(&r.graph, rig_matmul(&r, 1, 128, 512), GPTQ);
        const tally t = rig_check(&r, "transposed=0 cols=128 depth=128 overlap=0");
        assert_int_equal(t.kernel_tasks[SM_KERNEL_WIDEN], in_array ? 0 : 4);
        cycles[in_array] = t.counts.cycles;
        rig_close(&r);
    }
    assert_close((double)(cycles[0] - cycles[1]), 128 * 512 * 0.5, 0.02);
}

static void a_transposed_product_turns_what_is_not_stored_its_way(void **state)
{
    (void)state;
    rig r;
    rig_open(&r, SMALL_MESH "|software.transpose_cycles=1.5");
    rig_matmul(&r, 20, 48, 40);
    const char *knobs = "transposed=1 " ONE_TEAM "rows=5 cols=8 depth=16";
    const int64_t left = INT64_C(2) * 20 * 40 * 3; /* once for each of two tiles across */
    const int64_t result = INT64_C(20) * 48 * 3;
    assert_int_equal(rig_check(&r, knobs).kernel_cycles[SM_KERNEL_TURN], left + result);
    r.step.turned[SM_IN] = true;
    assert_int_equal(rig_check(&r, knobs).kernel_cycles[SM_KERNEL_TURN], result);
    assert_int_equal(rig_check(&r, ONE_TEAM "rows=5 cols=8").kernel_cycles[SM_KERNEL_TURN], left);
    r.step.turned[SM_OUT] = true;
    assert_int_equal(rig_check(&r, knobs).kernel_tasks[SM_KERNEL_TURN], 0);
    rig_close(&r);
}

/* Blocks are 10 x 16. A tile of whole rows is dense, and a narrower one is not. */
static void a_tile_inside_a_wider_block_is_copied_unless_the_array_has_strides(void **state)
{
    (void)state;
    for (int32_t strides = 0; strides < 2; strides++) {
        rig r;
        rig_open(&r, strides ? SMALL_MESH "|cluster.redmule.strides=true" : SMALL_MESH);
        rig_matmul(&r, 20, 48, 40);
        rig_place(&r);
        rig_keep(&r, SM_OUT);
        assert_int_equal(rig_check(&r, ONE_TEAM "rows=5 cols=16").kind_bytes[SM_TASK_STORE], 0);
        assert_int_equal(rig_check(&r, ONE_TEAM "rows=10 cols=8").kind_bytes[SM_TASK_STORE],
                         strides ? 0 : 20 * 48 * 2);
        rig_close(&r);
    }
}

/* Four rounds down the rows, all with the same columns. */
static void weights_that_make_one_chunk_stay_for_all_rounds(void **state)
{
    (void)state;
    rig r;
    rig_open(&r, SMALL_MESH);
    rig_matmul(&r, 40, 48, 32);
    assert_int_equal(rig_check(&r, ONE_TEAM "rows=5 cols=16 depth=32").loaded_bytes[SM_WEIGHT],
                     32 * 48 * 2);
    assert_int_equal(rig_check(&r, ONE_TEAM "rows=5 cols=16 depth=16").loaded_bytes[SM_WEIGHT],
                     4 * 32 * 48 * 2);
    rig_close(&r);
}

static void groups_are_dealt_to_the_teams_and_read_once(void **state)
{
    (void)state;
    rig r;
    rig_open(&r, SMALL_MESH);
    const sm_operand in = rig_input(&r, 7, 120);
    sm_graph_convolution(&r.graph, "op", NULL, 12, in, rig_output(&r, 7, 60));
    const tally t = rig_check(&r, "split=1 height=1 lanes=1 transposed=0 rows=7 cols=5 depth=10");
    assert_int_equal(t.working_clusters, 6);
    assert_int_equal(t.kernel_tasks[SM_KERNEL_MATMUL], 12);
    assert_int_equal(t.counts.dram_read_bytes, (7 * 120 + 10 * 60) * 2);
    rig_close(&r);
}

static void add_experts(rig *r, sm_routing_draw draw, int64_t cols, int64_t depth)
{
    const sm_operand in = rig_input(r, draw.tokens, depth);
    product_of_experts(&r->graph, "op", sm_graph_dispatch(&r->graph, &draw), true, in,
                       rig_output(r, draw.tokens * draw.per_token, cols));
}

static void only_experts_with_a_token_are_read(void **state)
{
    (void)state;
    rig r;
    rig_open(&r, SMALL_MESH);
    add_experts(&r, (sm_routing_draw){.tokens = 1, .experts = 64, .per_token = 3}, 24, 40);
    assert_int_equal(rig_check(&r, "split=2 lanes=3 cols=8").loaded_bytes[SM_WEIGHT],
                     3 * 24 * 40 * 2);
    rig_close(&r);
}

/* The first expert has a third of the rows, and a team that had it to itself would take five times
 * as long as the mean. */
static void unequal_experts_keep_every_array_busy(void **state)
{
    (void)state;
    rig r;
    rig_open(&r, "mesh.size=4");
    add_experts(&r, (sm_routing_draw){.tokens = 4096, .experts = 16, .per_token = 1, .skew = 1},
                512, 256);
    rig_place(&r);
    assert_true(r.step.op.experts->most_rows > 1100);
    assert_true(
        rig_turn_knobs(&r, "split=1 height=1 lanes=4 transposed=0 rows=72 cols=64 depth=128"));
    const tally t = rig_run(&r, false);
    assert_true((double)sm_unit_cycles(&t.counts, SM_UNIT_REDMULE) >
                0.85 * 16 * (double)t.counts.cycles);
    rig_close(&r);
}

static void add_convolution(rig *r, int64_t groups, int64_t channels, int64_t filters)
{
    const sm_slide slide = {
        .in = 12, .out = 12, .taps = 3, .stride = 1, .dilation = 1, .padding = 1};
    const sm_operand in = rig_input(r, 144, channels);
    sm_graph_convolution(&r->graph, "op", &(sm_window){1, slide, slide}, groups, in,
                         rig_output(r, 144, filters));
}

/* Each mesh row makes six lines of the image from seven, where nine taps would fetch 54. */
static void a_convolution_fetches_its_pixels_once_and_lowers_them_in_the_tcdm(void **state)
{
    (void)state;
    rig r;
    rig_open(&r, SMALL_MESH);
    add_convolution(&r, 1, 8, 18);
    for (int32_t whole = 0; whole < 2; whole++) {
        const tally t = rig_check(&r, whole ? ONE_TEAM "rows=72 cols=6 depth=72"
                                            : ONE_TEAM "rows=72 cols=6 depth=4");
        assert_int_equal(t.loaded_bytes[SM_IN], 2 * 7 * 12 * 8 * 2);
        assert_int_equal(t.kind_bytes[SM_TASK_COPY], 3 * 144 * 72 * 2);
        assert_int_equal(t.kernel_tasks[SM_KERNEL_LOWER], whole ? 6 : 6 * 2 * 9);
        assert_int_equal(t.copied_runs, 3 * 144 * (whole ? 3 : 2 * 9)); /* lines of taps, or taps */
    }
    const tally turned = rig_check(&r, "transposed=1 " ONE_TEAM "rows=72 cols=6 depth=72");
    assert_int_equal(turned.kernel_cycles[SM_KERNEL_LOWER], 3 * 144 * 72 * 3 / 4);
    rig_close(&r);
}

static void a_depthwise_convolution_runs_on_the_cores(void **state)
{
    (void)state;
    rig r;
    rig_open(&r, SMALL_MESH "|software.depthwise_cycles=1.5");
    add_convolution(&r, 18, 18, 18);
    const tally t = rig_check(&r, ONE_TEAM "rows=72 cols=6");
    assert_int_equal(sm_unit_cycles(&t.counts, SM_UNIT_CORES), 144 * 18 * 9 * 3);
    assert_int_equal(sm_unit_cycles(&t.counts, SM_UNIT_REDMULE), 0);
    assert_int_equal(t.loaded_bytes[SM_IN], 2 * 7 * 12 * 18 * 2);
    rig_close(&r);
}

/* One chunk of 8 x 64, or 16 flits, for each row and column of 8 clusters. Along a chain it takes
 * seven transfers to the far corner and with a multicast one, for each of the two operands. */
static void summa_reaches_the_far_corner_sooner(void **state)
{
    (void)state;
    rig r;
    rig_open(&r, IDEAL_CLUSTER "|noc.collectives=true");
    rig_matmul(&r, 64, 64, 64);
    const tally chained =
        rig_check(&r, "split=1 height=8 lanes=8 multicast=0 rows=8 cols=8 depth=64");
    const tally cast = rig_check(&r, "split=1 height=8 lanes=8 multicast=1 rows=8 cols=8 depth=64");
    assert_int_equal(chained.kind_bytes[SM_TASK_SEND], 7 * 2 * 64 * 64 * 2);
    assert_int_equal(cast.kind_bytes[SM_TASK_SEND], 0);
    assert_int_equal(cast.kind_bytes[SM_TASK_MULTICAST], 2 * 64 * 64 * 2);
    assert_int_equal(cast.counts.dram_read_bytes, chained.counts.dram_read_bytes);
    assert_true(cast.counts.cycles < chained.counts.cycles - 5 * INT64_C(16));
    rig_close(&r);
}

static void the_routers_sum_a_split_depth_without_the_cores(void **state)
{
    (void)state;
    rig r;
    rig_open(&r, "mesh.rows=8|mesh.cols=2|noc.collectives=true");
    rig_matmul(&r, 16, 64, 128);
    const tally tree = rig_check(&r, "split=8 lanes=2 reduce=0 transposed=0 rows=16 cols=32");
    const tally routers = rig_check(&r, "split=8 lanes=2 reduce=1 transposed=0 rows=16 cols=32");
    assert_int_equal(sm_unit_cycles(&routers.counts, SM_UNIT_CORES), 0);
    assert_int_equal(routers.counts.merged_bytes, 7 * 16 * 64 * 2);
    assert_true(routers.counts.cycles < tree.counts.cycles);
    rig_close(&r);
}

/* 1024 x 1024 weights through ports of 8 bytes: 2 of the columns, or with the rows' 8 as well. */
static void a_thin_product_may_use_the_ports_of_both_edges(void **state)
{
    (void)state;
    rig r;
    rig_open(&r, "mesh.rows=8|mesh.cols=2|noc.link_bits=64");
    rig_matmul(&r, 1, 1024, 1024);
    rig_place(&r);
    assert_true(rig_turn_knobs(&r, "split=8 lanes=2 spread=0 transposed=0 cols=32 depth=64"));
    assert_close((double)rig_run(&r, false).counts.cycles, 1024.0 * 1024 * 2 / (2 * 8), 0.05);
    assert_true(rig_turn_knobs(&r, "split=8 lanes=2 spread=1 transposed=0 cols=32 depth=64"));
    assert_true(rig_run(&r, false).counts.cycles < 1024 * 1024 * 2 / (6 * 8));
    rig_close(&r);
}

static void teams_without_a_round_stay_idle(void **state)
{
    (void)state;
    rig r;
    rig_open(&r, "");
    rig_matmul(&r, 8, 12, 16);
    assert_int_equal(rig_check(&r, "split=1 height=2 lanes=3 rows=4 cols=4").working_clusters, 6);
    assert_int_equal(rig_check(&r, "split=1 height=2 lanes=3 rows=2 cols=2").working_clusters, 24);
    rig_close(&r);
}

/* Four teams down and two across. The ports have time to spare, so contention should cost little.
 */
static void loads_for_inner_teams_meet_no_chain(void **state)
{
    (void)state;
    sm_cycles cycles[2];
    for (int32_t wormhole = 0; wormhole < 2; wormhole++) {
        rig r;
        rig_open(&r, wormhole ? "mesh.rows=16|sim.mode=wormhole" : "mesh.rows=16");
        rig_matmul(&r, 384, 1024, 800);
        rig_place(&r);
        assert_true(
            rig_turn_knobs(&r, "split=1 height=4 lanes=4 transposed=0 rows=24 cols=128 depth=96"));
        cycles[wormhole] = rig_run(&r, false).counts.cycles;
        rig_close(&r);
    }
    assert_close((double)cycles[1], (double)cycles[0], 0.1);
}

/* An expert has 16 rows and 256 columns, which two clusters hold in tiles of 128. */
static void the_papers_mapping_gives_each_expert_a_small_team(void **state)
{
    (void)state;
    rig r;
    rig_open(&r, "");
    r.machine.paper_tile = 128;
    add_experts(&r, (sm_routing_draw){.tokens = 512, .experts = 64, .per_token = 2}, 256, 16);
    rig_place(&r);
    assert_true(rig_turn_knobs(&r, ""));
    const tally t = rig_run(&r, false);
    assert_int_equal(t.working_clusters, 64);
    assert_int_equal(t.kernel_tasks[SM_KERNEL_MATMUL], 64 * 2);
    rig_close(&r);
}

/* Windows of 16 x 16 that do not overlap, with 64 channels: one tile of 128 would read 4 MiB. */
static void a_large_window_takes_smaller_tiles_and_reads_each_pixel_once(void **state)
{
    (void)state;
    rig r;
    rig_open(&r, "mesh.size=2");
    r.machine.paper_tile = 128;
    const sm_slide slide = {.in = 320, .out = 20, .taps = 16, .stride = 16, .dilation = 1};
    const sm_operand in = rig_input(&r, 102400, 64);
    sm_graph_convolution(&r.graph, "op", &(sm_window){1, slide, slide}, 1, in,
                         rig_output(&r, 400, 8));
    rig_place(&r);
    assert_true(rig_turn_knobs(&r, ""));
    assert_int_equal(rig_run(&r, false).loaded_bytes[SM_IN], 102400 * 64 * 2);
    rig_close(&r);
}

static void a_run_is_told_of_the_assumed_cost_of_dequantising(void **state)
{
    (void)state;
    rig r;
    rig_open(&r, "software.dequantise_cycles=0.75");
    sm_graph_store_as(&r.graph, rig_matmul(&r, 10, 48, 128), GPTQ);
    rig_place(&r);
    assert_true(rig_turn_knobs(&r, ""));
    sm_notes notes = {0};
    sm_matmul_notes(&r.step, &notes);
    assert_int_equal(notes.count, 1);
    assert_non_null(strstr(notes.sentences[0], "at 0.75 cycles"));
    sm_notes_free(&notes);
    rig_close(&r);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(narrow_weights_stay_packed_until_each_cluster_widens_them),
        cmocka_unit_test(the_array_may_widen_in_its_load_path),
        cmocka_unit_test(a_transposed_product_turns_what_is_not_stored_its_way),
        cmocka_unit_test(a_tile_inside_a_wider_block_is_copied_unless_the_array_has_strides),
        cmocka_unit_test(weights_that_make_one_chunk_stay_for_all_rounds),
        cmocka_unit_test(groups_are_dealt_to_the_teams_and_read_once),
        cmocka_unit_test(only_experts_with_a_token_are_read),
        cmocka_unit_test(unequal_experts_keep_every_array_busy),
        cmocka_unit_test(a_convolution_fetches_its_pixels_once_and_lowers_them_in_the_tcdm),
        cmocka_unit_test(a_depthwise_convolution_runs_on_the_cores),
        cmocka_unit_test(summa_reaches_the_far_corner_sooner),
        cmocka_unit_test(the_routers_sum_a_split_depth_without_the_cores),
        cmocka_unit_test(a_thin_product_may_use_the_ports_of_both_edges),
        cmocka_unit_test(teams_without_a_round_stay_idle),
        cmocka_unit_test(loads_for_inner_teams_meet_no_chain),
        cmocka_unit_test(the_papers_mapping_gives_each_expert_a_small_team),
        cmocka_unit_test(a_large_window_takes_smaller_tiles_and_reads_each_pixel_once),
        cmocka_unit_test(a_run_is_told_of_the_assumed_cost_of_dequantising)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
