#include "engine/barrier.h"

#include <math.h>

#include "noc/topology.h"

/* In software, the clusters of a line count themselves in at the middle one, which later wakes
 * them one by one. */
static double line_cycles(const sm_settings *settings, int32_t members)
{
    const int64_t routers = members / 2 + 1;
    return members > 1
               ? settings->barrier_cycles + 2 * (settings->barrier_member_cycles * (members - 1) +
                                                 (double)(routers * sm_hop_cycles(settings)))
               : 0;
}

sm_cycles sm_barrier_cycles(const sm_settings *settings, sm_mesh mesh)
{
    if (settings->barrier_cycles == 0 || mesh.rows * mesh.cols == 1) {
        return 0;
    }
    if (!settings->collectives) {
        return llround(line_cycles(settings, mesh.cols) + line_cycles(settings, mesh.rows));
    }
    /* The routers merge the writes on their way to the middle, and multicast the response. */
    const int64_t routers = mesh.rows / 2 + mesh.cols / 2 + 1;
    return llround(settings->barrier_cycles) + 2 * routers * sm_hop_cycles(settings) + 1 +
           settings->cluster_latency_cycles;
}
