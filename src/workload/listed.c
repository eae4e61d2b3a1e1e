/* The graph of a plain list of operators. */
#include "workload/graph_build.h"

static void add_attention(sm_graph *graph, const sm_listed_operator *listed)
{
    const int64_t keys = listed->context_tokens;
    const sm_heads heads = {
        .sequences = listed->batch,
        .kv_heads = listed->kv_heads,
        .group = listed->heads / listed->kv_heads,
        .width = listed->head_width,
        .source = listed->causal || keys == listed->tokens ? SM_KEYS_OWN : SM_KEYS_GIVEN,
        .mask = {.queries = listed->tokens, .keys = keys, .window = listed->causal ? keys : 0}};
    const int64_t rows = listed->batch * listed->tokens;
    const int64_t cols = listed->heads * listed->head_width;
    const sm_operand queries = sm_graph_tensor(graph, "queries", SM_TENSOR_INPUT, rows, cols);
    sm_operator *op =
        sm_graph_attention(graph, listed->name, &heads, queries,
                           sm_graph_tensor(graph, "output", SM_TENSOR_OUTPUT, rows, cols));
    sm_graph_give(graph, op, SM_KEY, "keys", SM_TENSOR_INPUT);
    sm_graph_give(graph, op, SM_VALUE, "values", SM_TENSOR_INPUT);
}

static sm_slide slide_of(const sm_listed_operator *listed, int64_t extent, int64_t taps)
{
    return (sm_slide){.in = extent,
                      .out = sm_listed_positions(listed, extent, taps),
                      .taps = taps,
                      .stride = listed->stride,
                      .dilation = sm_max(listed->dilation, 1),
                      .padding = listed->padding};
}

static void add_windowed(sm_graph *graph, const sm_listed_operator *listed)
{
    const bool convolution = listed->kind == SM_LISTED_CONVOLUTION;
    const sm_window window = {listed->batch,
                              slide_of(listed, listed->height, listed->filter_height),
                              slide_of(listed, listed->width, listed->filter_width)};
    const sm_operand in = sm_graph_tensor(graph, "input", SM_TENSOR_INPUT,
                                          sm_window_in_rows(&window), listed->channels);
    const sm_operand out =
        sm_graph_tensor(graph, "output", SM_TENSOR_OUTPUT, sm_window_out_rows(&window),
                        convolution ? listed->filters : listed->channels);
    if (convolution) {
        sm_graph_convolution(graph, listed->name, &window, sm_max(listed->groups, 1), in, out);
    } else {
        sm_graph_pool(graph, listed->name,
                      listed->kind == SM_LISTED_MAX_POOL ? SM_POOL_MAXIMUM : SM_POOL_MEAN, &window,
                      in, out);
    }
}

static void add_plain(sm_graph *graph, const sm_listed_operator *listed)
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
        if (operators[i].kind == SM_LISTED_ATTENTION) {
            add_attention(graph, &operators[i]);
        } else if (operators[i].channels > 0) {
            add_windowed(graph, &operators[i]);
        } else {
            add_plain(graph, &operators[i]);
        }
        sm_graph_end_block(graph, "", operators[i].repeat);
    }
}
