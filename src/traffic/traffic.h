/* Synthetic traffic on one physical network: a point of a latency-against-load curve. */
#ifndef SM_TRAFFIC_TRAFFIC_H
#define SM_TRAFFIC_TRAFFIC_H

#include "base/arith.h"
#include "config/settings.h"

/* Where the node at (x, y) sends, with y growing north. No node sends to itself. */
typedef enum {
    SM_PATTERN_UNIFORM,        /* any other node, drawn for each packet */
    SM_PATTERN_TRANSPOSE,      /* (y, x), on a square mesh */
    SM_PATTERN_BIT_COMPLEMENT, /* (cols - 1 - x, rows - 1 - y) */
    SM_PATTERN_HOTSPOT,        /* (cols / 2, rows / 2) */
    SM_PATTERN_NEIGHBOUR,      /* (x + 1, y), wrapping */
    SM_PATTERN_TORNADO,        /* (x + ceil(cols / 2) - 1, y), wrapping */
    SM_PATTERN_COUNT
} sm_pattern;

const char *sm_pattern_name(sm_pattern pattern);
sm_status sm_pattern_find(const char *name, sm_pattern *pattern, sm_error *error);

#define SM_MIN_LOAD 1e-9
#define SM_MAX_TRAFFIC_PACKETS 1e10 /* offered; about an hour on 8x8 */
#define SM_MAX_TRAFFIC_CYCLES INT64_C(1000000000000)

typedef struct {
    sm_pattern pattern;
    double load;             /* flits that each node offers per cycle: SM_MIN_LOAD to 1 */
    int64_t flits;           /* in a packet */
    sm_cycles cycles;        /* in which traffic is offered, the warm-up included */
    sm_cycles warmup_cycles; /* not measured; fewer than `cycles` */
} sm_traffic;

/* Loads are per node that sends. Latency runs from a packet's creation to its last flit's arrival,
 * over the packets that were created after the warm-up and arrived; it is 0 if none did. */
typedef struct {
    double offered_load, accepted_load; /* after the warm-up */
    double latency_mean_cycles;
    sm_cycles latency_max_cycles;
    int64_t packets;        /* over which latency was measured */
    int64_t unsent_packets; /* still at their sources after as many cycles again */
    int64_t flit_hops;      /* flits times routers crossed, in the whole run */
    bool saturated;         /* the network did not keep up, so latency grows with `cycles` */
} sm_traffic_result;

/* Offers the traffic to the settings' network, with their seed. Memory does not grow with `cycles`
 * or `load`. Refuses a pattern in which no node sends, as on a 1x1 mesh. Safe on any thread. */
sm_status sm_traffic_run(const sm_settings *settings, const sm_traffic *traffic,
                         sm_traffic_result *result, sm_error *error);

#endif
