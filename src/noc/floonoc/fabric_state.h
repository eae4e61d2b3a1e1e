/* The inside of the fabric, shared by its set-up and its run.
 *
 * A link is an arbiter and all the FIFOs between it and the next one: a router's output FIFO and
 * the neighbour's input FIFO act as one queue of their joint capacity C, through which a flit, and
 * the news of a free slot, each take a latency of L cycles. With T[h][k] the cycle in which flit k
 * enters link h of its route, and G the least gap between flits, the routers' rules come to
 *
 *     T[h][0] = max(grant, credit)
 *     T[h][k] = max(T[h][k - 1] + G, credit)        credit = T[h + 1][k - C] + L
 *
 * where a negative k - C means a flit of an earlier packet. The body never waits for flits behind
 * it, because C * G >= 2 * L for all FIFO depths. Others need only the times at which a packet's
 * last C flits leave each link. So a packet is moved like a train: each of the first C flits that
 * enters the link at its head draws one flit out of the link at its tail, and the flits in between
 * are never looked at. */
#ifndef SM_NOC_FLOONOC_FABRIC_STATE_H
#define SM_NOC_FLOONOC_FABRIC_STATE_H

#include "noc/floonoc/fabric.h"
#include "noc/floonoc/wheel.h"

typedef enum {
    SM_LINK_INNER,  /* from a router to its neighbour */
    SM_LINK_EJECT,  /* from a router to a sink */
    SM_LINK_INJECT, /* from a source to its router */
    SM_LINK_KINDS
} sm_link_kind;

typedef struct {
    uint32_t capacity;
    int32_t latency;
    int32_t gap; /* between the flits of a packet that enter */
} sm_link_shape;

/* What follows from the settings. */
typedef struct {
    sm_link_shape shapes[SM_LINK_KINDS];
    int32_t entry_gap, exit_gap; /* 2 where an output FIFO, or an input FIFO, holds one flit */
    uint32_t ring_bits;
    bool tight; /* C * G = 2 * L everywhere, so no FIFO hides a stall */
    bool tables, both_lanes;
} sm_rules;

/* The value of `wake` from a grant until the time of the packet's tail is known. */
#define SM_LINK_OWNED INT64_MIN

/* Packets are named by their index, and 0 is none. */
typedef struct {
    sm_cycles requests[SM_PORT_COUNT]; /* from when each input that is `asking` asks */
    sm_cycles wake;                    /* the next arbitration, SM_NEVER or SM_LINK_OWNED */
    sm_cycles free;                    /* the cycle after the last owner's tail entered */
    sm_cycles clear;                   /* from when the next head may ask to leave */
    int64_t flits;
    uint32_t askers[SM_PORT_COUNT];
    uint32_t owner;
    uint32_t first, last;   /* the packets whose heads wait behind another packet */
    uint32_t entered, left; /* flits whose times are known, modulo 2^32 */
    uint32_t far;           /* the first output of the router at the far end, or the terminal */
    uint8_t kind;
    uint8_t far_port, far_row, far_col;
    uint8_t turn;    /* the output that the packet in front asks for or has taken */
    uint8_t asking;  /* a bit for each input */
    uint8_t pointer; /* the arbiter's */
    bool cruising;   /* see cruise.c */
    bool busy;       /* a packet is in front; for a sink, the queue is being drained */
    bool stalled;    /* the owner, or a source, waits for a credit whose time is not known yet */
} sm_link;

typedef struct {
    uint8_t row, col, port;
} sm_fabric_place;

enum {
    SM_PACKET_GATED = 1,
    SM_PACKET_FIRST = 2,
    SM_PACKET_LAST = 4
};

/* No link: the packet's tail has not left its source, or has caught up with its head. */
#define SM_NO_LINK UINT32_MAX

