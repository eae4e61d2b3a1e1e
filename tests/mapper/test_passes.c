/* Each pass of the mapper, on graphs that are built by hand and name no model. */
#include "support/runs.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "mapper/plan.h"
#include "workload/graph_build.h"

enum {
    ROWS = 48,
    WIDTH = 32
};

typedef struct {
    sm_config config;
    sm_topology topology;
    sm_graph graph;
    sm_operand x; /* a stream */
    sm_stretch *stretches;
    size_t stretch_count;
    sm_plan *plan;
    sm_error error;
} bench;

static int set_up(void **state)
{
    bench *b = calloc(1, sizeof *b);
    *state = b;
    if (b == NULL || sm_graph_start(&b->graph, NULL) != SM_OK) {
        return -1;
    }
    b->config = config_of(NULL, "mesh.size=2|dram.bandwidth_gb_per_s=1");
    b->x = sm_graph_tensor(&b->graph, "x", SM_TENSOR_STREAM, ROWS, WIDTH);
    return sm_topology_init(&b->topology, &b->config.settings, NULL) != SM_OK;
}

static int tear_down(void **state)
{
    bench *b = *state;
    sm_plan_destroy(b->plan);
    sm_stretches_free(b->stretches, b->stretch_count);
    sm_graph_free(&b->graph);
    sm_topology_free(&b->topology);
    free(b);
    return 0;
}

static sm_operand scratch(bench *b, const char *name, int64_t cols)
{
    return sm_graph_tensor(&b->graph, name, SM_TENSOR_SCRATCH, ROWS, cols);
}

static sm_operand product(bench *b, const char *name, sm_operand in, int64_t cols)
{
    const sm_operand out = scratch(b, name, cols);
    sm_graph_matmul(&b->graph, name, in, out);
    return out;
}

static void add_to_stream(bench *b, const char *name, sm_operand in)
{
    sm_graph_combine(&b->graph, sm_graph_matmul(&b->graph, name, in, b->x), SM_COMBINE_ADD, b->x);
}

static sm_operand normalised(bench *b)
{
    const sm_operand out = scratch(b, "norm", WIDTH);
    sm_graph_rows(&b->graph, "norm", SM_FUNCTION_RMS_NORM, b->x, out);
    return out;
}

static const sm_stretch *analyse(bench *b)
{
    sm_graph_end_block(&b->graph, "block", 3);
    assert_int_equal(sm_graph_finish(&b->graph, NULL), SM_OK);
    assert_int_equal(sm_stretches_of(&b->graph, &b->stretches, &b->stretch_count, NULL), SM_OK);
    return b->stretches;
}

static sm_status plan(bench *b, const char *pins)
{
    sm_plan_destroy(b->plan);
    set_all(&b->config, "schedule.pin=%s", pins);
    return sm_plan_create(&b->config.settings, &b->topology, false, &b->graph,
                          &(sm_crew){.threads = 1}, &b->plan, &b->error);
}

static const char *choice_of(const bench *b, const char *name)
{
    for (size_t i = 0; i < b->plan->choices.count; i++) {
        if (strcmp(b->plan->choices.rows[i].name, name) == 0) {
            return b->plan->choices.rows[i].text;
        }
    }
    fail_msg("no choice for %s", name);
    return "";
}

static void assert_holds(const char *text, const char *part)
{
    if (strstr(text, part) == NULL) {
        fail_msg("\"%s\" lacks \"%s\"", text, part);
    }
}

static void a_gate_and_its_two_products_are_cut_by_their_width(void **state)
{
    bench *b = *state;
    const sm_operand in = normalised(b);
    const sm_operand gate = product(b, "gate", in, 100);
    const sm_operand hidden = scratch(b, "hidden", 100);
    sm_graph_combine(&b->graph, sm_graph_matmul(&b->graph, "up", in, hidden), SM_COMBINE_MULTIPLY,
                     gate);
    sm_graph_give(&b->graph, sm_graph_matmul(&b->graph, "down", hidden, scratch(b, "out", WIDTH)),
                  SM_BIAS, "bias", SM_TENSOR_BIAS);
    const sm_stretch *s = analyse(b);
    assert_int_equal(s->cut_count, 1);
    const sm_cut *cut = s->cuts;
    assert_true(cut->kind == SM_CUT_WIDTH && cut->begin == 1 && cut->end == 4 && cut->units == 100);

    const sm_operator up = sm_cut_operator(&b->graph, cut, 2, (sm_range){40, 70});
    assert_true(up.cols == 30 && up.depth == WIDTH && up.operands[SM_IN].col == 0);
    assert_true(up.operands[SM_WEIGHT].col == 40 && up.operands[SM_OTHER].col == 40);
    const sm_operator first = sm_cut_operator(&b->graph, cut, 3, (sm_range){0, 40});
    const sm_operator later = sm_cut_operator(&b->graph, cut, 3, (sm_range){40, 70});
    assert_true(first.combine == SM_COMBINE_NONE && sm_has(&first, SM_BIAS));
    assert_true(later.combine == SM_COMBINE_ADD && !sm_has(&later, SM_BIAS));
    assert_true(later.depth == 30 && later.operands[SM_WEIGHT].row == 40);
}

