/* The cycles and bytes of the operators that work row by row, against counts made on paper. */
#include "support/steps.h"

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

static sm_counts apply(sm_function function, const char *settings, const char *knobs)
{
    sm_graph graph = empty_graph();
    const sm_operand in = input_of(&graph, ROWS, COLS);
    sm_graph_rows(&graph, "rows", function, in, output_of(&graph, ROWS, COLS));
    return time_step(&graph, settings, knobs).counts;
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
                 {SM_FUNCTION_AFFINE, MACHINE, 0, 2},
                 {SM_FUNCTION_SOFTMAX, MACHINE, 0, 0},
                 {SM_FUNCTION_SOFTMAX, MACHINE "cluster.softmax=exps", 200, 8},
                 {SM_FUNCTION_SOFTMAX, MACHINE "cluster.softmax=expp", 300, 12},
                 {SM_FUNCTION_SOFTMAX, MACHINE "cluster.softmax=glibc", 200, 108}};
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        const sm_counts counts = apply(cases[i].function, cases[i].settings, "cols=128 rows=2");
        assert_int_equal(counts.cores_cycles,
                         ROWS * (cases[i].row_cycles + COLS * cases[i].element_cycles));
        assert_int_equal(counts.dram_write_bytes, ROWS * COLS * 2);
    }
}

/* On the RTL with 8 lanes, a softmax takes 3 cycles a beat and 61 more, and a sum of 3 exponentials
 * 3 a beat and 20 more. */
static void softex_takes_the_rtls_cycles(void **state)
{
    (void)state;
    assert_int_equal(apply(SM_FUNCTION_SOFTMAX, MACHINE, "cols=128 rows=2").softmax_cycles,
                     ROWS * (3 * 16 + 61 + 10));
    assert_int_equal(
        apply(SM_FUNCTION_GELU, MACHINE "cluster.softex.gelu_terms=3", "cols=128 rows=2")
            .sumexp_cycles,
        ROWS / 2 * (3 * 32 + 20));
}

/* Each of the two parts is a job of SoftEx in each of the two sweeps. */
static void rows_in_parts_are_read_twice_and_worked_once(void **state)
{
    (void)state;
    const sm_counts softmax = apply(SM_FUNCTION_SOFTMAX, MACHINE, "cols=64 rows=2");
    assert_int_equal(softmax.softmax_cycles, ROWS * (3 * 16 + 4 * (61 + 10)));
    assert_int_equal(softmax.dram_read_bytes, 2 * ROWS * COLS * 2);
    assert_int_equal(apply(SM_FUNCTION_LAYER_NORM, MACHINE, "cols=64 rows=2").cores_cycles,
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

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_function_costs_what_its_setting_says),
        cmocka_unit_test(softex_takes_the_rtls_cycles),
        cmocka_unit_test(rows_in_parts_are_read_twice_and_worked_once),
        cmocka_unit_test(each_mesh_column_loads_the_gains_once)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
