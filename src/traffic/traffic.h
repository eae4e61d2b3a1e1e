/* Synthetic traffic on one physical network: a point of a latency-against-load curve. */
#ifndef SM_TRAFFIC_TRAFFIC_H
#define SM_TRAFFIC_TRAFFIC_H

#include "traffic/latency.h"
#include "traffic/pattern.h"

#define SM_MIN_LOAD 1e-9
#define SM_MAX_TRAFFIC_PACKETS 1e10 /* offered; about an hour on 8x8 */
#define SM_MAX_TRAFFIC_CYCLES INT64_C(1000000000000)

typedef struct {
    sm_pattern pattern;
    double load;             /* flits that each node offers per cycle: SM_MIN_LOAD to 1 */
    int64_t flits;           /* in a packet */
    sm_cycles cycles;        /* in which traffic is offered, the warm-up included */
    sm_cycles warmup_cycles; /* not measured; fewer than `cycles` */
    sm_hotspot hotspot;
} sm_traffic;

/* Loads are per node that sends. Latency runs from a packet's creation to its last flit's arrival,
 * over the packets that were created after the warm-up and arrived; it is 0 if none did. */
typedef struct {
    double offered_load, accepted_load; /* after the warm-up */
    sm_latency_summary latency;
    double network_latency_mean_cycles; /* without the wait at the source */
    int64_t packets;                    /* over which latency was measured */
    int64_t unsent_packets;             /* still at their sources after as many cycles again */
    int64_t flits, flit_hops;           /* sent, and times routers crossed, in the whole run */
    double busiest_link_load;           /* of the routers' outputs, after the warm-up */
    double bound_load;                  /* see sm_pattern_bound */
    bool saturated; /* the network cannot keep up, so latency grows with `cycles` */
} sm_traffic_result;

/* What has left a router's output. */
typedef struct {
    int64_t flits; /* in the whole run */
    double load;   /* flits per cycle, in the time that was measured */
} sm_link_use;

/* Offers the traffic to a network, with the settings' seed, and fills `links`, which has an element
 * for each side. Memory does not grow with `cycles` or `load`. Safe on any thread. */
sm_status sm_traffic_offer(const sm_settings *settings, const sm_topology *topology,
                           const sm_traffic *traffic, sm_traffic_result *result, sm_link_use *links,
                           sm_error *error);

/* The same for a caller that has no topology and wants no links. */
sm_status sm_traffic_run(const sm_settings *settings, const sm_traffic *traffic,
                         sm_traffic_result *result, sm_error *error);

#endif
