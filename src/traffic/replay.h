/* Traces of packets or of AXI bursts: reading them, and replaying them on the wormhole network. */
#ifndef SM_TRAFFIC_REPLAY_H
#define SM_TRAFFIC_REPLAY_H

#include "noc/topology.h"

typedef enum {
    SM_REPLAY_PACKETS, /* on one physical network, with sinks that are always ready */
    SM_REPLAY_AXI      /* through the network interfaces, on all three */
} sm_replay_kind;

/* A packet, or a burst from its requester (`from`) to its target (`to`). */
typedef struct {
    int64_t id;
    sm_cycles start; /* from when it is offered */
    sm_side from, to;
    int32_t length;    /* flits, or beats */
    bool write;        /* for a burst */
    sm_cycles latency; /* of a burst's target */
    /* The results: the network takes the first flit or the address; the first flit arrives, or the
     * first response is back; the last one does. */
    sm_cycles accept, first, last;
} sm_replay_row;

typedef struct {
    sm_replay_kind kind;
    sm_replay_row *rows;
    size_t count;
    int64_t *link_flits; /* a result: what has left each side of each router on the wide network */
} sm_replay;

/* Reads a CSV file and checks each row against the topology. Free it whatever happens. */
sm_status sm_replay_read(sm_replay *replay, sm_replay_kind kind, const char *path,
                         const sm_topology *topology, sm_error *error);
void sm_replay_free(sm_replay *replay);

/* Fills in the results. A source offers its packets, and a requester its reads and its writes, in
 * the order of the rows. */
sm_status sm_replay_run(sm_replay *replay, const sm_settings *settings, const sm_topology *topology,
                        sm_error *error);

#endif
