/* The graph of a plain list of operators. */
#include "workload/graph_build.h"

static void add_listed(sm_graph *graph, const sm_listed_operator *listed)
{
    const sm_function function = sm_listed_function(listed->kind);
    const bool matmul = listed->kind == SM_LISTED_MATMUL;

    /* A pointwise operator has no rows to keep whole, so it is shared out element by element. */
    const bool flat = sm_traits_of(function)->activation;
    const int64_t rows = flat ? listed->rows * listed->cols : listed->rows;
    const int64_t cols = flat ? 1 : listed->cols;
    const sm_operand in =
        sm_graph_tensor(graph, "input", SM_TENSOR_INPUT, rows, matmul ? listed->depth : cols);
    const sm_operand out = sm_graph_tensor(graph, "output", SM_TENSOR_OUTPUT, rows, cols);
    if (matmul) {
        sm_graph_matmul(graph, listed->name, in, out);
    } else {
        sm_graph_rows(graph, listed->name, function, in, out);
    }
}

void sm_graph_listed(sm_graph *graph, const sm_listed_operator *operators, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        add_listed(graph, &operators[i]);
        sm_graph_end_block(graph, "", operators[i].repeat);
    }
}
