/* On a large mesh each event is about clusters that have left the processor's cache, and ending a
 * task follows a chain of pointers. So each event in sight is taken one step along that chain as it
 * comes nearer, and the waits for memory overlap. Nothing here changes a result. */
#include "engine/state.h"

/* The events still to come before the one that a step is taken for. */
enum {
    AHEAD_NODE = SM_PREFETCH_EVENTS - 1,
    AHEAD_RECEIVE = 9,
    AHEAD_CLUSTER = 7,
    AHEAD_WAITERS = 5,
    AHEAD_PEERS = 3,
    AHEAD_HALVES = 1
};

static inline void fetch_cluster(const sm_engine *engine, const sm_node *node)
{
    const sm_cluster *cluster = &engine->clusters[node->cluster];
    sm_prefetch(cluster, offsetof(sm_cluster, meetings));
    for (int32_t claim = 0; claim < node->claims; claim++) {
        __builtin_prefetch(&cluster->buffers[node->buffers[claim]]);
    }
}

/* The first waiter that the end of a claim may let go on, or none. */
static inline int32_t waiter_of(const sm_engine *engine, const sm_node *node, int32_t claim)
{
    const sm_buffer *buffer = &engine->clusters[node->cluster].buffers[node->buffers[claim]];
    return buffer->active <= 2 ? buffer->waiting.head : SM_NO_NODE;
}

static inline void fetch_waiters(const sm_engine *engine, const sm_node *node)
{
    const sm_cluster *cluster = &engine->clusters[node->cluster];
    for (int32_t claim = 0; claim < node->claims; claim++) {
        __builtin_prefetch(&engine->nodes[sm_waiter_node(waiter_of(engine, node, claim))]);
    }
    if (!cluster->exhausted && cluster->unfinished <= engine->program->lookahead) {
        sm_prefetch(sm_cursor_of(engine, node->cluster), engine->cursor_bytes);
    }
}

static inline void fetch_peers(const sm_engine *engine, const sm_node *node)
{
    for (int32_t claim = 0; claim < node->claims; claim++) {
        const int32_t waiter = waiter_of(engine, node, claim);
        const sm_node *task = &engine->nodes[sm_waiter_node(waiter)];
        const int32_t next = task->next_waiters[sm_waiter_claim(waiter)];
        __builtin_prefetch(
            &engine->nodes[sm_waiter_joins(next) ? sm_waiter_node(next) : SM_NO_NODE]);
        if (sm_meets(task)) {
            const bool send = task->kind == SM_TASK_SEND;
            __builtin_prefetch(sm_other_halves(engine, task));
            __builtin_prefetch(sm_meeting_list(engine, task->cluster, task->peer, send));
            if (engine->mesh.cols == engine->whole.cols) {
                sm_network_prefetch(engine->network, send ? task->cluster : task->peer,
                                    send ? task->peer : task->cluster);
            }
        }
    }
}

static inline void fetch_halves(const sm_engine *engine, const sm_node *node)
{
    for (int32_t claim = 0; claim < node->claims; claim++) {
        const sm_node *task = &engine->nodes[sm_waiter_node(waiter_of(engine, node, claim))];
        if (sm_meets(task)) {
            __builtin_prefetch(&engine->nodes[*sm_other_halves(engine, task)]);
        }
    }
}

static inline const sm_node *node_ahead(const sm_engine *engine, uint32_t events)
{
    return &engine->nodes[sm_agenda_peek(&engine->agenda, events)->value];
}

/* Takes a step for a task and, if it is a send, for its receive, which ends with it. */
static inline void step(const sm_engine *engine, uint32_t events,
                        void (*fetch)(const sm_engine *, const sm_node *))
{
    const sm_node *node = node_ahead(engine, events);
    fetch(engine, node);
    if (node->kind == SM_TASK_SEND) {
        fetch(engine, &engine->nodes[node->guests]);
    }
}

void sm_prefetch_events(const sm_engine *engine)
{
    __builtin_prefetch(node_ahead(engine, AHEAD_NODE));
    const sm_node *node = node_ahead(engine, AHEAD_RECEIVE);
    __builtin_prefetch(&engine->nodes[node->kind == SM_TASK_SEND ? node->guests : SM_NO_NODE]);
    step(engine, AHEAD_CLUSTER, fetch_cluster);
    step(engine, AHEAD_WAITERS, fetch_waiters);
    step(engine, AHEAD_PEERS, fetch_peers);
    step(engine, AHEAD_HALVES, fetch_halves);
}
