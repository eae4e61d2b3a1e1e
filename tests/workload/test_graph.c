/* The parts of a graph, against counting by brute force and against closed forms. */
#include "support/experts.h"
#include "support/runs.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "workload/graph_build.h"
#include "workload/layer_set.h"

static void a_mask_counts_its_pairs(void **state)
{
    (void)state;
    for (int64_t i = 0; i < 7L * 9 * 4; i++) {
        const sm_mask mask = {
            .queries = 1 + i % 7, .keys = 8, .window = 1 + i / 7 % 9, .ahead = i / 63};
        const sm_range queries = {mask.queries / 3, mask.queries};
        const sm_range keys = {i % 3, 7};
        int64_t pairs = 0;
        sm_range seen = {mask.keys, 0};
        for (int64_t q = queries.begin; q < queries.end; q++) {
            for (int64_t k = 0; k < mask.keys; k++) {
                const int64_t distance = k - (mask.keys - mask.queries + q);
                if (distance > -mask.window && distance <= mask.ahead) {
                    pairs += k >= keys.begin && k < keys.end;
                    seen = (sm_range){sm_min(seen.begin, k), sm_max(seen.end, k + 1)};
                }
            }
        }
        assert_int_equal(sm_mask_pairs(&mask, queries, keys), pairs);
        assert_int_equal(sm_mask_keys(&mask, queries).begin, seen.begin);
        assert_int_equal(sm_mask_keys(&mask, queries).end, seen.end);
    }
}

static void a_dispatch_sends_each_token_to_different_experts(void **state)
{
    (void)state;
    sm_dispatch *d =
        sm_dispatch_draw(&(sm_routing_draw){.tokens = 9, .experts = 37, .per_token = 5, .skew = 2});
    bool used[37] = {false};
    int64_t used_count = 0;
    for (int64_t token = 0; token < d->tokens; token++) {
        int64_t previous = -1;
        for (int64_t i = 0; i < d->per_token; i++) {
            const int64_t row = d->token_rows[token * d->per_token + i];
            const int64_t expert = sm_expert_of_row(d, row);
            assert_int_equal(d->row_tokens[row], token);
            assert_true(expert > previous);
            assert_in_range(row, sm_expert_rows(d, expert).begin,
                            sm_expert_rows(d, expert).end - 1);
            used_count += !used[expert];
            used[expert] = true;
            previous = expert;
        }
    }
    assert_int_equal(d->first_rows[d->experts], 45);
    assert_int_equal(d->used_experts, used_count);
    free(d);
}

/* With one expert for each token the counts are binomial: within 4.5 standard deviations. */
static void a_dispatch_follows_its_skew_and_its_seed(void **state)
{
    (void)state;
    for (int skew = 0; skew < 2; skew++) {
        sm_routing_draw draw = {
            .tokens = 20000, .experts = 6, .per_token = 1, .skew = skew, .seed = 1};
        sm_dispatch *d = sm_dispatch_draw(&draw);
        for (int64_t e = 0; e < draw.experts; e++) {
            const double chance = skew == 0 ? 1.0 / 6 : 1 / 2.45 / (double)(e + 1);
            assert_true(fabs((double)sm_size(sm_expert_rows(d, e)) - 20000 * chance) <
                        4.5 * sqrt(20000 * chance * (1 - chance)));
        }
        sm_dispatch *again = sm_dispatch_draw(&draw);
        draw.seed++;
        sm_dispatch *other = sm_dispatch_draw(&draw);
        assert_memory_equal(d->token_rows, again->token_rows, 20000 * sizeof(int32_t));
        assert_memory_not_equal(d->token_rows, other->token_rows, 20000 * sizeof(int32_t));
        free(d);
        free(again);
        free(other);
    }
}

