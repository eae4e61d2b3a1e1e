/* Energy and area. The paper gives the power of a whole cluster in each kind of work. What that
 * has over a stalled cluster is taken as the unit's own: it adds up when units overlap, and it
 * follows the unit's size. A stalled cluster's power follows the cluster's area. */
#include <math.h>

#include "cluster/cluster.h"
#include "sim/outcome.h"

typedef struct {
    double volts, matmul_mw, softmax_mw, sumexp_mw, cores_mw, idle_mw;
} operating_point;

static const double HIGH_VOLTS = 0.80;
static const double LOW_VOLTS = 0.55;

static operating_point point_of(const sm_settings *s)
{
    if (s->operating_point == SM_POINT_HIGH) {
        return (operating_point){HIGH_VOLTS,        s->high_matmul_mw, s->high_softmax_mw,
                                 s->high_sumexp_mw, s->high_cores_mw,  s->high_idle_mw};
    }
    return (operating_point){LOW_VOLTS,        s->low_matmul_mw, s->low_softmax_mw,
                             s->low_sumexp_mw, s->low_cores_mw,  s->low_idle_mw};
}

static double squared(double value)
{
    return value * value;
}

double sm_softex_mm2(const sm_settings *s)
{
    return s->softex_mm2 * (s->softex_fixed_lanes + (double)s->softex_lanes) /
           (s->softex_fixed_lanes + SM_MEASURED_LANES);
}

static double rest_mm2(const sm_settings *s)
{
    return s->cluster_mm2 - s->redmule_mm2 - s->softex_mm2 - s->tcdm_mm2 - s->cores_mm2;
}

sm_status sm_energy_check(const sm_settings *s, sm_error *error)
{
    if (rest_mm2(s) < 0) {
        return SM_REFUSE(error,
                         "area.cluster_mm2 is %g; expected at least %g, the sum of its parts",
                         s->cluster_mm2, s->cluster_mm2 - rest_mm2(s));
    }
    const operating_point p = point_of(s);
    const double least_mw = fmin(fmin(p.matmul_mw, p.cores_mw), fmin(p.softmax_mw, p.sumexp_mw));
    if (p.idle_mw > least_mw) {
        return SM_REFUSE(
            error,
            "power.%s.idle_mw is %g; expected at most %g, the least power of a cluster at work",
            s->operating_point == SM_POINT_HIGH ? "high" : "low", p.idle_mw, least_mw);
    }
    return SM_OK;
}

static double cluster_mm2(const sm_settings *s)
{
    return rest_mm2(s) + s->redmule_mm2 * (double)sm_cluster_macs(s) / SM_MEASURED_MACS +
           sm_softex_mm2(s) + s->tcdm_mm2 * (double)s->tcdm_kib / SM_MEASURED_TCDM_KIB +
           s->cores_mm2 * (double)s->cores / SM_MEASURED_CORES;
}

void sm_add_energy(sm_result *result, const sm_activity *activity)
{
    const sm_settings *s = &result->settings;
    const operating_point p = point_of(s);
    const double technology =
        s->node_nm / SM_MEASURED_NODE_NM * (s->voltage_v > 0 ? squared(s->voltage_v / p.volts) : 1);
    const double joules_per_mw_cycle =
        technology * (double)result->clusters * 1e-3 / sm_clock_hz(s);

    const double stalled_mw = p.idle_mw * cluster_mm2(s) / s->cluster_mm2;

    /* Units that work at the same time share the power of the stalled cluster among them. */
    const double busy_cycles = activity->redmule_cycles + activity->softmax_cycles +
                               activity->sumexp_cycles + activity->cores_cycles;
    const double base_mw = busy_cycles > 0 ? stalled_mw * activity->any_cycles / busy_cycles : 0;
    const double array = (double)sm_cluster_macs(s) / SM_MEASURED_MACS;
    const double lanes = (double)s->softex_lanes / SM_MEASURED_LANES;
    const double cores = (double)s->cores / SM_MEASURED_CORES;
    result->matmul_energy_j = joules_per_mw_cycle * activity->redmule_cycles *
                              (base_mw + (p.matmul_mw - p.idle_mw) * array);
    result->softex_energy_j =
        joules_per_mw_cycle *
        (activity->softmax_cycles * (base_mw + (p.softmax_mw - p.idle_mw) * lanes) +
         activity->sumexp_cycles * (base_mw + (p.sumexp_mw - p.idle_mw) * lanes));
    result->cores_energy_j =
        joules_per_mw_cycle * activity->cores_cycles * (base_mw + (p.cores_mw - p.idle_mw) * cores);
    result->idle_energy_j =
        joules_per_mw_cycle * fmax(0, (double)result->cycles - activity->any_cycles) * stalled_mw;
    result->noc_energy_j = technology * squared(p.volts / HIGH_VOLTS) * s->noc_pj_per_byte_hop *
                           1e-12 * (double)result->noc_byte_hops;

    result->energy_j = result->matmul_energy_j + result->softex_energy_j + result->cores_energy_j +
                       result->idle_energy_j + result->noc_energy_j;
    result->power_w = result->energy_j / result->latency_s;
    result->noc_power_share = result->noc_energy_j / result->energy_j;
    result->tops_per_w = (double)result->ops / 1e12 / result->energy_j;
    result->tops_per_w_with_dram =
        (double)result->ops / 1e12 / (result->energy_j + result->dram_energy_j);
    result->area_mm2 =
        (double)result->clusters *
        (cluster_mm2(s) + s->router_mm2 * (double)s->link_bits / SM_MEASURED_LINK_BITS);
}