static void nothing_is_cut_where_slices_would_change_the_result(void **state)
{
    bench *b = *state;
    /* The sum's first slice would change what the second is made from. */
    add_to_stream(b, "overwrites", product(b, "from_stream", b->x, 64));
    /* A function of a sum is not the sum of the functions. */
    const sm_operand hidden = product(b, "hidden", normalised(b), 64);
    sm_graph_matmul(&b->graph, "bends", hidden, scratch(b, "bent", WIDTH))->function =
        SM_FUNCTION_GELU;
    /* The whole tensor is needed again. */
    const sm_operand twice = product(b, "twice", normalised(b), 64);
    add_to_stream(b, "once", twice);
    add_to_stream(b, "again", twice);
    assert_int_equal(analyse(b)->cut_count, 0);
}

/* Three key heads of 4 with two query heads each: 24 + 12 + 12 columns, after 5 cached tokens. */
static void add_attention(bench *b, sm_tensor_role role, sm_score_bias bias)
{
    const sm_heads heads = {.sequences = 1,
                            .kv_heads = 3,
                            .group = 2,
                            .width = 4,
                            .mask = {.queries = ROWS, .keys = ROWS + 5, .window = ROWS + 5},
                            .score_bias = bias};
    const sm_operand in = normalised(b);
    const sm_operand qkv = sm_graph_tensor(&b->graph, "qkv", role, ROWS, 48);
    sm_graph_matmul(&b->graph, "qkv", in, qkv)->query_cols = 24;
    const sm_operand context = scratch(b, "context", 24);
    sm_operator *op = sm_graph_attention(&b->graph, "attention", &heads, qkv, context);
    op->operands[SM_KEY] = op->operands[SM_VALUE] = qkv;
    op->operands[SM_KEY].col = 24;
    op->operands[SM_VALUE].col = 36;
    add_to_stream(b, "projection", context);
}

static void a_slice_of_heads_has_its_queries_keys_and_values_side_by_side(void **state)
{
    bench *b = *state;
    add_attention(b, SM_TENSOR_SCRATCH, SM_SCORE_BIAS_NONE);
    const sm_cut *cut = analyse(b)->cuts;
    assert_true(cut->kind == SM_CUT_HEADS && cut->begin == 1 && cut->reader == 2 && cut->end == 4);
    const sm_range last = {2, 3};
    const sm_operator op = sm_cut_operator(&b->graph, cut, 2, last);
    assert_true(op.heads.kv_heads == 1 && op.cols == 8 && op.operands[SM_OUT].col == 16);
    assert_true(op.operands[SM_IN].col == 32 && op.operands[SM_KEY].col == 40);
    assert_true(op.operands[SM_VALUE].col == 44 && op.operands[SM_CACHE].col == 16);

    const sm_sections sections = sm_cut_sections(&b->graph, cut, 1, SM_WEIGHT);
    static const int64_t cols[] = {16, 17, 18, 19, 20, 21, 22, 23, 32, 33, 34, 35, 44, 45, 46, 47};
    for (size_t col = 0; col < SM_COUNT(cols); col++) {
        assert_int_equal(sm_sections_col(&sections, last, (int64_t)col), cols[col]);
    }
}

static void heads_that_know_their_place_stay_together(void **state)
{
    bench *b = *state;
    add_attention(b, SM_TENSOR_SCRATCH, SM_SCORE_BIAS_ALIBI);
    assert_int_equal(analyse(b)->cuts->units, 1);
}

