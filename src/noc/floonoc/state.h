/* The inside of FlooNoC's fabric.
 *
 * A link is an output's arbiter and all the FIFOs up to the next arbiter. A router's output FIFO
 * and its neighbour's input FIFO act as one queue of their joint capacity C. A flit takes a latency
 * of L cycles to pass through, and when it leaves, the credit for its slot takes L cycles to come
 * back. FlooNoC has C = 4 and L = 2.
 *
 *     lane --+          router                router
 *            +-> inject -+-> inner link ------+-> eject -> sink
 *     lane --+           +-> ...              +-> ...
 *
 * Only arbitration happens in the order of time. Every other time is worked out as soon as it is
 * certain, which is often before it comes: a link's `entered` and `left` count the flits whose
 * times are known, and its ring of slots holds the last of those times. */
#ifndef SM_NOC_FLOONOC_STATE_H
#define SM_NOC_FLOONOC_STATE_H

#include "base/pages.h"
#include "noc/floonoc/fabric.h"
#include "noc/floonoc/wheel.h"

/* The steps of the inner loop take the `rules` as an argument and are always inlined, so that the
 * compiler makes faster copies of the loop for FlooNoC's own FIFOs. Under a sanitizer that takes
 * minutes to compile. */
#ifdef SM_SANITIZED
#define SM_INLINE static inline
#else
#define SM_INLINE static inline __attribute__((always_inline))
#endif

typedef struct sm_link sm_link;

/* How a packet is moved. */
typedef enum {
    SM_AS_FLIT,  /* a unicast of one flit */
    SM_AS_TRAIN, /* many of those, such as the beats of a read, which share one record */
    SM_AS_WORM,  /* a longer unicast */
    SM_AS_JOIN,  /* each flit waits in each router for its like */
    SM_AS_MULTICAST,
    SM_AS_SUM
} sm_motion;

typedef struct {
    sm_cycles ready;   /* the earliest for its next flit to enter the foremost link */
    sm_link *hindmost; /* that it owns; NULL once the tail has caught up with the head */
    sm_link *vacating; /* the link before that, which its last flits are leaving */
    int32_t pulled;    /* flits that have entered the hindmost */
    int32_t delay;     /* the latency of the links from the hindmost up to the foremost */
} sm_worm;

typedef struct {
    uint8_t row, col, port;
} sm_outlet;

typedef struct sm_packet {
    int64_t tag;
    sm_cycles accept; /* when its first flit entered the network */
    union {
        sm_worm worm;
        sm_cluster_set set;       /* of a collective */
        struct sm_packet *unused; /* the next in the fabric's list */
    };
    int32_t flits;
    int32_t tails;  /* still on their way: of a train's packets, or a multicast's copies */
    sm_outlet goal; /* of a multicast, its source */
    uint8_t motion;
    uint8_t sent; /* flits of a worm that have entered the foremost link */
    bool gated;
    bool begun; /* a sink has taken some of it; of a worm, its tail has left the source */
} sm_packet;

/* A place in a link's queue. A worm takes no more than the link has, and fills in only its head's.
 */
typedef struct {
    sm_cycles cycle; /* from when its flit may leave; after that, when its credit is back */
    sm_packet *packet;
} sm_slot;

typedef enum {
    SM_LINK_INNER,  /* from a router to its neighbour */
    SM_LINK_EJECT,  /* from a router to a sink */
    SM_LINK_INJECT, /* from a source to its router */
    SM_LINK_LANE,   /* a source's queue, which holds all the flits of an offer and has no ring */
    SM_LINK_UNIT,   /* the stages of a router's arithmetic unit */
    SM_LINK_KINDS
} sm_link_kind;

typedef struct {
    int32_t capacity;
    int32_t latency, credit_latency;
    uint32_t ring_mask;
} sm_link_shape;

/* What follows from the settings. */
typedef struct {
    sm_link_shape shapes[SM_LINK_KINDS];
    int32_t link_bytes;  /* with its ring */
    int32_t gap;         /* between the flits of a worm: see sm_flit_gap */
    int32_t entry_delay; /* 1 if an output FIFO holds one flit, and so is full every other cycle */
    int32_t exit_gap;    /* 2 if an input FIFO does */
    bool tight;          /* C * gap = 2 * L everywhere, so no FIFO hides a stall */
    bool tables;
    bool unicast; /* no collective can come */
    bool usual;   /* these are FlooNoC's own, and no unit is involved */
} sm_rules;

enum {
    SM_INPUT_UNIT = SM_PORT_COUNT, /* the sixth input of a router's arbiters, and its sixth link */
    SM_INPUT_COUNT,
    /* In `asking`: flits of a reduction wait for this output, so merge.c must look first. */
    SM_ASKING_MERGE = 1 << SM_INPUT_COUNT,
    SM_SOURCE_LINKS = 3 /* the link into the router, and the lanes, at their numbers after it */
};

/* What stream.h and fork.c keep for each link. A mover takes flits out of its own link, and its
 * partner's if it has one, and puts them into each of its outputs. */
