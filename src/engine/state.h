/* The engine's state, shared by its files. */
#ifndef SM_ENGINE_STATE_H
#define SM_ENGINE_STATE_H

#include "base/pages.h"
#include "cluster/dma.h"
#include "cluster/sharing.h"
#include "engine/agenda.h"
#include "engine/engine.h"

enum {
    SM_NO_NODE = 0, /* node 0 is never used, so that zeros are empty lists */
    SM_BUFFERS = SM_MAX_RINGS * SM_MAX_COPIES,
    SM_MEETING_LISTS = 32,
    SM_PREFETCH_EVENTS = 12
};

/* The time that the chain of transfers behind an event took, back to the last computation. */
typedef struct {
    sm_cycles dram_cycles, network_cycles;
} sm_cause;

typedef struct {
    int32_t head, tail;
} sm_list;

/* A task that has been issued and has not ended: what its timing needs, in one cache line.
 *
 * The tasks of one transfer between clusters meet, and then end together. The send, the multicast
 * or the reduction's root is their host, and the others are its guests. */
typedef struct {
    _Alignas(SM_CACHE_LINE_BYTES) int32_t cluster;
    int32_t pending; /* buffers that it waits for; then guests; once started, events to come */
    int32_t next;    /* in the one list that it is in */
    int32_t peer;    /* the task's endpoint */
    uint8_t kind;
    uint8_t claims; /* of buffers: one for each view in use */
    uint8_t buffers[SM_TASK_VIEWS];
    union {
        struct {
            uint8_t unit, part; /* compute */
        };
        struct {
            bool resident; /* load, store */
            bool strided;  /* any transfer: the rows of views[0] do not follow each other */
        };
    };
    union {
        sm_cycles cycles; /* compute */
        int64_t bytes;    /* the others, until they start */
        int64_t due;      /* then the DMA time by which the TCDM has served them */
    };
    union {
        double duty;  /* compute */
        uint64_t tag; /* while it looks for its host or its guest */
        struct {
            int32_t guests; /* the first of a list */
            union {
                int32_t latest; /* the guest that came last so far */
                int32_t lag; /* once all are there: cycles between its start and its first beat */
            };
        };
    };
    union {
        int32_t next_waiters[SM_TASK_VIEWS]; /* until it is ready: behind each of its claims */
        sm_cause cause;                      /* once it has started */
    };
    sm_cycles start_cycle; /* until then, the cycle in which it was ready */
} sm_node;

_Static_assert(sizeof(sm_node) == SM_CACHE_LINE_BYTES, "a node fills one cache line");

/* A waiter is a node's claim, and whether it may run beside the access before it. */
static inline int32_t sm_waiter(int32_t node, int32_t claim, bool joins)
{
    return (node * SM_TASK_VIEWS + claim) * 2 + joins;
}

static inline int32_t sm_waiter_node(int32_t waiter)
{
    return (int32_t)((uint32_t)waiter / 2 / SM_TASK_VIEWS);
}

static inline int32_t sm_waiter_claim(int32_t waiter)
{
    return (int32_t)((uint32_t)waiter / 2 % SM_TASK_VIEWS);
}

static inline bool sm_waiter_joins(int32_t waiter)
{
    return waiter % 2 != 0;
}

/* Accesses get a buffer in the order of their issue, together if they may run side by side. */
typedef struct {
    sm_list waiting; /* of waiters */
    int32_t active;  /* accesses that have it */
    uint8_t last_access;
} sm_buffer;

/* The tasks of a unit, or of several that take turns. */
typedef struct {
    sm_list queued;
    int32_t running;     /* a node, or none */
    uint8_t part;        /* of that node */
    sm_cycles end_cycle; /* of that node, as far as is known: rivals may put it off */
} sm_turns;

/* DMA time counts the cycles in which the TCDM is open to the DMA. It runs slow during each job
 * that has priority, and so falls behind the engine's clock. */
