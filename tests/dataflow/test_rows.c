/* The cycles and bytes of the operators that work row by row, against counts made on paper. */
#include "dataflow/rig.h"

/* With 4 cores, work takes twice what the settings say of 8. */
#define MACHINE                                                                                    \
    "mesh.rows=2|mesh.cols=3|cluster.cores=4|cluster.softex.lanes=8|"                              \
    "cluster.softex.software_cycles_per_row=10|software.elementwise_cycles=0.5|"                   \
    "software.layer_norm_cycles=3|software.rms_norm_cycles=2|software.silu_cycles=7|"              \
    "software.gelu_exps_cycles=9|software.gelu_expp_cycles=11|software.gelu_softex_cycles=1.5|"    \
    "software.softmax_cycles=4|software.softmax_row_cycles=100|software.softmax_expp_factor=1.5|"  \
    "software.glibc_extra_cycles=50|"

static const int64_t ROWS = 24;
static const int64_t COLS = 128;

static sm_operator *add_rows(rig *r, sm_function function, const char *settings)
{
    rig_open(r, settings);
    const sm_operand in = rig_input(r, ROWS, COLS);
    return sm_graph_rows(&r->graph, "rows", function, in, rig_output(r, ROWS, COLS));
}

static tally finish(rig *r, const char *knobs)
{
    const tally t = rig_check(r, knobs);
    rig_close(r);
    return t;
}

static sm_counts apply(sm_function function, const char *settings, const char *knobs)
{
    rig r;
    add_rows(&r, function, settings);
    return finish(&r, knobs).counts;
}

static sm_cycles cores_cycles(sm_counts counts)
{
    return sm_unit_cycles(&counts, SM_UNIT_CORES);
}

static sm_cycles softex_cycles(sm_counts counts)
{
    return sm_unit_cycles(&counts, SM_UNIT_SOFTEX);
}

static void every_function_costs_what_its_setting_says(void **state)
{
    (void)state;
    static const struct {
        sm_function function;
        const char *settings;
        int64_t row_cycles, element_cycles; /* of the cores */
    } cases[] = {{SM_FUNCTION_NONE, MACHINE, 0, 0},
                 {SM_FUNCTION_RELU, MACHINE, 0, 1},
                 {SM_FUNCTION_SILU, MACHINE, 0, 14},
                 {SM_FUNCTION_GELU, MACHINE, 0, 3},
                 {SM_FUNCTION_GELU, MACHINE "cluster.gelu=exps", 0, 18},
                 {SM_FUNCTION_GELU, MACHINE "cluster.gelu=expp", 0, 22},
                 {SM_FUNCTION_LAYER_NORM, MACHINE, 0, 6},
                 {SM_FUNCTION_RMS_NORM, MACHINE, 0, 4},
                 {SM_FUNCTION_SIGMOID, MACHINE, 0, 14},
                 {SM_FUNCTION_TANH, MACHINE, 0, 14},
                 {SM_FUNCTION_RELU2, MACHINE, 0, 2},
                 {SM_FUNCTION_HARDSWISH, MACHINE, 0, 4},
                 {SM_FUNCTION_SHIFTLESS_NORM, MACHINE, 0, 6},
                 {SM_FUNCTION_BARE_NORM, MACHINE, 0, 4},
                 {SM_FUNCTION_SCALE, MACHINE, 0, 1},
                 {SM_FUNCTION_AFFINE, MACHINE, 0, 2},
                 {SM_FUNCTION_SOFTMAX, MACHINE, 0, 0},
                 {SM_FUNCTION_SOFTMAX, MACHINE "cluster.softmax=exps", 200, 8},
                 {SM_FUNCTION_SOFTMAX, MACHINE "cluster.softmax=expp", 300, 12},
                 {SM_FUNCTION_SOFTMAX, MACHINE "cluster.softmax=glibc", 200, 108}};
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        const sm_counts counts = apply(cases[i].function, cases[i].settings, "cols=128 rows=2");
        assert_int_equal(cores_cycles(counts),
                         ROWS * (cases[i].row_cycles + COLS * cases[i].element_cycles));
        assert_int_equal(counts.dram_write_bytes, ROWS * COLS * 2);
    }
}