static void every_new_key_and_value_and_no_query_reaches_the_cache(void **state)
{
    bench *b = *state;
    add_attention(b, SM_TENSOR_OUTPUT, SM_SCORE_BIAS_NONE);
    analyse(b);
    assert_int_equal(plan(b, "block: resident=qkv slice_heads=2"), SM_OK);
    int stored[48] = {0};
    for (const sm_stage *s = b->plan->stages; s < b->plan->stages + b->plan->stage_count; s++) {
        const sm_place *to = &s->step.places[SM_OUT];
        for (int64_t col = 0; s->source == NULL && col < s->step.op.cols; col++) {
            assert_true(!to->resident && s->step.op.repeat == 3);
            stored[sm_plan_natural_col(b->plan, to->tensor, to->col + col)]++;
        }
    }
    for (size_t col = 0; col < SM_COUNT(stored); col++) {
        assert_int_equal(stored[col], col >= 24);
    }
}

static bool has_family(const sm_stretch *s, const char *name)
{
    bool found = false;
    for (int32_t i = 0; i < s->family_count; i++) {
        found |= strcmp(s->families[i], name) == 0;
    }
    return found;
}

static void only_what_every_reader_can_take_from_the_chip_may_stay(void **state)
{
    bench *b = *state;
    sm_graph *g = &b->graph;
    sm_operand every_other = product(b, "strided", b->x, WIDTH);
    every_other.row_step = 2;
    sm_graph_rows(g, "halve", SM_FUNCTION_RMS_NORM, every_other,
                  sm_graph_tensor(g, "result", SM_TENSOR_OUTPUT, ROWS / 2, WIDTH));
    const sm_operand bias = product(b, "bias", b->x, WIDTH);
    const sm_operand left = product(b, "left", b->x, ROWS);
    sm_graph_matmul(g, "both", left, scratch(b, "both", WIDTH))->operands[SM_BIAS] = bias;
    const sm_stretch *s = analyse(b);
    assert_true(has_family(s, "x") && has_family(s, "left") && has_family(s, "both"));
    assert_int_equal(s->family_count, 3);
    assert_true(s->kept[0].loaded && !s->kept[0].stored); /* the block only reads the stream */
    assert_true(s->kept[1].first == 3 && s->kept[1].last == 4);
}

/* Each product reads one of the few tensors before it, so lives overlap in many ways. */
static void add_tangle(bench *b, int count)
{
    sm_operand recent[5] = {b->x, b->x, b->x, b->x, b->x};
    uint32_t dice = 1;
    for (int i = 0; i < count; i++) {
        char name[16];
        (void)snprintf(name, sizeof name, "t%d", i);
        dice = dice * 1664525U + 1013904223U;
        recent[i % 5] = product(b, name, recent[(dice >> 16U) % 5], 8 << (dice >> 30U));
    }
    add_to_stream(b, "end", recent[(count - 1) % 5]);
}

static void tensors_that_live_at_once_never_share_a_byte_and_others_do(void **state)
{
    bench *b = *state;
    add_tangle(b, 200);
    const sm_stretch *s = analyse(b);
    const sm_machine machine = sm_machine_of(&b->config.settings, &b->topology);
    sm_arrangement a;
    assert_true(sm_arrangement_init(&a, s, &machine));
    memset(a.resident, true, (size_t)s->family_count);
    sm_allocate(&a);
    for (int32_t i = 0; i < s->kept_count; i++) {
        const int64_t end = a.rooms[i].offset_bytes + a.rooms[i].bytes;
        assert_int_equal(a.rooms[i].bytes, ROWS / 2 * sm_kept_tensor(s, i)->cols);
        assert_true(end <= INT64_C(8) * ROWS / 2 * 64); /* at most seven live at once */
        assert_true(end <= a.loads[s->kept[i].last].resident_bytes);
        for (int32_t j = 0; j < i; j++) {
            assert_true(s->kept[j].last < s->kept[i].first || end <= a.rooms[j].offset_bytes ||
                        a.rooms[j].offset_bytes + a.rooms[j].bytes <= a.rooms[i].offset_bytes);
        }
    }
    sm_arrangement_free(&a);
}

