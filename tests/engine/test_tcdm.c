/* The engine beside runs of the RTL in which the units share the TCDM (tests/data/tcdm). */
#include "engine/script.h"

#include <math.h>

#include "cluster/redmule.h"
#include "cluster/table.h"

enum {
    UNIT,
    SHAPE,
    CORE_RATE,
    DMA_SIDE = 5,
    INVERT_PRIO,
    MAX_STALL,
    FREE_CYCLES,
    CYCLES,
    PORT_BEATS,
    DMA_BEATS = 14,
    CORE_SLOWDOWN = 17,
    DMA_CYCLES_PER_BEAT
};

enum {
    BRIEF_CYCLES = 1000,   /* end within any of the jobs */
    LONG_CYCLES = 10000000 /* outlast them */
};

static sm_job job_of(const row *r)
{
    const sm_config config = config_of(NULL, IDEAL_CLUSTER);
    const sm_redmule array = sm_redmule_of(&config.settings);
    char *rest = NULL;
    sm_gemm shape = {.rows = strtoll(r->cells[SHAPE], &rest, 10)};
    shape.depth = strtoll(rest + 1, &rest, 10);
    shape.cols = strtoll(rest + 1, &rest, 10);
    return sm_redmule_job(&array, shape);
}

/* On the wide side, the DMA is the one that `invert_prio` favours. */
static bool array_is_first(const row *r)
{
    return (number(r, INVERT_PRIO) == 1) != (strcmp(r->cells[DMA_SIDE], "wide") == 0);
}

static bool is_modelled(const row *r)
{
    return strcmp(r->cells[UNIT], "redmule") == 0 && number(r, MAX_STALL) == 0 &&
           real(r, CORE_RATE) <= 0.3 &&
           (real(r, CORE_RATE) == 0 || strcmp(r->cells[DMA_SIDE], "wide") != 0);
}

/* The row's job, beside so much work of the cores and so many beats of the DMA. */
static outcome beside(const row *r, sm_cycles cores_cycles, int64_t dma_beats)
{
    const sm_job job = job_of(r);
    const line lines[] = {
        {0, work_on(SM_UNIT_REDMULE, job.cycles, job.port_beats, beats_in(0, SM_ACCESS_UPDATE, 1))},
        {0, work_on(SM_UNIT_CORES, cores_cycles, 0, beats_in(1, SM_ACCESS_UPDATE, 1))},
        {dma_beats > 0 ? 0 : -1,
         with_memory(SM_TASK_STORE, beats_in(2, SM_ACCESS_READ, (int32_t)dma_beats))}};
    char settings[256];
    (void)snprintf(settings, sizeof settings,
                   "mesh.size=1|cluster.tcdm_contention=true|cluster.tcdm_priority=%s|"
                   "cluster.contention.core_access_rate=%s",
                   array_is_first(r) ? "array" : "cores", r->cells[CORE_RATE]);
    return run_script(SCRIPT(lines), settings);
}

static void the_arrays_slowdown_is_within_eight_percent(void **state)
{
    (void)state;
    FILE *file = open_table("tests/data/tcdm/hci_contention_rtl.csv");
    int runs = 0;
    double worst = 0;
    for (row r; read_row(file, &r);) {
        if (is_modelled(&r)) {
            assert_int_equal(job_of(&r).cycles, number(&r, FREE_CYCLES));
            assert_close((double)job_of(&r).port_beats, real(&r, PORT_BEATS), 0.001);
            const outcome o = beside(&r, LONG_CYCLES, number(&r, DMA_BEATS));
            const double cycles = (double)o.ends[0][SM_TRACK_REDMULE];
            assert_close(cycles, real(&r, CYCLES), 0.08);
            worst = fmax(worst, fabs(cycles / real(&r, CYCLES) - 1));
            runs++;
        }
    }
    (void)fclose(file);
    print_message("The array: %d runs, at worst %.1f%% off\n", runs, 100 * worst);
    assert_int_equal(runs, 42);
}

static void the_cores_and_the_dma_get_what_the_array_leaves(void **state)
{
    (void)state;
    FILE *file = open_table("tests/data/tcdm/hci_contention_rtl.csv");
    int runs = 0;
    double worst = 0;
    for (row r; read_row(file, &r);) {
        const bool cores = real(&r, CORE_RATE) > 0;
        if (is_modelled(&r) && array_is_first(&r) && cores != (number(&r, DMA_BEATS) > 0)) {
            const outcome o = beside(&r, BRIEF_CYCLES, BRIEF_CYCLES);
            const double slowdown =
                (double)o.ends[0][cores ? SM_TRACK_CORES : SM_TRACK_STORE] / BRIEF_CYCLES;
            const double expected = real(&r, cores ? CORE_SLOWDOWN : DMA_CYCLES_PER_BEAT);
            assert_close(slowdown, expected, 0.08);
            worst = fmax(worst, fabs(slowdown / expected - 1));
            runs++;
        }
    }
    (void)fclose(file);
    print_message("Cores and DMA: %d runs, at worst %.1f%% off\n", runs, 100 * worst);
    assert_int_equal(runs, 20);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_arrays_slowdown_is_within_eight_percent),
        cmocka_unit_test(the_cores_and_the_dma_get_what_the_array_leaves)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
