/* What each part of a product costs, on machines unlike the default. The expected cycles follow
 * from the settings: a software cost is for 8 cores, so 4 take twice as long and 16 half. */
#include "dataflow/rig.h"

#include "cluster/softex.h"

#define ODD_MACHINE                                                                                \
    "mesh.rows=2|mesh.cols=3|cluster.cores=4|cluster.redmule.rows=6|cluster.redmule.cols=4|"       \
    "software.elementwise_cycles=1.5|software.rotary_cycles=2.5|software.silu_cycles=7"
#define TILES "split=1 height=2 lanes=3 transposed=0 rows=5 cols=8 depth=16 overlap=0 buffers=2"

static const int64_t ROWS = 20;
static const int64_t COLS = 48;
static const int64_t DEPTH = 40;

static sm_cycles array_cycles(tally t)
{
    return sm_unit_cycles(&t.counts, SM_UNIT_REDMULE);
}

/* Each cluster has 10 x 16 results: 4 tiles, in chunks of 16, 16 and 8. */
static void the_array_takes_one_job_for_each_chunk(void **state)
{
    (void)state;
    rig r;
    rig_open(&r, ODD_MACHINE "|software.transpose_cycles=0");
    rig_matmul(&r, ROWS, COLS, DEPTH);
    const sm_redmule *array = &r.machine.array;
    assert_int_equal(array_cycles(rig_check(&r, TILES)),
                     (2 * sm_redmule_cycles(array, (sm_gemm){5, 8, 16}) +
                      sm_redmule_cycles(array, (sm_gemm){5, 8, 8})) *
                         6 * 4);
    assert_int_equal(rig_check(&r, TILES).port_beats,
                     (2 * sm_redmule_job(array, (sm_gemm){5, 8, 16}).port_beats +
                      sm_redmule_job(array, (sm_gemm){5, 8, 8}).port_beats) *
                         6 * 4);
    assert_int_equal(array_cycles(rig_check(&r, "transposed=1 " TILES)),
                     (2 * sm_redmule_cycles(array, (sm_gemm){8, 5, 16}) +
                      sm_redmule_cycles(array, (sm_gemm){8, 5, 8})) *
                         6 * 4);
    rig_close(&r);
}

static void a_bias_costs_a_pass_and_is_loaded_once_for_each_row_of_tiles(void **state)
{
    (void)state;
    rig r;
    rig_open(&r, ODD_MACHINE);
    sm_graph_give(&r.graph, rig_matmul(&r, ROWS, COLS, DEPTH), SM_BIAS, "bias", SM_TENSOR_BIAS);
    const tally t = rig_check(&r, TILES);
    assert_int_equal(t.kernel_cycles[SM_KERNEL_ADD], ROWS * COLS * 3);
    assert_int_equal(t.loaded_bytes[SM_BIAS], 2 * COLS * SM_BF16_BYTES);
    rig_close(&r);
}

/* Three of the four heads of 12 turn their first 8 features. */
static void rotary_embeddings_cost_only_the_features_that_turn(void **state)
{
    (void)state;
    rig r;
    rig_open(&r, ODD_MACHINE);
    sm_operator *op = rig_matmul(&r, ROWS, COLS, DEPTH);
    op->heads = (sm_heads){.width = 12, .mask = {.queries = ROWS, .keys = ROWS}};
    op->rotary_cols = 36;
    op->rotary_width = 8;
    assert_int_equal(rig_check(&r, TILES).kernel_cycles[SM_KERNEL_ROTARY], ROWS * 3 * 8 * 5);
    rig_close(&r);
}

/* Odd values after the heads leave an odd width, which must not make a lane cut a pair. */
static void no_pair_of_rotary_features_is_cut(void **state)
{
    (void)state;
    rig r;
    rig_open(&r, ODD_MACHINE);
    sm_operator *op = rig_matmul(&r, ROWS, 27, DEPTH);
    op->heads = (sm_heads){.width = 12, .mask = {.queries = ROWS, .keys = ROWS}};
    op->rotary_cols = 24;
    op->rotary_width = 12;
    assert_int_equal(rig_check(&r, "cols=3 " TILES).kernel_cycles[SM_KERNEL_ROTARY], ROWS * 24 * 5);
    rig_close(&r);
}

