/* Energy, power and area on machines unlike the default, worked out from the paper's powers. */
#include "support/runs.h"

#include <string.h>

#include "sim/area.h"
#include "sim/energy.h"
#include "sim/power.h"

/* Of 1000 cycles, the units work in 700, and in 100 of those two of them do. */
static const sm_activity activity = {.redmule_cycles = 500,
                                     .softmax_cycles = 80,
                                     .sumexp_cycles = 20,
                                     .cores_cycles = 200,
                                     .any_cycles = 700,
                                     .finished_cycles = 120,
                                     .merged_bytes = 3000};

static sm_result energy_on(const char *settings)
{
    sm_result result = {.settings = config_of(NULL, settings).settings,
                        .clusters = 6,
                        .cycles = 1000,
                        .ops = 1000000,
                        .noc_byte_hops = 50000,
                        .dram_energy_j = 1e-6};
    result.latency_s = 1000 / sm_clock_hz(&result.settings);
    sm_add_energy(&result, &activity);
    return result;
}

static double mw_on(const char *settings, sm_power_state state)
{
    const sm_config config = config_of(NULL, settings);
    const sm_power power = sm_power_of(&config.settings);
    return power.mw[state] * power.technology;
}

static double mhz_on(const char *settings)
{
    const sm_config config = config_of(NULL, settings);
    return sm_clock_hz(&config.settings) / 1e6;
}

static double mm2_on(const char *settings)
{
    const sm_config config = config_of(NULL, settings);
    return sm_chip_mm2(&config.settings);
}

static bool notes_on(const char *settings, const char *fragment)
{
    sm_listed_operator op = {
        .name = "m", .kind = SM_LISTED_MATMUL, .rows = 8, .cols = 8, .depth = 8};
    const sm_config config = config_of_operator(&op, settings);
    sm_result result = run_config(&config);
    bool found = false;
    for (size_t i = 0; i < result.notes.count; i++) {
        found |= strstr(result.notes.sentences[i], fragment) != NULL;
    }
    sm_result_free(&result);
    return found;
}

static void each_unit_draws_by_its_size(void **state)
{
    (void)state;
    const sm_result r = energy_on("mesh.rows=2|mesh.cols=3|cluster.redmule.rows=48|"
                                  "cluster.redmule.cols=16|cluster.softex.lanes=8|cluster.cores=24|"
                                  "cluster.tcdm_kib=128|noc.link_bits=256");
    const double mm2 = 1.21 + 3 * 0.236 - 0.4 * 0.039 - 0.45 / 2 + 2 * 0.25;
    const double stalled = 195 * mm2 / 1.21;
    const double base = stalled * 700 / 800;
    const double joules = 6 * 1e-3 / 1.12e9;
    assert_close(r.area_mm2, 6 * (mm2 + 0.022), 1e-9);
    assert_close(r.matmul_energy_j, joules * 500 * (base + 4 * (581 - 195)), 1e-9);
    assert_close(r.softex_energy_j, joules * (100 * base + (80 * 83 + 20 * 81) / 2.0), 1e-9);
    assert_close(r.cores_energy_j, joules * 200 * (base + 3 * (330 - 195)), 1e-9);
    assert_close(r.idle_energy_j, joules * 300 * stalled, 1e-9);
    assert_close(r.noc_energy_j, (50000 * 0.15 + 3000 * r.settings.reduction_pj_per_byte) * 1e-12,
                 1e-9);
    const double all =
        r.matmul_energy_j + r.softex_energy_j + r.cores_energy_j + r.idle_energy_j + r.noc_energy_j;
    assert_close(r.power_w, all * 1.12e6, 1e-9);
    assert_close(r.tops_per_w, 1e-6 / all, 1e-9);
    assert_close(r.tops_per_w_with_dram, 1e-6 / (all + 1e-6), 1e-9);
}

static void default_powers_follow_the_clock_and_set_ones_do_not(void **state)
{
    (void)state;
    assert_close(mw_on("power.high.clock_mhz=560", SM_STATE_MATMUL), 581 / 2.0, 1e-9);
    assert_close(mw_on("power.high.clock_mhz=2240", SM_STATE_STALLED), 2 * 195, 1e-9);
    assert_close(mw_on("cluster.operating_point=0.55V|power.low.clock_mhz=230", SM_STATE_SOFTMAX),
                 56.1 / 2, 1e-9);
    const char *const set = "power.high.clock_mhz=560|power.high.matmul_mw=150";
    assert_close(mw_on(set, SM_STATE_MATMUL), 150, 1e-9);
    assert_close(mw_on(set, SM_STATE_CORES), 330 / 2.0, 1e-9);
    assert_close(energy_on("power.high.clock_mhz=560").energy_j, energy_on("").energy_j, 1e-9);
    assert_false(notes_on(set, "cannot hold"));
    assert_true(notes_on("power.high.clock_mhz=2240|power.high.matmul_mw=300", "cannot hold"));
}

static void the_voltage_sets_clock_and_power(void **state)
{
    (void)state;
    assert_close(mhz_on("technology.voltage_v=0.55"), 460, 1e-9);
    assert_close(energy_on("technology.voltage_v=0.55").energy_j,
                 energy_on("cluster.operating_point=0.55V").energy_j, 1e-9);
    assert_close(energy_on("technology.voltage_v=0.8|cluster.operating_point=0.55V").power_w,
                 energy_on("").power_w, 1e-9);
    assert_close(mhz_on("technology.voltage_v=0.6"), 460 + 660 / 5.0, 1e-9);
    assert_close(mw_on("technology.voltage_v=0.6", SM_STATE_MATMUL),
                 (0.8 * 103 / 460 / 0.3025 + 0.2 * 581 / 1120 / 0.64) * 592 * 0.36, 1e-9);
    assert_close(mhz_on("technology.voltage_v=0.4"), 460, 1e-9);
    assert_true(notes_on("technology.voltage_v=0.4", "cannot hold"));
    assert_close(mhz_on("technology.voltage_v=1"), 1120, 1e-9);
    assert_true(notes_on("technology.voltage_v=1", "above the highest"));
}

