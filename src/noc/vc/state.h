/* The inside of the routers with virtual channels.
 *
 * A head that is in front of its FIFO in cycle t, on links of L cycles:
 *
 *     t        wins a channel of its output      (only heads need one)
 *     t + 1    wins the switch, and spends a credit
 *     t + 2    crosses the switch
 *     t + 2 + L    the router before may use the credit for the slot that it left
 *     t + 3 + L    is in the next router's FIFO
 *
 * Flits have no records. A channel counts those in its FIFO, and queues the packets whose heads are
 * there. What may ask for a channel or the switch is kept up to date as bits, so a flit that is
 * stuck for want of a credit costs nothing. All zeros is an idle channel. */
#ifndef SM_NOC_VC_STATE_H
#define SM_NOC_VC_STATE_H

#include "base/heap.h"
#include "noc/vc/fabric.h"

enum {
    /* A router has the five ports of sm_port and, on a torus, one for an endpoint on its north or
     * south edge and one for its east or west edge. */
    SM_VC_VERTICAL_EDGE = SM_PORT_COUNT,
    SM_VC_HORIZONTAL_EDGE,
    SM_VC_PORT_BITS = 3,
    SM_VC_PORTS = 1 << SM_VC_PORT_BITS,
    /* An arbiter numbers a router's channels port << SM_VC_SEAT_BITS | channel, in one byte. */
    SM_VC_SEAT_BITS = 5,

    SM_VC_INJECT_CYCLES = 2, /* from a source to its router's FIFO; a credit takes as long back */
    SM_VC_EJECT_CYCLES = 3,  /* from winning the switch to the sink */
    SM_VC_EJECT_LOOP_CYCLES = 5
};

/* An input is router << SM_VC_PORT_BITS | port, and a channel is input << channel_bits | its number
 * there. The sinks have inputs after those of the routers. Router 0 is not used, so that 0 is no
 * channel. Packets and shipments are named by their index, and there too 0 is none. */
typedef struct {
    uint32_t first, last; /* the packets whose heads are in the FIFO */
    int32_t left;         /* flits of the packet in front that have not left; 0 if there is none */
    uint32_t onward;      /* the channel that it has won, or 0 */
    uint32_t allowed;     /* the channels of `output` that it may ask for, as bits */
    uint32_t owner;       /* the channel of the router before that has won this one, or 0 */
    uint8_t flits;        /* in the FIFO */
    uint8_t spent;        /* credits for this FIFO */
    uint8_t output;
    uint8_t ask_from, grant_from; /* round-robin pointers: as it asks, and as it is asked for */
    uint8_t suitor;               /* the seat that leads among those that ask for it */
    bool courted;
    bool head_in_front;
} sm_vc_channel;

typedef struct {
    uint8_t ready_inputs, waiting_inputs;
    uint8_t linked; /* the ports that lead to routers */
    sm_cell cell;
    /* The switch's round-robin pointers: an input's over its channels and over the outputs, and an
     * output's over the inputs. */
    uint8_t channel_from[SM_VC_PORTS], output_from[SM_VC_PORTS], input_from[SM_VC_PORTS];
    uint32_t ready[SM_VC_PORTS];   /* an input's channels with a flit, a way on and a credit */
    uint32_t waiting[SM_VC_PORTS]; /* an input's channels whose head has no way on yet */
    uint32_t taken[SM_VC_PORTS];   /* an output's channels that have an owner */
    uint32_t far[SM_VC_PORTS];     /* the first channel at the far end of an output */
    int64_t flits[SM_VC_PORTS];    /* that have left an output */
} sm_vc_router;

typedef struct {
    uint32_t next; /* in a channel, or among the unused */
    uint32_t shipment;
    int32_t flits;
    uint32_t row_channels, col_channels; /* those of its class, along the row and the column */
    int16_t east, south;                 /* the way still to go, in dimension order */
    sm_cell goal;
    uint8_t order; /* an sm_routing */
    uint8_t exit;  /* the port of its sink */
    sm_cycles head_arrival;
} sm_vc_packet;

