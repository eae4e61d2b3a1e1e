/* Synthetic patterns: where each cluster sends, and the most that the links can carry of that. */
#ifndef SM_TRAFFIC_PATTERN_H
#define SM_TRAFFIC_PATTERN_H

#include "noc/topology.h"

/* Where the cluster at (x, y) sends, with y growing north. Without loopback none sends to itself.
 */
typedef enum {
    SM_PATTERN_UNIFORM,        /* any, drawn for each packet */
    SM_PATTERN_TRANSPOSE,      /* (y, x), on a square mesh */
    SM_PATTERN_BIT_COMPLEMENT, /* (cols - 1 - x, rows - 1 - y) */
    SM_PATTERN_HOTSPOT,        /* see sm_hotspot */
    SM_PATTERN_NEIGHBOUR,      /* (x + 1, y), wrapping */
    SM_PATTERN_TORNADO,        /* (x + ceil(cols / 2) - 1, y), wrapping */
    SM_PATTERN_TORNADO_XY,     /* the same shift in y as well, as in BookSim */
    SM_PATTERN_COUNT
} sm_pattern;

const char *sm_pattern_name(sm_pattern pattern);
sm_status sm_pattern_find(const char *name, sm_pattern *pattern, sm_error *error);

/* All zeros sends everything to (cols / 2, rows / 2). */
typedef struct {
    bool placed;
    int32_t x, y;
    double uniform_share; /* of the packets, which go to any cluster instead */
} sm_hotspot;

/* Where one cluster sends. It is silent if it has neither a partner nor a share. */
typedef struct {
    int32_t partner;      /* or -1 */
    double uniform_share; /* of its packets, which go to any cluster; 1 if it has no partner */
} sm_flow;

/* Refuses a pattern that does not suit the mesh, or in which no cluster sends. */
sm_status sm_pattern_check(const sm_topology *topology, sm_pattern pattern, const sm_hotspot *spot,
                           sm_error *error);

sm_flow sm_pattern_flow(const sm_topology *topology, sm_pattern pattern, const sm_hotspot *spot,
                        int32_t cluster);

static inline bool sm_flow_is_silent(sm_flow flow)
{
    return flow.partner < 0 && flow.uniform_share == 0;
}

/* The load, in flits per sender and cycle, at which the busiest link or sink is full. No router can
 * sustain more. Adaptive routes are taken to share the links across each cut evenly. */
sm_status sm_pattern_bound(const sm_settings *settings, const sm_topology *topology,
                           sm_pattern pattern, const sm_hotspot *spot, double *load,
                           sm_error *error);

#endif
