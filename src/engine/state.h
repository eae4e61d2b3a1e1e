/* The engine's state, shared by its files. */
#ifndef SM_ENGINE_STATE_H
#define SM_ENGINE_STATE_H

#include "base/pages.h"
#include "engine/agenda.h"
#include "engine/engine.h"
#include "noc/network.h"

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

/* A task that has been issued and has not ended: what its timing needs, in one cache line. */
typedef struct {
    _Alignas(SM_CACHE_LINE_BYTES) int32_t cluster;
    int32_t pending; /* buffers that it waits for; once started, pieces still under way */
    int32_t next;    /* in the one list that it is in */
    int32_t peer;    /* the task's endpoint */
    uint8_t kind;
    uint8_t claims; /* of buffers: one for each view in use */
    uint8_t buffers[SM_TASK_VIEWS];
    union {
        struct {
            uint8_t queue, part; /* compute */
        };
        struct {
            bool resident; /* load, store */
        };
    };
    union {
        sm_cycles cycles; /* compute */
        int64_t bytes;    /* the others */
    };
    union {
        uint64_t tag;    /* a send or a receive, until they meet */
        int32_t partner; /* then the send's receive */
    };
    union {
        int32_t next_waiters[SM_TASK_VIEWS]; /* until it is ready: behind each of its claims */
        sm_cause cause;                      /* once it has started */
    };
    sm_cycles start_cycle;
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

typedef struct {
    _Alignas(SM_CACHE_LINE_BYTES) int32_t unfinished;
    bool exhausted, has_computed;
    uint8_t next_copy[SM_MAX_RINGS];
    bool running[SM_UNIT_DMA];  /* RedMulE, SoftEx and the cores */
    uint8_t parts[SM_UNIT_DMA]; /* of the tasks that they run */
    sm_list queued[SM_UNIT_DMA];
    sm_cycles dma_free_cycle;
    sm_cycles counted_cycle; /* the cycles before this one have been given to a part */
    sm_cycles last_end_cycle;
    sm_cause last_cause;
    int64_t inbound_flits;
    int32_t meetings[SM_MEETING_LISTS]; /* its sends and receives that await their other half */
    sm_buffer buffers[SM_BUFFERS];
} sm_cluster;

/* Within a cycle, the network's events come before the clusters' own. */
typedef enum {
    SM_FROM_NETWORK,
    SM_FROM_CLUSTER
} sm_origin;

struct sm_engine {
    sm_mesh mesh;
    int64_t tcdm_bytes, link_bits, dma_bytes_per_cycle;
    const sm_settings *settings;
    const sm_topology *topology;
    sm_memory *memory;
    sm_network *network;
    sm_hooks hooks;
    const sm_observer *observer;
    sm_cycles epoch_cycle; /* the observer's time at the start of this run */
    sm_cluster *clusters;
    sm_node *nodes;
    sm_task *tasks; /* of the nodes in full: all if `watched`, else the loads and stores */
    bool watched;
    int32_t node_count, node_capacity, free_node;
    sm_agenda agenda; /* an event's time is 2 * cycle + sm_origin, and its value a node */

    const sm_program *program;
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

/* The list in which a cluster keeps its sends to `peer`, or its receives from there. */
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

static inline bool sm_is_half(const sm_node *node)
{
    return node->kind == SM_TASK_SEND || node->kind == SM_TASK_RECEIVE;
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

/* transfer.c: starts a ready task that moves data, or leaves it to await its other half. */
void sm_transfer_begin(sm_engine *engine, int32_t node);

/* engine.c: makes one piece of a task end in the given cycle. */
void sm_engine_schedule(sm_engine *engine, int32_t node, sm_cycles cycle, sm_origin origin);

/* prefetch.c: asks for the memory that the next events need. SM_PREFETCH_EVENTS must be in sight.
 */
void sm_prefetch_events(const sm_engine *engine);

/* account.c: gives the cluster's cycles up to now to a part. Call it before a unit starts or
 * stops. */
void sm_account_until_now(sm_engine *engine, sm_cluster *cluster);

/* account.c: counts the work of a computation that is being issued. */
void sm_account_work(sm_counts *counts, const sm_task *task);

/* account.c: tells the observer of an ended task. */
void sm_account_observe(const sm_engine *engine, int32_t node);

/* account.c: closes the books of a run. */
void sm_account_close(sm_engine *engine);

/* stuck.c: fails, saying who waits for what. */
sm_status sm_stuck_report(const sm_engine *engine, sm_error *error);

#endif
