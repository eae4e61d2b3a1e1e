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

/* For the steps of the inner loop, which is a fifth faster as one function. */
#define SM_INLINE static inline __attribute__((always_inline))

#define SM_NO_LINK UINT32_MAX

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
    int32_t sent;      /* flits that have entered the foremost link */
    int32_t pulled;    /* flits that have entered the hindmost */
    int32_t delay;     /* the latency of the links from the hindmost up to the foremost */
    uint32_t hindmost; /* that it owns; SM_NO_LINK once the tail has caught up with the head */
    uint32_t vacating; /* the link before that, which its last flits are leaving */
} sm_worm;

typedef struct sm_packet {
    int64_t tag;
    sm_cycles accept; /* when its first flit entered the network */
    union {
        sm_worm worm;
        sm_cluster_set set;       /* of a collective */
        struct sm_packet *unused; /* the next in the fabric's list */
    };
    int32_t flits;
    int32_t tails;          /* still on their way: of a train's packets, or a multicast's copies */
    uint8_t row, col, port; /* of its goal; of a multicast's source */
    uint8_t motion;
    bool gated;
    bool begun; /* a sink has taken some of it; of a worm, its tail has left the source */
} sm_packet;

/* A place in a link's queue. A worm fills in only that of its head. */
typedef struct {
    sm_cycles cycle; /* from when its flit may leave; after that, when its credit is back */
    sm_packet *packet;
} sm_slot;

typedef enum {
    SM_LINK_INNER,  /* from a router to its neighbour */
    SM_LINK_EJECT,  /* from a router to a sink */
    SM_LINK_INJECT, /* from a source to its router */
    SM_LINK_LANE,   /* a source's queue: one slot stands for all the flits of an offer */
    SM_LINK_UNIT,   /* the stages of a router's arithmetic unit */
    SM_LINK_KINDS
} sm_link_kind;

typedef struct {
    int32_t capacity;
    int32_t latency, credit_latency;
    int32_t gap; /* between the flits of a worm that enter */
    int32_t
        entry_delay;  /* 1 where the first FIFO holds one flit, and so is full every other cycle */
    int32_t exit_gap; /* 2 where the last one does */
    uint32_t ring_mask;
    uint32_t padding;
} sm_link_shape;

enum {
    SM_INPUT_UNIT = SM_PORT_COUNT, /* the sixth input of a router's arbiters */
    SM_INPUT_COUNT,
    /* In `asking`: flits of a reduction wait for this output, so merge.c must look first. */
    SM_ASKING_MERGE = 1 << SM_INPUT_COUNT,
    SM_SOURCE_LINKS = 3 /* the link into the router, and the lanes, at their numbers after it */
};

/* The value of `wake` from a grant until the time of the owner's tail is known. */
#define SM_LINK_OWNED INT64_MIN

typedef struct {
    sm_cycles wake;  /* the next arbitration, SM_NEVER or SM_LINK_OWNED */
    sm_cycles free;  /* the cycle after the last known entry; of a worm, only its tail counts */
    sm_cycles ready; /* from when the flit in front may leave, and asks to */
    int64_t flits;
    sm_packet *owner;
    uint32_t entered, left; /* modulo 2^32 */
    uint32_t far;           /* the first output of the arbiters at the far end, or the terminal */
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
} sm_link;

enum {
    SM_LINK_FILLING = 1,  /* a stream enters it, of which `entered` does not yet count all */
    SM_LINK_DRAINING = 2, /* one leaves it, and the same holds for `left` */
    SM_LINK_YIELDING = 4, /* what enters is a train, which any rival interrupts */
    SM_LINK_FORKED = 8    /* its owner is moved by fork.c */
};

/* What stream.c and fork.c keep for each link. A mover takes flits out of its own link, and its
 * partner's if it has one, and puts them into each of its outputs. */
typedef struct {
    sm_cycles alarm;
    sm_cycles since; /* the first cycle of a stream that the links do not yet count */
    sm_cycles pause; /* from when it may not move */
    sm_packet *packet;
    uint32_t partner;
    uint32_t first_output;
    uint32_t filler, drainer; /* the movers that fill this link, and drain it */
    int32_t passed;           /* flits of a long packet that have left */
    uint8_t outputs;          /* a bit for each, counted from `first_output` */
    uint8_t granted,
        pending; /* those that it owns; those that have yet to copy the flit in front */
} sm_mover;

/* What merge.c keeps for each router. */
typedef struct {
    sm_cycles alarm;
    uint8_t fronts; /* the inputs that have a flit in front which waits to be merged */
    uint8_t pair;   /* those for whose address flit the unit asks, or 0 */
} sm_merger;

typedef struct {
    sm_cycles gate; /* from when the sink takes a gated head, or SM_NEVER */
    sm_cycles head; /* when it took the head of a packet that comes flit by flit */
    int32_t taken;  /* the flits of that packet so far */
    uint32_t sink;  /* the link that ends here */
} sm_terminal;

/* Work on a link that has become possible, to be done before the cycle ends. */
typedef struct {
    enum {
        SM_JOB_ENTER,  /* its owner may have the credit that it needs */
        SM_JOB_DRAIN,  /* its sink may take what waits */
        SM_JOB_STREAM, /* the stream that drains it has woken */
        SM_JOB_FRONT   /* a flit of a collective has come to its front */
    } kind;
    uint32_t link;
} sm_job;

/* The value of an alarm is its kind + SM_ALARM_KINDS * a link; for a merger, its first output. */
typedef enum {
    SM_ALARM_ARBITER,
    SM_ALARM_MOVER,
    SM_ALARM_MERGER,
    SM_ALARM_KINDS = 4
} sm_alarm_kind;

typedef struct {
    sm_fabric base;
    sm_link *links;     /* each plane's outputs by side, then the sources' links, then the units */
    sm_slot *slots;     /* a ring for each link */
    uint32_t *feeders;  /* at an arbiter's first output + an input: the link that ends there */
    sm_cycles *origins; /* for each link, see worm.h */
    sm_mover *movers;
    sm_merger *mergers; /* NULL without noc.collectives */
    sm_terminal *terminals;
    sm_job *jobs;
    sm_packet *unused;
    sm_packet **blocks; /* in which the packets lie */
    const sm_topology *topology;
    uint32_t job_count, block_count;
    uint32_t first_source, first_unit, link_count;
    uint32_t ring_bits;
    uint32_t unit_stride; /* a unit's ring takes the room of so many */
    bool tight;           /* C * gap = 2 * L everywhere, so no FIFO hides a stall */
    bool streams;         /* links can carry a flit in every cycle */
    bool large;           /* for the processor's cache */
    bool failed;
    sm_link_shape shapes[SM_LINK_KINDS];
    sm_fabric_client client;
    /* By pointer and requests: the winner + 8 * the next pointer. */
    uint8_t choices[SM_INPUT_COUNT][1 << SM_INPUT_COUNT];
    uint8_t turns[SM_PORT_COUNT][4][4]; /* by the goal's port and 1 + the signs of south and east */
    sm_wheel wheel;
} sm_floonoc;

#endif
