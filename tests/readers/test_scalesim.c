/* SCALE-Sim GEMM files. */
#include <stdlib.h>

#include "support/inputs.h"
#include "workload/shape.h"

static void every_form_gives_the_clean_layers(void **state)
{
    static const char *const forms[][2] = {
        {"net.csv", "Layer,M,N,K,\nup,2,3,4,\ndown,5,6,7,\n"},
        {"net.CSV",
         "\xEF\xBB\xBFLayer Name, M, N, K, Sparsity,\r\nup, 2, 3, 4, 1:1,\r\ndown, 5, 6, 7, 4:4,"},
        {"net.csv", "L,M,N,K,\nup,2,3,4,1:1,\n\ndown,5,6,7,\n\n"},
        {"net.csv", "Model: a = b\n\nk;n;m;layer;notes\n4;3;2;up;x\n7;6;5;down\n"},
        {"net.txt", "layer\tM\tN\tK\tBatch\nup\t2\t3\t4\t1\ndown\t5\t6\t7\t1\n"},
        {"net", "# two layers\nLayer,M,N,K\nup,2,3,4\ndown,5,6,7\n"},
    };
    fixture *f = *state;
    for (size_t i = 0; i < SM_COUNT(forms); i++) {
        expect_ok(f, read_workload(f, forms[i][0], forms[i][1]));
        const sm_listed_operator *op = f->config.operators;
        assert_int_equal(f->config.operator_count, 2);
        assert_string_equal(f->config.settings.workload_name, "net");
        assert_string_equal(op[1].name, "down");
        assert_true(op[0].rows == 2 && op[0].cols == 3 && op[0].depth == 4 && op[0].repeat == 1);
        assert_true(op[1].rows == 5 && op[1].cols == 6 && op[1].depth == 7);
        assert_int_equal(op[1].kind, SM_LISTED_MATMUL);
    }
}

static void names_are_optional_and_rows_may_repeat(void **state)
{
    fixture *f = *state;
    expect_ok(f, read_workload(f, "g.csv", "M,N,K,Repeat\n2,3,4,12\n"));
    assert_string_equal(f->config.operators[0].name, "operator 1");
    assert_int_equal(f->config.operators[0].repeat, 12);
}

static void what_is_not_modelled_is_refused_by_name(void **state)
{
    static const refusal cases[] = {
        {"Layer name, IFMAP Height, IFMAP Width, Filter Height,\nc,8,8,3,",
         "g.csv:1: the header lacks filter width"},
        {"Layer,M,N,K,Sparsity,\na,1,1,1,1:1,\nb,1,1,1,2:4,", "g.csv:3: sparsity is \"2:4\""},
        {"Layer,M,N,K,\na,1,1,1,2:4,", "N:M sparsity"},
        {"Layer,M,N,K,Batch Size\na,1,1,1,8", "batch is \"8\""},
        {"Layer,M,N,K\na,1,1,1\nTotal,1,1,1", "g.csv:3: a row of totals"},
        {"Layer,M,N,K\na,0,1,1", "g.csv:2: M is \"0\"; expected a whole number from 1 to 16777216"},
        {"Layer,M,N,K\na,1,1", "K is empty"},
        {"Layer,M,N\na,1,1", "the header lacks K"},
        {"a,1,1,1", "no header row"},
        {"Layer,M,N,K\n", "no layers"},
    };
    fixture *f = *state;
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        expect_refusal(f, read_workload(f, "g.csv", cases[i].text), cases[i].message);
    }
    expect_refusal(f, read_workload(f, "notes", "some words"), "is not a libconfig workload");
}

static void the_limits_hold(void **state)
{
    fixture *f = *state;
    char *text = repeated("M,N,K\n", "1,1,1\n", SM_MAX_OPERATORS, "");
    expect_ok(f, read_workload(f, "g.csv", text));
    free(text);
    text = repeated("M,N,K\n", "1,1,1\n", SM_MAX_OPERATORS + 1, "");
    expect_refusal(f, read_workload(f, "g.csv", text), "g.csv:16386: more than 16384 operators");
    free(text);
    expect_ok(f, read_workload(f, "g.csv", "M,N,K\n16777216,16777216,16777216"));
    expect_refusal(f, sm_workload_check(&f->config, &f->error), "2^62 ops");
    expect_ok(f, read_workload(f, "g.csv", "M,N,K\n16777216,16777216,8192"));
    expect_refusal(f, sm_workload_check(&f->config, &f->error), "2^62 ops");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(every_form_gives_the_clean_layers),
        TEST(names_are_optional_and_rows_may_repeat),
        TEST(what_is_not_modelled_is_refused_by_name),
        TEST(the_limits_hold),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