static void the_least_traffic_is_what_is_touched_once(void **state)
{
    (void)state;
    sm_graph graph;
    assert_int_equal(sm_graph_start(&graph, NULL), SM_OK);

    /* A 1 x 1 convolution of stride 2 reads a quarter of the pixels. */
    const sm_slide halving = {.in = 8, .out = 4, .taps = 1, .stride = 2, .dilation = 1};
    const sm_operand image = sm_graph_tensor(&graph, "image", SM_TENSOR_INPUT, 64, 6);
    sm_graph_convolution(&graph, "c", &(sm_window){1, halving, halving}, 2, image,
                         sm_graph_tensor(&graph, "y", SM_TENSOR_OUTPUT, 16, 10));
    sm_graph_rows(&graph, "again", SM_FUNCTION_RELU, image,
                  sm_graph_tensor(&graph, "z", SM_TENSOR_SCRATCH, 64, 6));

    /* One token takes 3 of 16 experts, whose 4-bit weights have a scale for each 8. */
    const sm_dispatch *experts =
        sm_graph_dispatch(&graph, &(sm_routing_draw){.tokens = 1, .experts = 16, .per_token = 3});
    const sm_operand token = sm_graph_tensor(&graph, "x", SM_TENSOR_STREAM, 1, 20);
    sm_graph_store_as(
        &graph,
        product_of_experts(&graph, "e", experts, true, token,
                           sm_graph_tensor(&graph, "h", SM_TENSOR_SCRATCH, 3, 7)),
        (sm_element_format){.bits = 4, .scale_bits = 16, .group_rows = 8, .group_cols = 1});
    sm_graph_end_block(&graph, "block", 5);
    assert_int_equal(sm_graph_finish(&graph, NULL), SM_OK);
    const int64_t expected[][3] = {{2L * (16 * 6 + 3 * 10), 2L * 16 * 10, 2L * 16 * 10 * 3},
                                   {0, 0, 0},
                                   {3L * (20 * 7 / 2 + 3 * 7 * 2), 0, 2L * 3 * 7 * 20}};
    for (size_t i = 0; i < SM_COUNT(expected); i++) {
        const sm_traffic_bytes least = sm_operator_least_traffic(&graph, &graph.operators[i]);
        assert_int_equal(least.read_bytes, 5 * expected[i][0]);
        assert_int_equal(least.written_bytes, 5 * expected[i][1]);
        assert_int_equal(sm_operator_ops(&graph.operators[i]), 5 * expected[i][2]);
    }
    sm_graph_free(&graph);
}

static void every_set_of_layers_reads_back_as_written(void **state)
{
    (void)state;
    for (int64_t layers = 1; layers <= 10; layers++) {
        for (uint32_t bits = 0; bits < 1U << layers; bits++) {
            bool members[10];
            uint32_t roles[10];
            for (int64_t i = 0; i < layers; i++) {
                members[i] = (bits >> i & 1) != 0;
                roles[i] = members[i] ? 0x7BF : (bits >> i & 2) << 12;
            }
            char set[SM_LAYER_SET_BYTES];
            char matrices[SM_LAYER_SET_BYTES];
            assert_true(sm_layer_set_write(set, members, layers) &&
                        sm_matrix_set_write(matrices, roles, layers));
            for (int64_t i = 0; i < layers; i++) {
                assert_int_equal(sm_layer_set_has(set, i), members[i]);
                assert_int_equal(sm_matrix_set_at(matrices, i), roles[i]);
            }
        }
    }
    static const char *const faulty[] = {"a", "3-1", "1-/0", "-2", "1/2", "1..4", "99999999999"};
    for (size_t i = 0; i < SM_COUNT(faulty); i++) {
        assert_int_equal(sm_layer_set_check("key", faulty[i], NULL), SM_BAD_INPUT);
    }
    assert_int_equal(sm_matrix_set_check("key", "down:", NULL), SM_BAD_INPUT);
    assert_int_equal(sm_matrix_set_check("key", "sideways", NULL), SM_BAD_INPUT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_mask_counts_its_pairs),
        cmocka_unit_test(a_dispatch_sends_each_token_to_different_experts),
        cmocka_unit_test(a_dispatch_follows_its_skew_and_its_seed),
        cmocka_unit_test(the_least_traffic_is_what_is_touched_once),
        cmocka_unit_test(every_set_of_layers_reads_back_as_written),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
