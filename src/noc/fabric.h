/* Routers and links that carry packets: one or more physical networks (planes) of the same shape,
 * on one clock. The network interfaces, synthetic traffic and replays are its clients, and each
 * kind of router is a table of functions. */
#ifndef SM_NOC_FABRIC_H
#define SM_NOC_FABRIC_H

#include "noc/collective_set.h"

enum {
    SM_MAX_PACKET_FLITS = 1 << 24,
    SM_MAX_RUN_FLITS = 4096
};

/* A source has two queues, numbered as the inputs of the arbiter in FlooNoC's interface. */
typedef enum {
    SM_LANE_WRITE = 1,
    SM_LANE_READ = 2
} sm_lane;

/* Any but the first needs noc.collectives. docs/collectives.md has their rules. */
typedef enum {
    SM_PACKET_UNICAST,
    SM_PACKET_MULTICAST, /* to every member of a set */
    SM_PACKET_JOIN,      /* one flit from every member to a root, merged at no cost */
    SM_PACKET_SUM        /* an address and data from every member, merged two at a time */
} sm_packet_kind;

/* A packet, or several of one flit each, to be sent back to back. */
typedef struct {
    sm_cycles ready; /* the first cycle in which they are offered */
    int64_t tag;
    int32_t target;  /* an endpoint that the source connects to */
    int32_t flits;   /* in each packet */
    int32_t packets; /* up to SM_MAX_RUN_FLITS, which a collective may not be longer than either */
    bool gated;      /* of a single packet: the sink takes its head only through its gate */
    sm_packet_kind kind;
    sm_cluster_set set; /* of a collective; a multicast has no use for `target` */
} sm_offer;

/* The cycles in which the first and the last flit of a packet pass some point. */
typedef struct {
    sm_cycles head, tail;
} sm_passage;

/* A terminal is plane * endpoints + endpoint. A callback comes in the cycle of the passage's tail
 * or, if that is certain sooner, before it. It may call sm_fabric_offer and sm_fabric_open, which
 * take effect after that cycle at the earliest, and sm_fabric_stop_after. */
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

enum {
    SM_NAMED_PACKETS = 12
};

/* Packets that will never move again, each of which waits for the next. */
typedef struct {
    struct {
        int64_t tag;
        int32_t router;
    } packets[SM_NAMED_PACKETS]; /* the first of them */
    int32_t count;
    bool cyclic; /* the last waits for the first; otherwise for something that nobody sends */
} sm_standstill;

typedef struct sm_fabric sm_fabric;

/* What a kind of router does: see the functions below. */
typedef struct {
    sm_fabric *(*create)(const sm_settings *settings, const sm_topology *topology,
                         const sm_fabric_client *client);
    void (*destroy)(sm_fabric *fabric);
    void (*reset)(sm_fabric *fabric);
    void (*offer)(sm_fabric *fabric, int32_t terminal, sm_lane lane, const sm_offer *offer);
    void (*open)(sm_fabric *fabric, int32_t terminal, sm_cycles cycle);
    bool (*run)(sm_fabric *fabric); /* up to `limit`, which a callback may lower */
    int64_t (*flits)(const sm_fabric *fabric, int32_t plane, sm_side side);
    /* NULL if the routers cannot deadlock. */
    bool (*standstill)(const sm_fabric *fabric, sm_standstill *standstill);
} sm_fabric_kind;

/* The start of each kind's own state. */
struct sm_fabric {
    const sm_fabric_kind *kind;
    sm_cycles limit;
    /* A client that must know how far things got before a standstill may set this. It is told of
     * the head of a packet that enters the network or is taken by a sink, if the tail is in doubt.
     */
    void (*head_passed)(void *context, int32_t terminal, int64_t tag, bool at_sink,
                        sm_cycles cycle);
};

/* The routers that the settings ask for. Borrows the topology. NULL if memory ran out. */
sm_fabric *sm_fabric_create(const sm_settings *settings, const sm_topology *topology,
                            const sm_fabric_client *client);

/* `fabric` may be NULL. */
void sm_fabric_destroy(sm_fabric *fabric);

/* Back to an empty network before cycle 0. */
static inline void sm_fabric_reset(sm_fabric *fabric)
{
    fabric->kind->reset(fabric);
}

/* The lane must be free. */
static inline void sm_fabric_offer(sm_fabric *fabric, int32_t terminal, sm_lane lane,
                                   const sm_offer *offer)
{
    fabric->kind->offer(fabric, terminal, lane, offer);
}

/* Lets one gated packet through, from `cycle` on. A gate starts open and shuts behind each. */
static inline void sm_fabric_open(sm_fabric *fabric, int32_t terminal, sm_cycles cycle)
{
    fabric->kind->open(fabric, terminal, cycle);
}

/* Runs to the end of cycle `limit`, or until nothing moves. False if memory ran out. */
static inline bool sm_fabric_run(sm_fabric *fabric, sm_cycles limit)
{
    fabric->limit = limit;
    return fabric->kind->run(fabric);
}

/* Lowers the limit of the run that is going on. */
static inline void sm_fabric_stop_after(sm_fabric *fabric, sm_cycles cycle)
{
    fabric->limit = sm_min(fabric->limit, cycle);
}

/* The flits of all the packets that a router's output has been granted to. */
static inline int64_t sm_fabric_flits(const sm_fabric *fabric, int32_t plane, sm_side side)
{
    return fabric->kind->flits(fabric, plane, side);
}

/* After a run without a limit: finds a cycle of packets that are stuck, or failing that a chain.
 * False if memory ran out. */
static inline bool sm_fabric_standstill(const sm_fabric *fabric, sm_standstill *standstill)
{
    *standstill = (sm_standstill){.count = 0};
    return fabric->kind->standstill == NULL || fabric->kind->standstill(fabric, standstill);
}

/* Cycles from one flit of a packet to the next at a sink of FlooNoC's that is ready: 2 if some FIFO
 * holds a single flit, and so is full every other cycle, and otherwise 1. */
static inline int32_t sm_flit_gap(const sm_settings *settings)
{
    return settings->input_fifo_flits == 1 || settings->output_fifo_flits == 1 ? 2 : 1;
}

#endif
