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

/* Leaves the step with the best of some of the search's choices, and returns its estimate. */
static double choose_well(product_dice *d)
{
    sm_step best = d->rig.step;
    double cycles = INFINITY;
    for (int tries = 0; tries < 24 || isinf(cycles); tries++) {
        const double other =
            roll_knobs(d) ? sm_matmul_dataflow.estimate(&d->rig.step).cycles : INFINITY;
        if (other < cycles) {
            cycles = other;
            best = d->rig.step;
        }
    }
    d->rig.step = best;
    return cycles;
}

/* The choices that matter are those that the estimate favours, where its errors are worst. */
static void the_estimate_follows_the_routers(void **state)
{
    (void)state;
    const int cases = case_count(60);
    double error = 0;
    double bias = 0;
    int outliers = 0;
    for (int seed = 1; seed <= cases; seed++) {
        product_dice d;
        roll_product(&d, 5000 + (uint64_t)seed, true);
        set_all(&d.rig.config, "sim.mode=wormhole|cluster.barrier_cycles=0");
        const double estimate = choose_well(&d);
        const double miss = log(estimate / (double)rig_run(&d.rig, false).counts.cycles);
        error += fabs(miss) / cases;
        bias += miss / cases;
        outliers += fabs(miss) > log(1.5);
        rig_close(&d.rig);
    }
    print_message("mean error %.3f, bias %.3f, %d of %d out by half\n", error, bias, outliers,
                  cases);
    assert_true(error < 0.13 && fabs(bias) < 0.07 && outliers <= 1 + cases / 20);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(any_knobs_give_the_direct_result),
                                       cmocka_unit_test(the_estimate_follows_the_routers)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