typedef struct {
    sm_cycles lost_cycles;       /* by the end of the last such job */
    sm_cycles until_cycle;       /* that end */
    double loss, slowdown;       /* the share of the cycles until then, and 1 / (1 - that) */
    int64_t read_due, write_due; /* the DMA times by which all accesses so far are served */
} sm_dma_clock;

typedef struct {
    _Alignas(SM_CACHE_LINE_BYTES) int32_t unfinished;
    int32_t router; /* its number in the whole mesh */
    int32_t hosts;  /* its collectives that await guests */
    bool exhausted, has_computed;
    uint8_t next_copy[SM_MAX_RINGS];
    sm_turns turns[SM_UNIT_DMA];
    sm_dma_clock dma;
    sm_cycles programmed_cycle; /* by which its transfers so far have been programmed */
    sm_cycles counted_cycle;    /* the cycles before this one have been given to a part */
    sm_cycles last_end_cycle;
    sm_cause last_cause;
    int64_t inbound_flits;
    int32_t meetings[SM_MEETING_LISTS]; /* its other tasks that await a host or a guest */
    sm_buffer buffers[SM_BUFFERS];
} sm_cluster;

/* Within a cycle, the network's events come before the clusters' own. */
typedef enum {
    SM_FROM_NETWORK,
    SM_FROM_CLUSTER
} sm_origin;

struct sm_engine {
    sm_mesh whole, mesh; /* the second is the corner that the program runs on */
    sm_sharing sharing;
    sm_dma dma;
    sm_cycles memory_latency_cycles;
    const sm_settings *settings;
    const sm_topology *topology;
    sm_memory *memory;
    sm_network *network;
    sm_hooks hooks;
    const sm_observer *observer;
    sm_cycles epoch_cycle; /* the observer's time at the start of this run */
    sm_cluster *clusters;
    int32_t *ending; /* room for the clusters of one transfer's tasks */
    sm_node *nodes;
    sm_task *tasks; /* of the nodes in full: all if `watched`, else those that need it */
    bool watched;
    int32_t node_count, node_capacity, free_node;
    sm_agenda agenda; /* an event's time is 2 * cycle + sm_origin, and its value a node */

    const sm_program *program;
    uint8_t turns_of[SM_UNIT_DMA]; /* which of a cluster's turns each unit takes */
    unsigned char *cursors;
    size_t cursor_bytes; /* the program's, in whole cache lines */
    int32_t issuing;     /* the cluster whose program is being called */
    sm_cycles now;
    int64_t transfers_under_way; /* whose ends the network does not know yet */
    sm_list ready;
    sm_cause cause; /* of the event in hand */
    sm_counts counts;
    sm_status status; /* the first failure */
    sm_error *error;
};

static inline void sm_list_push(sm_engine *engine, sm_list *list, int32_t node)
{
    engine->nodes[node].next = SM_NO_NODE;
    *(list->head == SM_NO_NODE ? &list->head : &engine->nodes[list->tail].next) = node;
    list->tail = node;
}

/* SM_NO_NODE if the list is empty. */
static inline int32_t sm_list_pop(const sm_engine *engine, sm_list *list)
{
    const int32_t node = list->head;
    list->head = engine->nodes[node].next;
    return node;
}

static inline void *sm_cursor_of(const sm_engine *engine, int32_t cluster)
{
    return engine->cursors + (size_t)cluster * engine->cursor_bytes;
}

static inline int32_t sm_cluster_count(const sm_engine *engine)
{
    return engine->mesh.rows * engine->mesh.cols;
}

/* Whether a task takes part in a transfer between clusters. */
static inline bool sm_meets(const sm_node *node)
{
    return node->kind >= SM_TASK_SEND;
}

/* Whether it is a multicast, or the root's task in a reduction. */
static inline bool sm_hosts_group(const sm_node *node)
{
    return node->kind >= SM_TASK_MULTICAST && node->peer == node->cluster;
}

