#include "cluster/cluster.h"

#include <inttypes.h>
#include <math.h>

#include "cluster/softex.h"

sm_status sm_cluster_check(const sm_settings *settings, sm_error *error)
{
    if ((settings->softex_lanes & (settings->softex_lanes - 1)) != 0) {
        return SM_REFUSE(error, "cluster.softex.lanes is %" PRId64 "; expected 4, 8, 16, 32 or 64",
                         settings->softex_lanes);
    }
    const int64_t most_rows = settings->redmule_cols * settings->redmule_registers;
    if (settings->redmule_rows > most_rows) {
        return SM_REFUSE(error,
                         "cluster.redmule.rows is %" PRId64 "; expected at most %" PRId64
                         ", which is cluster.redmule.cols times cluster.redmule.pipeline_registers",
                         settings->redmule_rows, most_rows);
    }
    return SM_OK;
}

sm_cycles sm_cores_cycles(const sm_settings *settings, double cycles_per_element, int64_t elements)
{
    return (sm_cycles)ceil(cycles_per_element * (double)elements * SM_MEASURED_CORES /
                           (double)settings->cores);
}

static sm_cycles softex_row_cycles(const sm_settings *settings, int64_t length, sm_sweep sweep)
{
    const int64_t beats = sm_ceil_div(length, settings->softex_lanes);
    const int64_t new_max_beats =
        sweep == SM_SWEEP_APPLY ? 0 : (int64_t)(settings->new_max_share * (double)(beats - 1));
    /* Gathering takes one of a beat's three cycles, and applying the other two. */
    const int64_t skipped = sweep == SM_SWEEP_GATHER ? 2 : sweep == SM_SWEEP_APPLY ? 1 : 0;
    return sm_softex_softmax_cycles(settings, length, new_max_beats) - skipped * beats +
           settings->softex_row_cycles;
}

sm_cycles sm_softmax_row_cycles(const sm_settings *settings, int64_t length, sm_sweep sweep)
{
    if (settings->softmax == SM_EXP_SOFTEX) {
        return softex_row_cycles(settings, length, sweep);
    }
    /* Each of two sweeps computes the exponentials afresh, so each costs as much as both. */
    double cycles =
        settings->softmax_row_cycles + settings->softmax_element_cycles * (double)length;
    if (settings->softmax == SM_EXP_EXPP) {
        cycles *= settings->softmax_expp_factor;
    } else if (settings->softmax == SM_EXP_GLIBC) {
        cycles += settings->glibc_element_cycles * (double)length;
    }
    return sm_cores_cycles(settings, cycles, 1);
}

double sm_softex_duty(const sm_settings *settings, sm_part part, int64_t length)
{
    const double beats = (double)sm_ceil_div(length, settings->softex_lanes);
    /* A softmax reads a row twice and writes it once; a sum of exponentials reads it once. */
    return part == SM_PART_SOFTMAX
               ? 3 * beats / (double)softex_row_cycles(settings, length, SM_SWEEP_BOTH)
               : 2 * beats / (double)(sm_softex_sumexp_cycles(settings, length) + 1);
}
