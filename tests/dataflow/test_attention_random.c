/* Seeded random attention, on random meshes and with any knobs: it must end, and give the result of
 * the direct computation. */
#include "dataflow/test_attention_cases.h"

static sm_heads draw_heads(uint64_t *seed)
{
    sm_heads heads = {0};
    heads.sequences = draw(seed, 1, 2);
    heads.kv_heads = draw(seed, 1, 3);
    heads.group = one_in(seed, 2) ? 1 : draw(seed, 2, 7);
    heads.width = draw(seed, 6, 16);
    heads.value_width = one_in(seed, 2) ? 0 : draw(seed, 1, 20);
    heads.values_in_keys = heads.value_width <= heads.width && one_in(seed, 3);
    heads.source = one_in(seed, 3) ? (sm_key_source)draw(seed, 1, 2) : SM_KEYS_OWN;
    heads.mask.queries = one_in(seed, 4) ? 1 : draw(seed, 2, 20);
    heads.mask.keys = draw(seed, 1, 40);
    if (heads.source == SM_KEYS_OWN) {
        heads.mask.keys = heads.mask.queries + (one_in(seed, 2) ? 0 : heads.mask.keys);
        heads.mask.window = one_in(seed, 3) ? 0 : draw(seed, 1, heads.mask.keys);
        heads.mask.ahead = heads.mask.window > 0 && one_in(seed, 3) ? draw(seed, 1, 8) : 0;
    }
    heads.score_cap = one_in(seed, 4) ? 0.5 : 0;
    heads.score_bias = one_in(seed, 3) ? (sm_score_bias)draw(seed, 1, 2) : SM_SCORE_BIAS_NONE;
    heads.bias_buckets = heads.score_bias == SM_SCORE_BIAS_TABLE ? draw(seed, 1, 12) : 0;
    heads.sinks = one_in(seed, 4);
    return heads;
}

static void check_random_cases(uint64_t seed, const char *settings, const char *fixed)
{
    for (int64_t i = 0; i < case_count(250); i++) {
        rig r;
        open_random_machine(&r, &seed, 5, settings);
        const sm_heads heads = draw_heads(&seed);
        sm_operator *op = add_attention(&r, &heads);
        if (one_in(&seed, 3)) {
            sm_element_format format = {.scale_bits = 16, .group_rows = 1};
            format.bits = one_in(&seed, 2) ? 4 : 8;
            format.group_cols = draw(&seed, 2, 16);
            sm_graph_store_as(&r.graph, op, format);
        }
        rig_place(&r);
        static const sm_slot slots[] = {SM_IN, SM_KEY, SM_VALUE, SM_OUT};
        for (size_t slot = 0; slot < SM_COUNT(slots); slot++) {
            if (sm_has(&r.step.op, slots[slot]) && one_in(&seed, 3)) {
                rig_keep(&r, slots[slot]);
            }
        }
        char knobs[256];
        assert_true(draw_knobs(&r, &seed, fixed, false, knobs));
        const tally t = rig_run(&r, true);
        if (!(t.worst_error < 0.04)) {
            fail_msg("case %d, %s: an element is off by %g", (int)i, knobs, t.worst_error);
        }
        rig_close(&r);
    }
}

static void chains_give_the_direct_result(void **state)
{
    (void)state;
    check_random_cases(1, "schedule.mapping=auto", "");
}

static void flat_attention_gives_the_direct_result(void **state)
{
    (void)state;
    check_random_cases(2, "noc.collectives=true", "fused=1 flat=1");
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(chains_give_the_direct_result),
                                       cmocka_unit_test(flat_attention_gives_the_direct_result)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
