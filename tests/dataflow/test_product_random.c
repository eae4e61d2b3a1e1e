/* Seeded random products of every form, on random machines. SOFTMESH_CASES runs more of them. */
#include <math.h>
#include <stdlib.h>

#include "dataflow/product_dice.h"

static int case_count(int usual)
{
    const char *text = getenv("SOFTMESH_CASES");
    return text != NULL ? (int)strtol(text, NULL, 10) : usual;
}

/* A chain or a collective whose members disagree would get stuck, which fails the run. */
static void any_knobs_give_the_direct_result(void **state)
{
    (void)state;
    for (int seed = 1; seed <= case_count(600); seed++) {
        product_dice d;
        roll_product(&d, (uint64_t)seed, false);
        assert_true(roll_knobs(&d));
        const tally t = rig_run(&d.rig, true);
        const sm_traffic_bytes least = sm_operator_least_traffic(&d.rig.graph, &d.rig.step.op);
        const bool all_in_dram = d.rig.step.resident_bytes == 0 && !sm_has_window(&d.rig.step.op);
        if (t.worst_error > 0.15 || (all_in_dram && t.counts.dram_read_bytes < least.read_bytes)) {
            fail_msg("seed %d: off by %g\n%s", seed, t.worst_error, d.story);
        }
        rig_close(&d.rig);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(any_knobs_give_the_direct_result)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
