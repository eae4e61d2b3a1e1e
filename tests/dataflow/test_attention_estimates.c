/* The estimates of attention and of the dataflows of the cores against the engine, on seeded random
 * machines and shapes. Of some choices drawn from those that the mapper tries, the one that it
 * would keep is run beside a few others. */
#include "dataflow/test_attention_cases.h"

#include <math.h>

#include "engine/barrier.h"

enum {
    DRAWS = 200,
    RIVALS = 4
};

static const double MOST_TASKS = 4e4;

static void add_random_attention(rig *r, uint64_t *seed)
{
    const bool decode = one_in(seed, 3);
    sm_heads heads = {0};
    heads.sequences = draw(seed, 1, 2);
    heads.kv_heads = draw(seed, 1, 8);
    heads.group = one_in(seed, 2) ? 1 : 4;
    heads.width = 32 << draw(seed, 0, 2);
    heads.mask.keys = decode ? draw(seed, 200, 3000) : draw(seed, 50, 500);
    heads.mask.queries = decode ? 1 : heads.mask.keys;
    heads.mask.window = one_in(seed, 2) ? heads.mask.keys : 0;
    add_attention(r, &heads);
}

static void add_random_rows(rig *r, uint64_t *seed)
{
    static const sm_function functions[] = {SM_FUNCTION_NONE, SM_FUNCTION_LAYER_NORM,
                                            SM_FUNCTION_SOFTMAX, SM_FUNCTION_GELU};
    const int64_t rows = one_in(seed, 4) ? 1 : draw(seed, 2, 400);
    const int64_t cols = 64 * draw(seed, 1, 24);
    const sm_function function = functions[draw(seed, 0, SM_COUNT(functions) - 1)];
    const sm_operand in = rig_input(r, rows, cols);
    sm_graph_rows(&r->graph, "rows", function, in, rig_output(r, rows, cols));
}

static void add_random_pool_or_mix(rig *r, uint64_t *seed)
{
    const int64_t cols = 32 * draw(seed, 1, 16);
    const int64_t count = draw(seed, 1, 20);
    const int64_t terms = draw(seed, 2, 4);
    if (one_in(seed, 2)) {
        const sm_slide slide = {2 * count + terms - 2, count, terms, 2, 1, 0};
        const sm_operand in = rig_input(r, slide.in * slide.in, cols);
        sm_graph_pool(&r->graph, "pool", SM_POOL_MAXIMUM, &(sm_window){1, slide, slide}, in,
                      rig_output(r, count * count, cols));
        return;
    }
    const sm_routing_draw routing = {.tokens = count * count, .experts = 16, .per_token = terms};
    const sm_operand in = rig_input(r, routing.tokens * terms, cols);
    const sm_operand scores = rig_input(r, routing.tokens, routing.experts);
    sm_graph_mix(&r->graph, "mix", sm_graph_dispatch(&r->graph, &routing), in, scores,
                 rig_output(r, routing.tokens, cols));
}

typedef struct {
    char knobs[256];
    double estimate;
} choice;

/* Keeps the few best by their estimates, in order. Returns how many there are. */
static int32_t draw_choices(rig *r, uint64_t *seed, const char *fixed, choice best[RIVALS])
{
    int32_t count = 0;
    for (int32_t i = 0; i < DRAWS; i++) {
        choice c;
        if (!draw_knobs(r, seed, fixed, true, c.knobs)) {
            continue;
        }
        const sm_estimate estimate = sm_dataflow_of(&r->step.op)->estimate(&r->step);
        c.estimate = estimate.cycles;
        int32_t place = 0;
        while (place < count && best[place].estimate < c.estimate) {
            place++;
        }
        if (estimate.tasks < MOST_TASKS && place < RIVALS &&
            (place == count || best[place].estimate > c.estimate)) {
            count = (int32_t)sm_min(count + 1, RIVALS);
            memmove(best + place + 1, best + place, (size_t)(count - place - 1) * sizeof *best);
            best[place] = c;
        }
    }
    return count;
}

static void check_estimates(uint64_t seed, void (*add)(rig *, uint64_t *), const char *fixed)
{
    static const char *const memories[] = {"", "dram.bandwidth_gb_per_s=25.6|",
                                           "dram.bandwidth_gb_per_s=256|"};
    double errors = 0;
    double losses = 0;
    double cases = 0;
    for (int64_t i = 0; i < case_count(30); i++) {
        char settings[512];
        (void)snprintf(settings, sizeof settings, "%sschedule.mapping=auto%s",
                       memories[draw(&seed, 0, SM_COUNT(memories) - 1)],
                       fixed[0] != '\0' ? "|noc.collectives=true" : "");
        rig r;
        open_random_machine(&r, &seed, 8, settings);
        add(&r, &seed);
        rig_place(&r);
        static const sm_slot slots[] = {SM_IN, SM_KEY, SM_VALUE, SM_OUT};
        const bool resident =
            one_in(&seed, 3) && r.step.op.rows * r.step.op.cols < 8000 * r.machine.clusters;
        for (size_t slot = 0; resident && slot < SM_COUNT(slots); slot++) {
            if (sm_has(&r.step.op, slots[slot])) {
                rig_keep(&r, slots[slot]);
            }
        }
        choice best[RIVALS];
        const int32_t count = draw_choices(&r, &seed, fixed, best);
        double chosen = 0;
        double fastest = INFINITY;
        for (int32_t rival = 0; rival < count; rival++) {
            assert_true(rig_turn_knobs(&r, best[rival].knobs));
            const double cycles = (double)(rig_run(&r, false).counts.cycles -
                                           sm_barrier_cycles(&r.config.settings, r.machine.mesh));
            chosen = rival == 0 ? cycles : chosen;
            fastest = fmin(fastest, cycles);
        }
        if (count > 0) {
            errors += fabs(log(best[0].estimate / chosen));
            losses += chosen / fastest - 1;
            cases++;
        }
        rig_close(&r);
    }
    assert_true(errors / cases < 0.16);
    assert_true(losses / cases < 0.07);
}

static void attention_along_chains(void **state)
{
    (void)state;
    check_estimates(1, add_random_attention, "");
}

static void flat_attention(void **state)
{
    (void)state;
    check_estimates(2, add_random_attention, "flat=1");
}

static void functions_of_rows(void **state)
{
    (void)state;
    check_estimates(3, add_random_rows, "");
}

static void pooling_and_mixing(void **state)
{
    (void)state;
    check_estimates(4, add_random_pool_or_mix, "");
}

/* 5 regions, and 4 heads with a long pass and a short one each: regions 2 and 3 get one of each,
 * and the others less. */
static void the_region_with_most_keys_sets_the_time(void **state)
{
    (void)state;
    const sm_heads heads = {.sequences = 1,
                            .kv_heads = 4,
                            .group = 1,
                            .width = 64,
                            .mask = {.queries = 288, .keys = 288, .window = 288}};
    rig r;
    rig_open(&r, "mesh.rows=2|mesh.cols=5");
    add_attention(&r, &heads);
    rig_place(&r);
    assert_true(rig_turn_knobs(&r, "fused=1 queries=72 chain=2 split=1 keys=288 chunk=64"));
    assert_close(sm_dataflow_of(&r.step.op)->estimate(&r.step).cycles,
                 (double)rig_run(&r, false).counts.cycles, 0.1);
    rig_close(&r);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(attention_along_chains), cmocka_unit_test(flat_attention),
        cmocka_unit_test(the_region_with_most_keys_sets_the_time),
        cmocka_unit_test(functions_of_rows), cmocka_unit_test(pooling_and_mixing)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
