/* Seeded random work for the cores, on random meshes and with any knobs: it must end, and give the
 * result of the direct computation. */
#include "dataflow/test_attention_cases.h"

static void maybe_combine(rig *r, uint64_t *seed, sm_operator *op)
{
    if (one_in(seed, 2)) {
        const sm_other_shape shape = (sm_other_shape)draw(seed, 0, 2);
        const sm_operand other = rig_input(r, shape == SM_OTHER_ROW ? 1 : op->rows,
                                           shape == SM_OTHER_COLUMN ? 1 : op->cols);
        sm_graph_combine(&r->graph, op, (sm_combine)draw(seed, 1, 2), other);
    }
}

static void add_rows(rig *r, uint64_t *seed)
{
    const int64_t rows = one_in(seed, 4) ? 1 : draw(seed, 2, 40);
    const int64_t width = 2 * draw(seed, 2, 8);
    const bool has_heads = one_in(seed, 2);
    const int64_t cols = has_heads ? width * draw(seed, 1, 5) : draw(seed, 1, 70);
    const int64_t source_cols = one_in(seed, 6) ? draw(seed, 1, cols) : 0;
    const sm_operand in = rig_input(r, rows, source_cols > 0 ? source_cols : cols);
    const bool in_place = source_cols == 0 && one_in(seed, 4);
    const sm_function function = (sm_function)draw(seed, 0, SM_FUNCTION_COUNT - 1);
    sm_operator *op =
        sm_graph_rows(&r->graph, "rows", function, in, in_place ? in : rig_output(r, rows, cols));
    op->source_cols = source_cols;
    op->segment_cols = has_heads && one_in(seed, 2) ? width : 0;
    op->top_k = one_in(seed, 8);
    if (has_heads && one_in(seed, 2)) {
        op->heads = (sm_heads){.width = width, .mask = {.queries = rows, .keys = rows + 3}};
        op->rotary_cols = width * draw(seed, 1, cols / width);
        op->rotary_width = 2 * draw(seed, 1, width / 2);
    }
    maybe_combine(r, seed, op);
    if (!in_place && one_in(seed, 5)) {
        sm_element_format format = {.bits = 8, .scale_bits = 16, .group_rows = 1};
        format.group_cols = draw(seed, 2, 16);
        sm_graph_store_as(&r->graph, op, format);
    }
}

static sm_slide draw_slide(uint64_t *seed)
{
    sm_slide slide = {0};
    slide.taps = draw(seed, 1, 4);
    slide.stride = draw(seed, 1, 4);
    slide.dilation = draw(seed, 1, 2);
    slide.padding = draw(seed, 0, 2);
    const int64_t span = (slide.taps - 1) * slide.dilation + 1;
    slide.in = span + draw(seed, 0, 9);
    slide.out = (slide.in + 2 * slide.padding - span) / slide.stride + 1;
    return slide;
}

static void add_pool(rig *r, uint64_t *seed)
{
    sm_window window = {.images = draw(seed, 1, 3)};
    window.down = draw_slide(seed);
    window.across = draw_slide(seed);
    const int64_t channels = draw(seed, 1, 20);
    const sm_operand in = rig_input(r, sm_window_in_rows(&window), channels);
    sm_graph_pool(&r->graph, "pool", (sm_pooling)draw(seed, 0, 1), &window, in,
                  rig_output(r, sm_window_out_rows(&window), channels));
}

static void add_mix(rig *r, uint64_t *seed)
{
    sm_routing_draw routing = {.skew = 1, .seed = *seed};
    routing.tokens = draw(seed, 1, 30);
    routing.experts = draw(seed, 1, 12);
    routing.per_token = draw(seed, 1, sm_min(routing.experts, 4));
    const int64_t cols = draw(seed, 1, 50);
    const sm_operand in = rig_input(r, routing.tokens * routing.per_token, cols);
    const sm_operand scores = rig_input(r, routing.tokens, routing.experts);
    maybe_combine(r, seed,
                  sm_graph_mix(&r->graph, "mix", sm_graph_dispatch(&r->graph, &routing), in, scores,
                               rig_output(r, routing.tokens, cols)));
}

static void check_random_cases(uint64_t seed, int64_t count, void (*add)(rig *, uint64_t *))
{
    for (int64_t i = 0; i < case_count(count); i++) {
        rig r;
        open_random_machine(&r, &seed, 5, "schedule.mapping=auto|cluster.gelu=expp");
        add(&r, &seed);
        rig_place(&r);
        static const sm_slot slots[] = {SM_IN, SM_OTHER, SM_OUT};
        for (size_t slot = 0; slot < SM_COUNT(slots); slot++) {
            if (sm_has(&r.step.op, slots[slot]) &&
                !sm_format_is_narrow(&r.step.places[slots[slot]].format) && one_in(&seed, 3)) {
                rig_keep(&r, slots[slot]);
            }
        }
        char knobs[256];
        assert_true(draw_knobs(&r, &seed, "", false, knobs));
        const tally t = rig_run(&r, true);
        if (!(t.worst_error < 0.05 + sm_traits_of(r.step.op.function)->tolerance)) {
            fail_msg("case %d, %s: an element is off by %g", (int)i, knobs, t.worst_error);
        }
        rig_close(&r);
    }
}

static void rows_give_the_direct_result(void **state)
{
    (void)state;
    check_random_cases(1, 600, add_rows);
}

static void pooling_gives_the_direct_result(void **state)
{
    (void)state;
    check_random_cases(2, 200, add_pool);
}

static void mixing_gives_the_direct_result(void **state)
{
    (void)state;
    check_random_cases(3, 150, add_mix);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(rows_give_the_direct_result),
                                       cmocka_unit_test(pooling_gives_the_direct_result),
                                       cmocka_unit_test(mixing_gives_the_direct_result)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