/* On the RTL with 8 lanes, a softmax takes 3 cycles a beat and 61 more, and a sum of 3 exponentials
 * 3 a beat and 20 more. */
static void softex_takes_the_rtls_cycles(void **state)
{
    (void)state;
    assert_int_equal(softex_cycles(apply(SM_FUNCTION_SOFTMAX, MACHINE, "cols=128 rows=2")),
                     ROWS * (3 * 16 + 61 + 10));
    assert_int_equal(softex_cycles(apply(SM_FUNCTION_GELU, MACHINE "cluster.softex.gelu_terms=3",
                                         "cols=128 rows=2")),
                     ROWS / 2 * (3 * 32 + 20));
}

/* Each of the two parts is a job of SoftEx in each of the two sweeps. */
static void rows_in_parts_are_read_twice_and_worked_once(void **state)
{
    (void)state;
    const sm_counts softmax = apply(SM_FUNCTION_SOFTMAX, MACHINE, "cols=64 rows=2");
    assert_int_equal(softex_cycles(softmax), ROWS * (3 * 16 + 4 * (61 + 10)));
    assert_int_equal(softmax.dram_read_bytes, 2 * ROWS * COLS * 2);
    assert_int_equal(cores_cycles(apply(SM_FUNCTION_LAYER_NORM, MACHINE, "cols=64 rows=2")),
                     ROWS * COLS * 6);
    assert_int_equal(apply(SM_FUNCTION_SILU, MACHINE, "cols=64 rows=2").dram_read_bytes,
                     ROWS * COLS * 2);
}

static void each_mesh_column_loads_the_gains_once(void **state)
{
    (void)state;
    assert_int_equal(apply(SM_FUNCTION_LAYER_NORM, MACHINE, "cols=128 rows=2").dram_read_bytes,
                     (ROWS + 6) * COLS * 2);
    assert_int_equal(apply(SM_FUNCTION_RMS_NORM, MACHINE, "cols=128 rows=2").dram_read_bytes,
                     (ROWS + 3) * COLS * 2);
}

/* Three clusters share each row: two of them send their statistics, 4 elements a row, to the first.
 */
static void clusters_that_split_a_norm_join_their_statistics(void **state)
{
    (void)state;
    rig r;
    add_rows(&r, SM_FUNCTION_LAYER_NORM, MACHINE);
    const tally t = finish(&r, "split=3 rows=4");
    assert_int_equal(t.kernel_cycles[SM_KERNEL_JOIN], 2 * ROWS * 4);
    assert_int_equal(cores_cycles(t.counts), ROWS * COLS * 6 + 2 * ROWS * 4);
    assert_int_equal(t.counts.dram_read_bytes, (ROWS + 2) * COLS * 2);
}

/* Heads of 32, of which the first three turn 8 features each; then a sum, and 8 bits with a scale
 * for each head. */
static void what_follows_the_function_is_charged_for_its_own_elements(void **state)
{
    (void)state;
    rig r;
    sm_operator *op = add_rows(&r, SM_FUNCTION_RMS_NORM,
                               MACHINE "software.rotary_cycles=2.5|software.quantise_cycles=3.5");
    op->segment_cols = 32;
    op->top_k = 3;
    op->heads = (sm_heads){.width = 32, .mask = {.queries = ROWS, .keys = ROWS}};
    op->rotary_cols = 96;
    op->rotary_width = 8;
    sm_graph_combine(&r.graph, op, SM_COMBINE_ADD, rig_input(&r, ROWS, 1));
    sm_graph_store_as(
        &r.graph, op,
        (sm_element_format){.bits = 8, .scale_bits = 16, .group_rows = 1, .group_cols = 32});
    const tally t = finish(&r, "split=1 cols=64 rows=2");
    assert_int_equal(t.kernel_cycles[SM_KERNEL_FUNCTION], ROWS * COLS * 4);
    assert_int_equal(t.kernel_cycles[SM_KERNEL_TOP_K], ROWS * COLS * 3);
    assert_int_equal(t.kernel_cycles[SM_KERNEL_ROTARY], ROWS * 24 * 5);
    assert_int_equal(t.kernel_cycles[SM_KERNEL_ADD], ROWS * COLS);
    assert_int_equal(t.kernel_cycles[SM_KERNEL_QUANTISE], ROWS * COLS * 7);
    assert_int_equal(t.loaded_bytes[SM_IN], ROWS * COLS * 2);
    assert_int_equal(t.counts.dram_write_bytes, ROWS * (COLS + 8));
}

