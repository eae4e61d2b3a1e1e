/* The paper measures a whole cluster: in a MatMul, in a softmax, and so on. We split each such
 * power in two. The base is what a stalled cluster draws, and follows the cluster's area. The rest
 * belongs to the unit at work, and follows that unit's size. Units that overlap pay for one base.
 */
#include "sim/energy.h"

#include <math.h>

#include "cluster/cluster.h"
#include "sim/area.h"
#include "sim/power.h"

sm_status sm_energy_check(const sm_settings *settings, sm_error *error)
{
    SM_TRY(sm_area_check(settings, error));
    return sm_power_check(settings, error);
}

/* A torus is laid out folded, which makes every link twice as long. */
double sm_noc_pj_per_byte_hop(const sm_settings *s)
{
    return sm_power_network_factor(s) * s->noc_pj_per_byte_hop *
           (s->noc_topology == SM_TOPOLOGY_TORUS ? 1 + s->link_energy_share : 1);
}

/* The cycles in which no unit works, less what gating saves of them. */
static double stalled_cycles(const sm_result *result, const sm_activity *activity)
{
    const sm_settings *s = &result->settings;
    const double cycles = fmax(0, (double)result->cycles - activity->any_cycles);
    const double gated = s->gating == SM_GATE_STALLED ? cycles
                         : s->gating == SM_GATE_IDLE  ? fmin(cycles, activity->finished_cycles)
                                                      : 0;
    return cycles - gated * (1 - s->gated_share);
}

static void add_clusters(sm_result *result, const sm_activity *activity)
{
    const sm_settings *s = &result->settings;
    const sm_power power = sm_power_of(s);
    const double joules_per_mw_cycle =
        power.technology * (double)result->clusters * 1e-3 / sm_clock_hz(s);
    const double stalled_mw = power.mw[SM_STATE_STALLED] * sm_cluster_mm2(s) / s->cluster_mm2;
    const double busy_cycles = activity->redmule_cycles + activity->softmax_cycles +
                               activity->sumexp_cycles + activity->cores_cycles;
    const double base_mw = busy_cycles > 0 ? stalled_mw * activity->any_cycles / busy_cycles : 0;
    const double lanes = (double)s->softex_lanes / SM_MEASURED_LANES;
    const double sizes[] = {[SM_STATE_MATMUL] = (double)sm_cluster_macs(s) / SM_MEASURED_MACS,
                            [SM_STATE_SOFTMAX] = lanes,
                            [SM_STATE_SUMEXP] = lanes,
                            [SM_STATE_CORES] = (double)s->cores / SM_MEASURED_CORES};
    double mw[SM_STATE_STALLED];
    for (sm_power_state state = 0; state < SM_STATE_STALLED; state++) {
        mw[state] = base_mw + (power.mw[state] - power.mw[SM_STATE_STALLED]) * sizes[state];
    }
    result->matmul_energy_j = joules_per_mw_cycle * activity->redmule_cycles * mw[SM_STATE_MATMUL];
    result->softex_energy_j =
        joules_per_mw_cycle * (activity->softmax_cycles * mw[SM_STATE_SOFTMAX] +
                               activity->sumexp_cycles * mw[SM_STATE_SUMEXP]);
    result->cores_energy_j = joules_per_mw_cycle * activity->cores_cycles * mw[SM_STATE_CORES];
    result->idle_energy_j = joules_per_mw_cycle * stalled_cycles(result, activity) * stalled_mw;
}

void sm_add_energy(sm_result *result, const sm_activity *activity)
{
    const sm_settings *s = &result->settings;
    add_clusters(result, activity);
    result->noc_energy_j = sm_noc_pj_per_byte_hop(s) * 1e-12 * (double)result->noc_byte_hops +
                           sm_power_network_factor(s) * s->reduction_pj_per_byte * 1e-12 *
                               (double)activity->merged_bytes;
    result->energy_j = result->matmul_energy_j + result->softex_energy_j + result->cores_energy_j +
                       result->idle_energy_j + result->noc_energy_j;
    result->power_w = result->energy_j / result->latency_s;
    result->noc_power_share = result->noc_energy_j / result->energy_j;
    result->tops_per_w = (double)result->ops / 1e12 / result->energy_j;
    result->tops_per_w_with_dram =
        (double)result->ops / 1e12 / (result->energy_j + result->dram_energy_j);
    result->area_mm2 = sm_chip_mm2(s);
}
