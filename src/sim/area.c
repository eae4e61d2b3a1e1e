#include "sim/area.h"

#include "cluster/cluster.h"
#include "noc/topology.h"

enum {
    MEASURED_BUFFER_FLITS = 4 /* at each port of FlooNoC's router: two in and two out */
};

double sm_softex_mm2(const sm_settings *s)
{
    return s->softex_mm2 * (s->softex_fixed_lanes + (double)s->softex_lanes) /
           (s->softex_fixed_lanes + SM_MEASURED_LANES);
}

static double rest_mm2(const sm_settings *s)
{
    return s->cluster_mm2 - s->redmule_mm2 - s->softex_mm2 - s->tcdm_mm2 - s->cores_mm2;
}

sm_status sm_area_check(const sm_settings *s, sm_error *error)
{
    if (rest_mm2(s) < 0) {
        return SM_REFUSE(error,
                         "area.cluster_mm2 is %g; expected at least %g, the sum of its parts",
                         s->cluster_mm2, s->cluster_mm2 - rest_mm2(s));
    }
    return SM_OK;
}

double sm_cluster_mm2(const sm_settings *s)
{
    return rest_mm2(s) + s->redmule_mm2 * (double)sm_cluster_macs(s) / SM_MEASURED_MACS +
           (sm_has_softex(s) ? sm_softex_mm2(s) : 0) +
           s->tcdm_mm2 * (double)s->tcdm_kib / SM_MEASURED_TCDM_KIB +
           s->cores_mm2 * (double)s->cores / SM_MEASURED_CORES;
}

static double router_mm2(const sm_settings *s)
{
    const int64_t buffer_flits = s->router == SM_ROUTER_VC
                                     ? sm_virtual_channels(s) * s->input_fifo_flits
                                     : s->input_fifo_flits + s->output_fifo_flits;
    const double more_buffers = (double)buffer_flits / MEASURED_BUFFER_FLITS - 1;
    const double growth = 1 + s->router_buffer_share * more_buffers +
                          (s->collectives ? s->collectives_area_share : 0);
    return s->router_mm2 * (double)s->link_bits / SM_MEASURED_LINK_BITS * growth;
}

double sm_chip_mm2(const sm_settings *s)
{
    const int64_t clusters = (int64_t)sm_mesh_rows(s) * sm_mesh_cols(s);
    return (double)clusters * (sm_cluster_mm2(s) + router_mm2(s)) +
           (double)(sm_router_count(s) - clusters) * router_mm2(s);
}