static void repeated_columns_are_loaded_once_and_copied_by_the_cores(void **state)
{
    (void)state;
    rig r;
    rig_open(&r, MACHINE);
    const sm_operand in = rig_input(&r, ROWS, 16);
    sm_graph_rows(&r.graph, "rows", SM_FUNCTION_NONE, in, rig_output(&r, ROWS, COLS))->source_cols =
        16;
    const tally t = finish(&r, "split=1 cols=128");
    assert_int_equal(cores_cycles(t.counts), ROWS * COLS);
    assert_int_equal(t.counts.dram_read_bytes, ROWS * 16 * 2);
}

static void one_long_row_is_shared_by_all_clusters(void **state)
{
    (void)state;
    rig r;
    rig_open(&r, MACHINE);
    const sm_operand in = rig_input(&r, 1, 6000);
    sm_graph_rows(&r.graph, "rows", SM_FUNCTION_TANH, in, rig_output(&r, 1, 6000));
    assert_close((double)finish(&r, "split=6").counts.cycles, 1000 * 14, 0.06);
}

/* 3x3 windows with stride 2 and padding 1 on 12x12 pixels: in each direction 17 of the 18 taps are
 * inside. Each cluster has one line of the result, and loads the lines under it once. */
static void pooling_costs_each_tap_and_loads_no_line_twice_for_a_block(void **state)
{
    (void)state;
    const sm_slide slide = {
        .in = 12, .out = 6, .taps = 3, .stride = 2, .dilation = 1, .padding = 1};
    rig r;
    rig_open(&r, MACHINE);
    const sm_operand in = rig_input(&r, 144, 10);
    sm_graph_pool(&r.graph, "pool", SM_POOL_MEAN, &(sm_window){1, slide, slide}, in,
                  rig_output(&r, 36, 10));
    const tally t = finish(&r, "split=1 rows=6");
    assert_int_equal(cores_cycles(t.counts), (17 * 17 + 36) * 10);
    assert_int_equal(t.counts.dram_read_bytes, 17 * 12 * 10 * 2);
}

/* A multiply-add for each of a token's 3 experts, and a sum with the residual. */
static void mixing_reads_and_adds_each_experts_row_once(void **state)
{
    (void)state;
    rig r;
    rig_open(&r, MACHINE);
    const sm_dispatch *experts = sm_graph_dispatch(
        &r.graph, &(sm_routing_draw){.tokens = ROWS, .experts = 8, .per_token = 3});
    const sm_operand in = rig_input(&r, 3 * ROWS, COLS);
    const sm_operand scores = rig_input(&r, ROWS, 8);
    const sm_operand residual = rig_input(&r, ROWS, COLS);
    sm_graph_combine(&r.graph,
                     sm_graph_mix(&r.graph, "mix", experts, in, scores, rig_output(&r, ROWS, COLS)),
                     SM_COMBINE_ADD, residual);
    const tally t = finish(&r, "split=1 cols=48 rows=3");
    assert_int_equal(cores_cycles(t.counts), ROWS * COLS * 4);
    assert_int_equal(t.counts.dram_read_bytes, ROWS * (4 * COLS + 8) * 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_function_costs_what_its_setting_says),
        cmocka_unit_test(softex_takes_the_rtls_cycles),
        cmocka_unit_test(rows_in_parts_are_read_twice_and_worked_once),
        cmocka_unit_test(each_mesh_column_loads_the_gains_once),
        cmocka_unit_test(clusters_that_split_a_norm_join_their_statistics),
        cmocka_unit_test(what_follows_the_function_is_charged_for_its_own_elements),
        cmocka_unit_test(repeated_columns_are_loaded_once_and_copied_by_the_cores),
        cmocka_unit_test(one_long_row_is_shared_by_all_clusters),
        cmocka_unit_test(pooling_costs_each_tap_and_loads_no_line_twice_for_a_block),
        cmocka_unit_test(mixing_reads_and_adds_each_experts_row_once)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