/* An offer, from its first flit's leaving the source until the client has heard of its arrival. */
typedef struct {
    uint32_t next;     /* among those of its source; then at the gate; then among the unused */
    uint32_t follower; /* the next one between the same two terminals */
    int32_t source, sink;
    int32_t packets, arrived;
    int64_t tag;
    sm_passage passage; /* of the last packet to arrive */
    bool gated;
    bool follows; /* one that has not arrived */
} sm_vc_shipment;

typedef struct {
    sm_offer offer; /* `packets` counts those not begun; 0 if the lane is free or on its last */
    uint32_t shipment;
} sm_vc_lane;

typedef struct {
    sm_vc_lane lanes[2];
    uint32_t input;   /* the first channel of its router's input */
    uint32_t channel; /* that the packet being sent, or the last one, took */
    int32_t left;     /* flits of that packet */
    uint8_t lane, next_channel;
    uint8_t port; /* at its router */
    bool at_gate; /* it is on the list of open gates */
    sm_cycles head;
    uint64_t random;
    uint32_t newest;                  /* of its shipments under way, if they are kept in order */
    uint32_t first_gated, last_gated; /* the shipments that wait at its gate */
    sm_cycles gate;                   /* from when that lets one through, or SM_NEVER */
} sm_vc_terminal;

typedef struct {
    uint32_t channel;
    uint32_t packet; /* for a head; else 0 */
} sm_vc_flit;

/* What comes off the links in one cycle. */
typedef struct {
    sm_vc_flit *flits;
    uint32_t *credits; /* channels */
    size_t flit_count, credit_count;
} sm_vc_landing;

/* Records of one size that begin with their `next`. */
typedef struct {
    void *records;
    uint32_t capacity, unused;
} sm_vc_pool;

typedef struct {
    sm_fabric base;
    const sm_topology *topology;
    sm_fabric_client client;
    uint64_t seed;
    uint32_t channel_bits, depth, link_cycles;
    size_t router_count, terminal_count, channel_count;
    sm_vc_router *routers; /* from 1: each plane's in turn */
    sm_vc_channel *channels;
    sm_vc_terminal *terminals;
    sm_vc_pool packets, shipments;

    sm_cycles now;           /* the routers have run this cycle, and the sources the one before */
    sm_cycles quiet_from;    /* nothing is on a link from this cycle on */
    sm_vc_landing *landings; /* [cycle & landing_mask] */
    size_t landing_mask;
    uint64_t *busy_routers, *busy_sources; /* bits */
    sm_heap sleepers;                      /* sources, by when an offer becomes ready */
    int32_t *open_gates;                   /* terminals at which a shipment can pass */
    size_t open_gate_count;
    bool failed;
} sm_vc;

static inline sm_vc_packet *sm_vc_packet_at(const sm_vc *vc, uint32_t id)
{
    return (sm_vc_packet *)vc->packets.records + id;
}

static inline sm_vc_landing *sm_vc_landing_at(const sm_vc *vc, sm_cycles cycle)
{
    return &vc->landings[(size_t)cycle & vc->landing_mask];
}

static inline size_t sm_vc_words(size_t bits)
{
    return (bits + 63) / 64;
}

static inline void sm_vc_mark(uint64_t *bits, uint32_t index)
{
    bits[index / 64] |= UINT64_C(1) << index % 64;
}

/* router.c: runs the routers for cycle `now`. */
void sm_vc_run_routers(sm_vc *vc);

/* terminal.c: the sources send their flits of cycle `now`. */
void sm_vc_run_sources(sm_vc *vc);
void sm_vc_offer(sm_fabric *fabric, int32_t terminal, sm_lane lane, const sm_offer *offer);

/* A packet's tail will reach its sink in `cycle`. */
void sm_vc_deliver(sm_vc *vc, uint32_t packet, sm_cycles cycle);
void sm_vc_open(sm_fabric *fabric, int32_t terminal, sm_cycles cycle);
void sm_vc_run_gates(sm_vc *vc);

#endif
