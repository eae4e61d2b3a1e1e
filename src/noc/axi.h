/* FlooNoC's network interfaces on its three networks, exact to the cycle.
 *
 * A write burst is one locked packet, its address and then its beats, on the wide network, and is
 * answered on the response network. A read asks on the request network, and each of its beats comes
 * back on the wide network as a packet of its own. A requester issues its reads, and its writes, in
 * order, up to a limit, and waits for all of them before it turns to another target. A target
 * serves each kind in order and holds a limited number.
 *
 * A multicast is a write whose responses are joined. A sum is a write by every member, of which the
 * root sees one and answers all. So is a barrier, as two flits on the request network. */
#ifndef SM_NOC_AXI_H
#define SM_NOC_AXI_H

#include "noc/fabric.h"
#include "noc/network.h"

/* Data to be moved between two endpoints, in as many bursts as it takes. */
typedef struct {
    sm_cycles issue;   /* from when it is offered */
    sm_cycles latency; /* of the target: at least 1 */
    sm_extent extent;
    uint64_t tag;
    int32_t burst_beats;       /* 1 to 256 */
    int32_t requester, target; /* endpoints that connect in both directions */
    sm_packet_kind kind;       /* of a write; a join is a barrier, of one beat */
    sm_cluster_set set; /* of a multicast, `target` among them; or the members of a reduction */
    bool write;
    bool dram; /* it takes its share of the DRAM's bandwidth */
} sm_axi_request;

typedef struct {
    uint64_t tag;
    sm_cycles accept;         /* the network took the last burst's address */
    sm_cycles first_response; /* the last burst's first beat, or its write response, is back */
    sm_cycles done;
} sm_axi_ending;

typedef struct sm_axi sm_axi;

/* Borrows the topology, and the memory, which may be NULL if no request uses it. With
 * `any_requests` false, no endpoint may both write and be read from, and in return a request may be
 * issued in the cycle that sm_axi_advance has reached; otherwise all must be submitted before it is
 * first called. NULL if memory ran out. */
sm_axi *sm_axi_create(const sm_settings *settings, const sm_topology *topology, sm_memory *memory,
                      bool any_requests);
void sm_axi_destroy(sm_axi *axi);

/* With nothing under way: back to cycle 0. */
void sm_axi_reset(sm_axi *axi);

sm_status sm_axi_submit(sm_axi *axi, const sm_axi_request *request, sm_error *error);

/* Runs until the next request ends, but not past `limit`. The endings of one cycle come in the
 * order of their requesters, reads first. */
sm_status sm_axi_advance(sm_axi *axi, sm_cycles limit, bool *ended, sm_axi_ending *ending,
                         sm_error *error);

/* When nothing more ends: as sm_fabric_standstill, but a packet's tag is twice that of its request,
 * plus 1 for a response. */
bool sm_axi_standstill(const sm_axi *axi, sm_standstill *standstill);

/* With `any_requests`: the next request from `*cursor` on, which starts at 0, that has not ended.
 * What has not happened to it is -1. False if there is no more. */
bool sm_axi_unfinished(const sm_axi *axi, uint32_t *cursor, sm_axi_ending *ending);

/* The flits that have left a router's output on the wide network. */
int64_t sm_axi_wide_flits(const sm_axi *axi, sm_side side);

#endif