/* With a slow DRAM and room for all, the best is to keep all. */
static void hundreds_of_tensors_are_chosen_greedily_and_each_shape_is_simulated_once(void **state)
{
    bench *b = *state;
    add_tangle(b, 300);
    analyse(b);
    assert_int_equal(plan(b, ""), SM_OK);
    for (const sm_stage *s = b->plan->stages; s < b->plan->stages + b->plan->stage_count; s++) {
        assert_true(s->source == NULL ||
                    (s->step.places[SM_IN].resident && s->step.places[SM_OUT].resident));
        sm_trials_ask(&b->plan->trials, &s->step);
    }
    assert_true(b->plan->trials.waiting_count <= 4 * 4 + 3); /* the pairs of widths, and the ends */
}

static void add_two_blocks(bench *b)
{
    add_to_stream(b, "down", product(b, "hidden", normalised(b), 100));
    sm_graph_end_block(&b->graph, "first", 2);
    add_to_stream(b, "down", normalised(b));
    analyse(b);
}

static void each_block_brings_its_stream_in_and_takes_it_out(void **state)
{
    bench *b = *state;
    add_two_blocks(b);
    assert_int_equal(plan(b, "layer: resident=x+hidden slice=40"), SM_OK);
    const sm_plan_block expected[] = {{0, 1, 8, 9}, {9, 10, 12, 13}};
    assert_memory_equal(b->plan->blocks, expected, sizeof expected);
    static const int64_t repeats[] = {1, 2, 2, 2, 2, 2, 2, 2, 1, 1, 3, 3, 1};
    for (size_t i = 0; i < SM_COUNT(repeats); i++) {
        assert_int_equal(b->plan->stages[i].step.op.repeat, repeats[i]);
    }
    assert_true(b->plan->stages[7].final && !b->plan->stages[5].final);
    assert_int_equal(b->plan->stages[7].summands, 3);
}

static void the_narrower_name_of_two_pins_wins(void **state)
{
    bench *b = *state;
    add_two_blocks(b);
    assert_int_equal(plan(b,
                          "block: resident=norm; layer: resident=x+hidden slice=40; "
                          "block/down: rows=7; down: rows=5; hidden: rows=3; hidden/last: rows=2"),
                     SM_OK);
    assert_holds(choice_of(b, "first"), "resident=x+hidden slice=40");
    assert_holds(choice_of(b, "block"), "resident=norm ");
    assert_holds(choice_of(b, "block/down"), "rows=7");
    assert_holds(choice_of(b, "first/down"), "rows=5");
    assert_holds(choice_of(b, "first/down/last"), "rows=5");
    assert_holds(choice_of(b, "hidden"), "rows=3");
    assert_holds(choice_of(b, "hidden/last"), "rows=2");
}

static void pins_that_cannot_hold_are_refused_with_the_reason(void **state)
{
    static const char *const cases[][2] = {
        {"block: resident=hidden", "expected none, or x or norm"},
        {"layer: resident=hiden", "resident names \"hiden\""},
        {"block: slice=8", "nothing in \"block\" can be sliced"},
        {"first: slice_heads=1", "nothing in \"first\" can be sliced"},
        {"first: resident=x slice=8", "needs hidden"},
        {"first: slice=1", "at least 2, which makes 64 slices"},
        {"first: turned=2", "from 0 to 1"},
        {"first: rows=2", "expected slice, slice_heads"},
        {"down: mesh_rows=1", "has no choice \"mesh_rows\""},
        {"block/hidden: rows=1", "has no operator"},
        {"down: split=3", "split is 3; expected at most 2"}};
    bench *b = *state;
    add_two_blocks(b);
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        assert_int_equal(plan(b, cases[i][0]), SM_BAD_INPUT);
        assert_holds(b->error.message, cases[i][1]);
    }
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {

        TEST(a_gate_and_its_two_products_are_cut_by_their_width),
        TEST(nothing_is_cut_where_slices_would_change_the_result),
        TEST(a_slice_of_heads_has_its_queries_keys_and_values_side_by_side),
        TEST(heads_that_know_their_place_stay_together),
        TEST(every_new_key_and_value_and_no_query_reaches_the_cache),
        TEST(only_what_every_reader_can_take_from_the_chip_may_stay),
        TEST(tensors_that_live_at_once_never_share_a_byte_and_others_do),
        TEST(hundreds_of_tensors_are_chosen_greedily_and_each_shape_is_simulated_once),
        TEST(each_block_brings_its_stream_in_and_takes_it_out),
        TEST(the_narrower_name_of_two_pins_wins),
        TEST(pins_that_cannot_hold_are_refused_with_the_reason)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
