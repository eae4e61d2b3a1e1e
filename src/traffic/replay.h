/* Traces of packets or of AXI bursts: reading them, and replaying them on the wormhole network. */
#ifndef SM_TRAFFIC_REPLAY_H
#define SM_TRAFFIC_REPLAY_H

#include "noc/fabric.h"

typedef enum {
    SM_REPLAY_PACKETS, /* on one physical network, with sinks that are always ready */
    SM_REPLAY_AXI      /* through the network interfaces, on all three */
} sm_replay_kind;

/* A packet, or a burst from its requester (`from`) to its target (`to`). A multicast packet has a
 * row for each member, in their order; a reduction has one from each member. */
typedef struct {
    int64_t id;
    sm_cycles start; /* from when it is offered */
    sm_side from, to;
    int32_t length;      /* flits, or beats */
    bool write;          /* for a burst */
    sm_cycles latency;   /* of a burst's target */
    sm_packet_kind kind; /* a join of two flits, or among bursts, is a barrier */
    sm_cluster_set set;
    int32_t member; /* of a multicast packet's set, that this row is for */
    size_t leader;  /* the first row of the reduction that a packet is merged into */
    int64_t group;  /* the file's name for that */
    int64_t line;   /* of the file */
    /* The results: the network takes the first flit or the address; the first flit arrives, or the
     * first response is back; the last one does. -1 if that never happens. */
    sm_cycles accept, first, last;
} sm_replay_row;

typedef struct {
    sm_replay_kind kind;
    sm_replay_row *rows;
    size_t count;
    bool has_masks, has_operations, has_groups; /* columns of the file, beyond those of unicasts */
    int64_t *link_flits; /* a result: what has left each side of each router on the wide network */
    bool stuck;          /* a result: the network came to a standstill */
} sm_replay;

/* Reads a CSV file and checks each row against the topology. Free it whatever happens. */
sm_status sm_replay_read(sm_replay *replay, sm_replay_kind kind, const char *path,
                         const sm_topology *topology, sm_error *error);
void sm_replay_free(sm_replay *replay);

/* Brings a row for each packet into the form above. Of packets with masks, it puts them in the
 * order of their ids, and takes those with one id for one. `path` is for messages. */
sm_status sm_replay_arrange(sm_replay *replay, const char *path, sm_error *error);

/* Fills in the results. A source offers its packets, and a requester its reads and its writes, in
 * the order of the rows. At a standstill it fails, and the message says who waits for whom. */
sm_status sm_replay_run(sm_replay *replay, const sm_settings *settings, const sm_topology *topology,
                        sm_error *error);

#endif
