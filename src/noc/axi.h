/* FlooNoC's network interfaces on its three networks, exact to the cycle.
 *
 * A write burst is one locked packet, its address and then its beats, on the wide network, and is
 * answered on the response network. A read asks on the request network, and each of its beats comes
 * back on the wide network as a packet of its own. A requester issues its reads, and its writes, in
 * order, up to a limit, and waits for all of them before it turns to another target. A target
 * serves each kind in order and holds a limited number. */
#ifndef SM_NOC_AXI_H
#define SM_NOC_AXI_H

#include "noc/network.h"

/* Data to be moved between two endpoints, in as many bursts as it takes. */
typedef struct {
    sm_cycles issue;   /* from when it is offered */
    sm_cycles latency; /* of the target: at least 1 */
    sm_extent extent;
    int32_t burst_beats;       /* 1 to 256 */
    int32_t requester, target; /* endpoints that connect in both directions */
    uint32_t tag;
    bool write;
    bool dram; /* it takes its share of the DRAM's bandwidth */
} sm_axi_request;

typedef struct {
    uint32_t tag;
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

/* The flits that have left a router's output on the wide network. */
int64_t sm_axi_wide_flits(const sm_axi *axi, sm_side side);

#endif