typedef struct {
    int64_t tag;
    sm_cycles arrival; /* of its head, at the far end of the foremost link */
    sm_cycles ready;   /* the earliest for its next flit to enter the foremost link */
    int32_t flits;
    int32_t sent;  /* flits that have entered the foremost link */
    int32_t drawn; /* flits that have entered `tail` */
    int32_t delay; /* the latency of the links from `tail` up to the foremost */
    uint32_t tail; /* the hindmost link that it owns */
    uint32_t from; /* the link before that, which its last flits are leaving */
    uint32_t next; /* in a link's queue, or among the unused */
    sm_fabric_place goal;
    uint8_t flags;
} sm_packet;

typedef struct {
    sm_offer offers[2]; /* of the write lane and the read lane */
    int32_t started[2]; /* packets of each offer */
    sm_lane lane;       /* of the packet that owns the link */
    sm_cycles head;     /* when that packet's head entered */
    sm_cycles gate;     /* from when the sink takes a gated head, or SM_NEVER */
    sm_cycles cruise_start;
    int32_t cruise_after; /* so many packets of an offer, it is worth a try */
    bool hopeful;
    uint32_t sink; /* the link that ends here */
} sm_terminal;

typedef struct {
    sm_fabric base;
    sm_link *links;     /* each plane's outputs by side, then the links of all the sources */
    sm_cycles *credits; /* for each link a ring: from when the slot of each flit is free again */
    sm_cycles *origins; /* for each link, T[h][k] - k * G as far as the link itself decides it */
    uint32_t *cruisers; /* for each link that is cruising, the source */
    uint32_t *hopefuls; /* sources that may be able to cruise from the end of this cycle */
    sm_packet *packets;
    sm_terminal *terminals;
    sm_fabric_place *places; /* of each endpoint */
    uint32_t *jobs; /* links on which more has become certain, times 2, plus 1 for a sink */
    const sm_topology *topology;
    uint32_t link_count, first_source, job_count, hopeful_count;
    uint32_t unused_packet, packet_capacity;
    sm_rules rules;
    bool failed;
    bool large; /* for the processor's cache */
    sm_fabric_client client;
    uint8_t choices[SM_PORT_COUNT][32]; /* by pointer and requests: winner + 8 * next pointer */
    uint8_t turns[SM_PORT_COUNT][4][4]; /* by the goal's port and 1 + the signs of south and east */
    sm_wheel wheel;
} sm_floonoc;

bool sm_floonoc_run(sm_fabric *base);
void sm_floonoc_offer(sm_fabric *base, int32_t terminal, sm_lane lane, const sm_offer *offer);
void sm_floonoc_open(sm_fabric *base, int32_t terminal, sm_cycles cycle);

/* Makes more unused packets; false if memory ran out. */
bool sm_fabric_grow_packets(sm_floonoc *fabric);

/* sm_fabric_run, compiled for FlooNoC's own FIFOs with XY or YX routes and one lane in use. */
bool sm_fabric_run_usual(sm_floonoc *fabric);

/* Asks for the memory that the next arbitrations of this cycle need, so that the waits for it
 * overlap, and returns their number. It changes no result. */
uint32_t sm_fabric_prefetch(const sm_floonoc *fabric);

enum {
    SM_CRUISE_RETRY = 5 /* packets from one try to the next; also the shortest cruise, in cycles */
};

/* At the end of a cycle, lets the hopefuls cruise if they can. */
void sm_cruise_begin(sm_floonoc *fabric);

/* Ends the cruise that uses a link, so that all its links arbitrate in the present cycle. */
void sm_cruise_end(sm_floonoc *fabric, uint32_t link);

static inline uint32_t sm_link_next(const sm_link *link)
{
    return link->far + link->turn;
}

/* From when the first of some inputs asks, or SM_NEVER. */
static inline sm_cycles sm_link_first_request(const sm_link *link, uint32_t inputs)
{
    sm_cycles first = SM_NEVER;
    for (; inputs != 0; inputs &= inputs - 1) {
        first = sm_min(first, link->requests[__builtin_ctz(inputs)]);
    }
    return first;
}

#endif
