/* FlooNoC's routers, exact to the cycle: one or more physical networks (planes) of the same shape
 * on one clock. Only arbitration is simulated in the order of time. Every other time is worked out
 * as soon as it is certain, so the client hears of things before they happen, and a packet costs
 * about one event per hop whatever its length. */
#ifndef SM_NOC_FLOONOC_FABRIC_H
#define SM_NOC_FLOONOC_FABRIC_H

#include "noc/topology.h"

enum {
    SM_MAX_PACKET_FLITS = 1 << 24
};

/* A source has two queues, numbered as the inputs of the arbiter in FlooNoC's interface. */
typedef enum {
    SM_LANE_WRITE = 1,
    SM_LANE_READ = 2
} sm_lane;

/* Packets of one size for one endpoint, to be sent back to back. */
typedef struct {
    sm_cycles ready; /* the first cycle in which they are offered */
    int64_t tag;
    int32_t target; /* an endpoint that the source connects to */
    int32_t flits;  /* in each packet */
    int32_t packets;
    bool gated; /* the sink takes a head only through its gate */
} sm_offer;

/* The cycles in which the first and the last flit of a packet pass some point. */
typedef struct {
    sm_cycles head, tail;
} sm_passage;

/* A terminal is plane * endpoints + endpoint. The callbacks may call sm_fabric_offer,
 * sm_fabric_open and sm_fabric_stop_after, for cycles after the one they are told of. */
typedef struct {
    void *context;
    /* An offer's last packet enters the network, and the lane is free for another offer. */
    void (*sent)(void *context, int32_t terminal, sm_lane lane, int64_t tag, sm_passage passage);
    /* The sink takes an offer's first or last packet. */
    void (*arrived)(void *context, int32_t terminal, int64_t tag, bool last, sm_passage passage);
    int32_t planes;
    /* Whether a source may use both of its lanes. If not, sources need no arbitration, and an offer
     * may be ready in the cycle up to which the fabric has run rather than only after it. */
    bool both_lanes;
} sm_fabric_client;

typedef struct sm_fabric sm_fabric;

/* Borrows the topology. NULL if memory ran out. */
sm_fabric *sm_fabric_create(const sm_settings *settings, const sm_topology *topology,
                            const sm_fabric_client *client);
void sm_fabric_destroy(sm_fabric *fabric);

/* Back to an empty network before cycle 0. */
void sm_fabric_reset(sm_fabric *fabric);

/* The lane must be free. */
void sm_fabric_offer(sm_fabric *fabric, int32_t terminal, sm_lane lane, const sm_offer *offer);

/* Lets one gated packet through, from `cycle` on. A gate starts open and shuts behind each. */
void sm_fabric_open(sm_fabric *fabric, int32_t terminal, sm_cycles cycle);

/* Runs to the end of cycle `limit`, or until nothing moves. False if memory ran out. */
bool sm_fabric_run(sm_fabric *fabric, sm_cycles limit);

/* Lowers the limit of the run that is going on. */
void sm_fabric_stop_after(sm_fabric *fabric, sm_cycles cycle);

/* Cycles from one flit of a packet to the next at a sink that is ready: 2 if some FIFO holds a
 * single flit, and so is full every other cycle, and otherwise 1. */
static inline int32_t sm_flit_gap(const sm_settings *settings)
{
    return settings->input_fifo_flits == 1 || settings->output_fifo_flits == 1 ? 2 : 1;
}

/* The flits of all the packets that a router's output has been granted to. */
int64_t sm_fabric_flits(const sm_fabric *fabric, int32_t plane, sm_side side);

#endif