/* The list in which a cluster keeps its tasks that send to `peer`, or that receive from there. */
static inline int32_t *sm_meeting_list(const sm_engine *engine, int32_t cluster, int32_t peer,
                                       bool sends)
{
    return &engine->clusters[cluster].meetings[(2 * (uint32_t)peer + sends) % SM_MEETING_LISTS];
}

/* Where a send or a receive looks for its other half. */
static inline int32_t *sm_other_halves(const sm_engine *engine, const sm_node *node)
{
    return sm_meeting_list(engine, node->peer, node->cluster, node->kind != SM_TASK_SEND);
}

/* Adds an event to those that a task must see before it ends. */
static inline void sm_engine_schedule(sm_engine *engine, int32_t node, sm_cycles cycle,
                                      sm_origin origin)
{
    engine->nodes[node].pending++;
    if (cycle >= SM_LAST_CYCLE) {
        engine->status = SM_TOO_LONG(engine->error);
    } else {
        sm_agenda_add(&engine->agenda, 2 * cycle + origin, (uint32_t)node);
    }
}

/* The first cycle by which a cluster's DMA time reaches `due`, unless another job starts. */
static inline sm_cycles sm_dma_cycle_at(const sm_dma_clock *clock, int64_t due)
{
    const sm_cycles early = clock->until_cycle - (due + clock->lost_cycles);
    if (early <= 0) {
        return due + clock->lost_cycles;
    }
    const double slow = (double)early * clock->slowdown;
    return slow < (double)clock->until_cycle ? clock->until_cycle - (sm_cycles)slow : 0;
}

/* Marks a task as started now. */
static inline void sm_engine_begin(sm_engine *engine, int32_t node)
{
    sm_node *state = &engine->nodes[node];
    state->start_cycle = engine->now;
    state->cause = engine->cause;
    if (engine->hooks.begin != NULL) {
        engine->hooks.begin(engine->hooks.context, state->cluster, &engine->tasks[node]);
    }
}

/* queue.c: issues tasks until the cluster's queue is full or its program has ended. */
void sm_queue_refill(sm_engine *engine, int32_t cluster);

/* queue.c: frees an ended task's buffers and its node; tasks that can now start become ready. */
void sm_queue_retire(sm_engine *engine, int32_t node);

/* units.c: queues a ready computation for its unit. */
void sm_units_begin(sm_engine *engine, int32_t node);

/* units.c: starts the next computation that waits for these turns, if none is running. */
void sm_units_run_next(sm_engine *engine, sm_cluster *cluster, sm_turns *turns);

/* units.c: books so many of the DMA's accesses after those booked before on that side of the TCDM,
 * and returns the DMA time by which they are served. None comes before `first_cycle`. */
int64_t sm_units_serve_dma(sm_engine *engine, sm_cluster *cluster, bool write, int64_t beats,
                           sm_cycles first_cycle);

/* meeting.c: brings a ready task to its meeting. Returns the host if all are now there. */
int32_t sm_meeting_join(sm_engine *engine, int32_t node);

/* meeting.c: fails, saying who waits for what. */
sm_status sm_meeting_report(const sm_engine *engine, sm_error *error);

/* transfer.c: starts a ready task that moves data, or leaves it to await its meeting. */
void sm_transfer_begin(sm_engine *engine, int32_t node);

/* transfer.c: the cycle by which the TCDMs will have served a transfer, as far as is known. */
sm_cycles sm_transfer_served_cycle(const sm_engine *engine, int32_t node);

/* prefetch.c: asks for the memory that the next SM_PREFETCH_EVENTS, which are in sight, need. */
void sm_prefetch_events(const sm_engine *engine);

/* account.c: gives the cluster's cycles up to now to a part. Call it before a unit starts or
 * stops. */
void sm_account_until_now(sm_engine *engine, sm_cluster *cluster);

/* account.c: tells the observer of an ended task. */
void sm_account_observe(const sm_engine *engine, int32_t node);

/* account.c: closes the books of a run. */
void sm_account_close(sm_engine *engine);

#endif