typedef struct {
    sm_cycles alarm;
    sm_cycles since; /* the first cycle of a stream that the links do not yet count; of a sink, when
                        it took the head of a packet that comes flit by flit */
    sm_cycles pause; /* from when it may not move */
    sm_link *partner;
    sm_link *filler, *drainer; /* whose movers fill this link, and drain it */
    int32_t passed;            /* flits of a long packet that have left */
    uint8_t outputs;           /* a bit for each link of the router at the far end */
    uint8_t granted,
        pending;      /* those that it owns; those that have yet to copy the flit in front */
    uint8_t expected; /* the inputs that the flit in front waits for, if it is to be merged */
} sm_mover;

/* The value of `wake` from a grant until the time of the owner's tail is known. */
#define SM_LINK_OWNED INT64_MIN

enum {
    SM_LINK_FILLING = 1,  /* a stream enters it, of which `entered` does not yet count all */
    SM_LINK_DRAINING = 2, /* one leaves it, and the same holds for `left` */
    SM_LINK_YIELDING = 4, /* what enters is a train, which any rival interrupts */
    SM_LINK_FORKED = 8,   /* its owner is moved by fork.c */
    SM_LINK_WATCHED = 16  /* a join waits for it, and must know of each credit in time */
};

/* The outputs of a router lie side by side. Most packets touch only the first cache line of a link,
 * and its ring. */
struct sm_link {
    sm_cycles wake;  /* the next arbitration, SM_NEVER or SM_LINK_OWNED */
    sm_cycles free;  /* the cycle after the last known entry; of a worm, only its tail counts */
    sm_cycles ready; /* from when the flit in front may leave, and asks to */
    int64_t flits;
    union {
        sm_packet *front; /* from the time that its head is, until its tail has left */
        sm_cycles gate;   /* from when a sink takes a gated head, or SM_NEVER */
    };
    int32_t far;   /* cache lines from here to the first output at the far end; a sink's terminal */
    uint32_t near; /* where its arbiter's inputs begin among the feeders; a lane's terminal */
    uint16_t entered, left; /* modulo 2^16 */
    uint8_t kind;
    uint8_t port; /* which of its router's outputs it is */
    uint8_t far_port, far_row, far_col;
    uint8_t turn;    /* the output that the packet in front asks for or has taken */
    uint8_t asking;  /* a bit for each input */
    uint8_t pointer; /* the arbiter's */
    uint8_t granted; /* the owner's input */
    bool busy;       /* a flit is known to be in front; for a sink, a drain is due */
    bool stalled;    /* somebody waits for a credit whose time is not known yet */
    uint8_t flags;
    sm_cycles origin; /* see worm.h */
    sm_mover mover;
    sm_slot ring[];
};

#define SM_USUAL                                                                                   \
    .shapes = {[SM_LINK_INNER] = {4, 2, 2, 3},                                                     \
               [SM_LINK_EJECT] = {2, 1, 1, 3},                                                     \
               [SM_LINK_INJECT] = {2, 1, 1, 3}},                                                   \
    .link_bytes = sizeof(sm_link) + 4 * sizeof(sm_slot), .gap = 1, .exit_gap = 1, .tight = true,   \
    .usual = true

static const sm_rules SM_USUAL_RULES = {SM_USUAL};
static const sm_rules SM_UNICAST_RULES = {SM_USUAL, .unicast = true};

/* What an arbiter decides. */
typedef struct {
    _Alignas(4) uint8_t winner;
    uint8_t bit;     /* the winner's in `asking` */
    uint8_t pointer; /* from now on */
} sm_grant;

/* What merge.c keeps for each router. */
typedef struct {
    sm_cycles alarm;
    uint8_t fronts; /* the inputs that have a flit in front which waits to be merged */
    uint8_t pair;   /* those for whose address flit the unit asks, or 0 */
} sm_merger;

/* Work on a link that has become possible, to be done before the cycle ends. */
typedef enum {
    SM_JOB_ENTER,  /* its owner may have the credit that it needs */
    SM_JOB_STREAM, /* the stream that drains it has woken */
    SM_JOB_DRAIN,  /* its sink may take what waits */
    SM_JOB_FRONT   /* a flit of a collective has come to its front */
} sm_job_kind;

typedef struct {
    sm_job_kind kind;
    sm_link *link;
} sm_job;

/* The value of an alarm is its kind + SM_ALARM_KINDS * the cache lines that lie before its link,
 * which for a merger is the router's first output. */
typedef enum {
    SM_ALARM_ARBITER,
    SM_ALARM_MOVER,
    SM_ALARM_MERGER,
    SM_ALARM_KINDS = 4
} sm_alarm_kind;

typedef struct {
    sm_fabric base;
    char *links; /* the routers of each plane, then the sources */
    char *sources;
    sm_link **feeders;  /* for each router and source, the link that ends at each input */
    sm_link **sinks;    /* of each terminal */
    sm_merger *mergers; /* NULL without noc.collectives */
    sm_outlet *places;  /* of each endpoint */
    sm_job *jobs, *next_job;
    sm_packet *unused;
    sm_packet **blocks; /* in which the packets lie */
    size_t block_count, feeder_count;
    size_t router_bytes; /* of its links */
    const sm_topology *topology;
    bool usual;
    bool large; /* for the processor's cache */
    bool failed;
    sm_rules rules;
    sm_fabric_client client;
    sm_grant choices[1 << SM_INPUT_COUNT][8]; /* by the requests and the pointer */
    uint8_t turns[SM_PORT_COUNT][4][4]; /* by the goal's port and 1 + the signs of south and east */
    sm_wheel wheel;
} sm_floonoc;

#endif