static void a_set_clock_or_another_node_keeps_the_papers_rule(void **state)
{
    (void)state;
    const char *const shrunk = "technology.voltage_v=0.6|technology.node_nm=6";
    assert_close(mhz_on(shrunk), 1120, 1e-9);
    assert_close(energy_on(shrunk).energy_j, energy_on("").energy_j / 2 * 9 / 16, 1e-9);
    assert_true(notes_on(shrunk, "the paper's rule"));
    const char *const set = "technology.voltage_v=0.6|power.high.clock_mhz=840";
    assert_close(mhz_on(set), 840, 1e-9);
    assert_close(mw_on(set, SM_STATE_MATMUL), 581 * 0.75 * 9 / 16, 1e-9);
    assert_true(notes_on(set, "reaches 592 MHz"));
}

static void gating_saves_on_finished_or_on_all_stalled_cycles(void **state)
{
    (void)state;
    const double cycle_j = energy_on("").idle_energy_j / 300;
    assert_close(energy_on("power.gating=idle|power.gated_share=0.25").idle_energy_j,
                 (180 + 30) * cycle_j, 1e-9);
    assert_close(energy_on("power.gating=stalled|power.gated_share=0.25").idle_energy_j,
                 75 * cycle_j, 1e-9);
    assert_true(notes_on("power.gating=idle", "power.gated_share"));
}

/* A softmax of one row keeps one cluster of 16 at work, so the others are gated throughout. */
static void a_run_gates_the_clusters_that_it_does_not_use(void **state)
{
    (void)state;
    sm_listed_operator op = {.name = "s", .kind = SM_LISTED_SOFTMAX, .rows = 1, .cols = 4096};
    sm_config config = config_of_operator(&op, "mesh.size=4|cluster.barrier_cycles=0");
    sm_result plain = run_config(&config);
    set_all(&config, "power.gating=idle|power.gated_share=0");
    sm_result gated = run_config(&config);
    assert_int_equal(gated.cycles, plain.cycles);
    assert_close(plain.idle_energy_j - gated.idle_energy_j, 15 * 0.195 * plain.latency_s, 1e-9);
    sm_result_free(&plain);
    sm_result_free(&gated);
}

static void area_counts_what_is_there(void **state)
{
    (void)state;
    assert_close(mm2_on("mesh.size=1|cluster.softmax=exps"), 1.21 + 0.044, 1e-9);
    assert_close(mm2_on("mesh.size=1|cluster.softmax=exps|cluster.gelu=exps"), 1.21 - 0.039 + 0.044,
                 1e-9);
    assert_close(mm2_on("mesh.size=2|noc.collectives=true"), 4 * (1.21 + 0.044 * 1.169), 1e-9);
    assert_close(mm2_on("mesh.size=1|noc.input_fifo_flits=6|area.router_buffer_share=0.25"),
                 1.21 + 0.044 * 1.25, 1e-9);
    assert_close(mm2_on("mesh.size=1|noc.router=vc|noc.virtual_channels=4|noc.input_fifo_flits=3"),
                 1.21 + 0.044 * 2, 1e-9);
    assert_close(mm2_on("mesh.size=3|dram.ports=west+1"), 9 * 1.21 + 12 * 0.044, 1e-9);
}

static void a_torus_has_longer_links(void **state)
{
    (void)state;
    const sm_config config =
        config_of(NULL, "noc.topology=torus|noc.router=vc|power.link_share=0.4|"
                        "cluster.operating_point=0.55V");
    assert_close(sm_noc_pj_per_byte_hop(&config.settings), 0.15 * 1.4 * 0.3025 / 0.64, 1e-9);
}

static void contradictions_are_refused(void **state)
{
    (void)state;
    sm_error error;
    sm_config config = config_of(NULL, "power.high.idle_mw=300");
    assert_int_equal(sm_energy_check(&config.settings, &error), SM_BAD_INPUT);
    assert_non_null(strstr(error.message, "idle_mw is 300; expected at most 276"));
    config = config_of(NULL, "area.cluster_mm2=0.5");
    assert_int_equal(sm_energy_check(&config.settings, &error), SM_BAD_INPUT);
    assert_non_null(strstr(error.message, "at least 0.975"));
}

static void a_run_says_which_costs_are_off(void **state)
{
    (void)state;
    assert_true(notes_on("cluster.credit_cycles=0|cluster.barrier_cycles=0", "credits, barriers"));
    assert_true(notes_on("cluster.accelerator_ports=2", "one port"));
    assert_false(notes_on("cluster.accelerator_ports=1", "one port"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_unit_draws_by_its_size),
        cmocka_unit_test(default_powers_follow_the_clock_and_set_ones_do_not),
        cmocka_unit_test(the_voltage_sets_clock_and_power),
        cmocka_unit_test(a_set_clock_or_another_node_keeps_the_papers_rule),
        cmocka_unit_test(gating_saves_on_finished_or_on_all_stalled_cycles),
        cmocka_unit_test(a_run_gates_the_clusters_that_it_does_not_use),
        cmocka_unit_test(area_counts_what_is_there),
        cmocka_unit_test(a_torus_has_longer_links),
        cmocka_unit_test(contradictions_are_refused),
        cmocka_unit_test(a_run_says_which_costs_are_off)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
