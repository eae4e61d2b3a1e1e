#include "support.h"

#include <math.h>
#include <stdlib.h>

void check_near(double value, double expected, double tolerance, const char *text, int line)
{
    if (!(fabs(value - expected) <= tolerance)) {
        fail_msg("line %d: %s is %.12g; expected %.12g within %g", line, text, value, expected,
                 tolerance);
    }
}

sm_settings experiment(int64_t rows, int64_t cols, int64_t trials, double shape)
{
    sm_settings settings;
    sm_settings_init(&settings);
    settings.mesh_rows = rows;
    settings.mesh_cols = cols;
    settings.trials = trials;
    if (shape != 0) {
        settings.distribution = shape == 1 ? SM_DELAY_EXPONENTIAL : SM_DELAY_GAMMA;
        settings.gamma_shape = shape;
    }
    return settings;
}

sm_delay_summary summary_of(const sm_settings *settings, double threshold, int32_t threads)
{
    sm_delay_summary summary;
    assert_int_equal(sm_conflicts_run(settings, threshold, threads, &summary, NULL), SM_OK);
    return summary;
}

sm_trials trials_of(const sm_settings *settings, sm_delay_table *table)
{
    sm_trials trials = {.seed = (uint64_t)settings->seed};
    if (settings->distribution != SM_DELAY_UNIFORM) {
        assert_int_equal(sm_delay_table_init(table, settings->gamma_shape, NULL), SM_OK);
        trials.table = table;
    }
    assert_int_equal(
        sm_paths_init(&trials.paths, sm_mesh_rows(settings), sm_mesh_cols(settings), NULL), SM_OK);
    return trials;
}

uint32_t *ticks_of(const sm_settings *settings, const sm_trial_kernel *kernel, int64_t first_block)
{
    sm_delay_table table;
    sm_trials trials = trials_of(settings, &table);
    void *slots = aligned_alloc(SM_SLOT_BYTES, (size_t)trials.paths.slot_count * SM_SLOT_BYTES);
    uint32_t *ticks = calloc((size_t)sm_round_up(settings->trials, SM_BLOCK_TRIALS), sizeof *ticks);
    assert_non_null(slots);
    assert_non_null(ticks);
    for (int64_t done = 0; done < settings->trials; done += SM_BLOCK_TRIALS) {
        kernel->run(&trials, first_block + done / SM_BLOCK_TRIALS,
                    (int32_t)sm_min(settings->trials - done, SM_BLOCK_TRIALS), slots, &ticks[done]);
    }
    free(slots);
    sm_paths_free(&trials.paths);
    return ticks;
}

double *delays_of(const sm_settings *settings)
{
    const sm_trial_kernel *kernel = NULL;
    assert_int_equal(sm_trial_kernel_choose(NULL, &kernel, NULL), SM_OK);
    uint32_t *ticks = ticks_of(settings, kernel, 0);
    const int32_t hops = sm_mesh_rows(settings) + sm_mesh_cols(settings) - 2;
    const double offset = settings->distribution == SM_DELAY_UNIFORM ? 0.5 * hops : 0;
    double *delays = calloc((size_t)settings->trials, sizeof *delays);
    assert_non_null(delays);
    for (int64_t i = 0; i < settings->trials; i++) {
        delays[i] = (ticks[i] + offset) * settings->mean_delay_cycles / SM_MEAN_TICKS;
    }
    free(ticks);
    return delays;
}