static void an_activation_costs_its_setting_for_each_result(void **state)
{
    (void)state;
    rig r;
    rig_open(&r, ODD_MACHINE);
    rig_matmul(&r, ROWS, COLS, DEPTH)->function = SM_FUNCTION_SILU;
    assert_int_equal(rig_check(&r, TILES).kernel_cycles[SM_KERNEL_FUNCTION], ROWS * COLS * 14);
    rig_close(&r);

    rig_open(&r, ODD_MACHINE "|cluster.cores=16|software.gelu_softex_cycles=3");
    rig_matmul(&r, ROWS, COLS, DEPTH)->function = SM_FUNCTION_GELU;
    const tally t = rig_check(&r, TILES);
    assert_int_equal(t.kernel_cycles[SM_KERNEL_FUNCTION], ROWS * COLS * 3 / 2);
    assert_int_equal(t.kernel_tasks[SM_KERNEL_SUM_EXP], 24);
    assert_true(t.kernel_cycles[SM_KERNEL_SUM_EXP] >=
                24 * sm_softex_sumexp_cycles(&r.config.settings, 40));
    rig_close(&r);
}

static void a_gate_costs_a_pass_and_a_residual_only_without_overlap(void **state)
{
    (void)state;
    for (sm_combine combine = SM_COMBINE_ADD; combine <= SM_COMBINE_MULTIPLY; combine++) {
        rig r;
        rig_open(&r, ODD_MACHINE);
        const sm_operand other = rig_input(&r, ROWS, COLS);
        sm_graph_combine(&r.graph, rig_matmul(&r, ROWS, COLS, DEPTH), combine, other);
        const sm_kernel kernel = combine == SM_COMBINE_ADD ? SM_KERNEL_ADD : SM_KERNEL_MULTIPLY;
        const tally t = rig_check(&r, TILES);
        assert_int_equal(t.kernel_cycles[kernel], ROWS * COLS * 3);
        assert_int_equal(t.loaded_bytes[SM_OTHER], ROWS * COLS * SM_BF16_BYTES);
        assert_int_equal(rig_check(&r, "overlap=1 " TILES).kernel_cycles[kernel],
                         combine == SM_COMBINE_ADD ? 0 : ROWS * COLS * 3);
        rig_close(&r);
    }
}

/* Five bands make four sums of each element, and read no operand twice. */
static void a_split_depth_costs_a_sum_for_each_further_band(void **state)
{
    (void)state;
    rig r;
    rig_open(&r, ODD_MACHINE "|mesh.rows=5");
    rig_matmul(&r, 3, COLS, DEPTH);
    const tally t = rig_check(&r, "split=5 lanes=3 transposed=0 rows=3 cols=16 depth=8");
    assert_int_equal(t.kernel_cycles[SM_KERNEL_ADD], COLS * 3 * 4 * 3);
    assert_int_equal(t.counts.dram_read_bytes, (3 + COLS) * DEPTH * SM_BF16_BYTES);
    assert_int_equal(t.counts.dram_write_bytes, 3 * COLS * SM_BF16_BYTES);
    rig_close(&r);
}

/* Four tiles on one cluster. With overlap only the last one's activation shows. */
static void overlap_hides_the_cores_behind_the_array(void **state)
{
    (void)state;
    rig r;
    rig_open(&r, "mesh.size=1|software.silu_cycles=0.5");
    rig_matmul(&r, 96, 64, 512)->function = SM_FUNCTION_SILU;
    const tally serial = rig_check(&r, "transposed=0 rows=48 cols=32 depth=256 overlap=0");
    const tally hidden = rig_check(&r, "transposed=0 rows=48 cols=32 depth=256 overlap=1");
    assert_true(serial.counts.cycles >= array_cycles(serial) + 96 * 64 / 2);
    assert_close((double)(serial.counts.cycles - hidden.counts.cycles), 3 * 48 * 32 * 0.5, 0.1);
    rig_close(&r);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_array_takes_one_job_for_each_chunk),
        cmocka_unit_test(a_bias_costs_a_pass_and_is_loaded_once_for_each_row_of_tiles),
        cmocka_unit_test(rotary_embeddings_cost_only_the_features_that_turn),
        cmocka_unit_test(no_pair_of_rotary_features_is_cut),
        cmocka_unit_test(an_activation_costs_its_setting_for_each_result),
        cmocka_unit_test(a_gate_costs_a_pass_and_a_residual_only_without_overlap),
        cmocka_unit_test(a_split_depth_costs_a_sum_for_each_further_band),
        cmocka_unit_test(overlap_hides_the_cores_behind_the_array)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
