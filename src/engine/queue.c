/* Each cluster's queue of tasks, and the order that their use of buffers puts them in. */
#include <stdlib.h>
#include <string.h>

#include "engine/state.h"

enum {
    FIRST_NODES = 1024,
    MAX_NODES = 1 << 24
};

static bool grow_nodes(sm_engine *engine)
{
    const int32_t capacity = (int32_t)sm_max(FIRST_NODES, 2 * (int64_t)engine->node_capacity);
    sm_task *tasks =
        capacity > MAX_NODES ? NULL : realloc(engine->tasks, (size_t)capacity * sizeof *tasks);
    engine->tasks = tasks != NULL ? tasks : engine->tasks;
    sm_node *nodes = tasks != NULL ? sm_pages_alloc((size_t)capacity, sizeof *nodes) : NULL;
    if (nodes == NULL) {
        engine->status = SM_FAIL(engine->error, "out of memory for %d queued tasks", capacity);
        return false;
    }
    memcpy(nodes, engine->nodes, (size_t)engine->node_count * sizeof *nodes);
    free(engine->nodes);
    engine->nodes = nodes;
    engine->node_capacity = capacity;
    return true;
}

static int32_t take_node(sm_engine *engine)
{
    if (engine->free_node != SM_NO_NODE) {
        const int32_t node = engine->free_node;
        engine->free_node = engine->nodes[node].next;
        __builtin_prefetch(&engine->nodes[engine->free_node]); /* tasks come in bursts */
        return node;
    }
    return engine->node_count < engine->node_capacity || grow_nodes(engine) ? engine->node_count++
                                                                            : SM_NO_NODE;
}

int32_t sm_engine_memory_port(const sm_engine *engine, sm_heading heading)
{
    return sm_topology_memory_port(engine->topology, engine->clusters[engine->issuing].router,
                                   heading);
}

sm_view sm_engine_packed_buffer(sm_engine *engine, int32_t ring, int64_t rows, int64_t cols,
                                int64_t bytes)
{
    const sm_ring *layout = &engine->program->tcdm.rings[ring];
    uint8_t *next_copy = &engine->clusters[engine->issuing].next_copy[ring];
    const int32_t copy = *next_copy;
    *next_copy = (uint8_t)(copy + 1 < layout->copies ? copy + 1 : 0);
    if (bytes > layout->bytes) {
        engine->status = SM_FAIL(engine->error, "%s: the schedule overruns its buffer \"%s\"",
                                 engine->program->name, layout->name);
    }
    return (sm_view){.offset_bytes = (int32_t)(layout->offset_bytes + copy * layout->bytes),
                     .bytes = (int32_t)bytes,
                     .rows = (int32_t)rows,
                     .cols = (int32_t)cols,
                     .stride = (int32_t)cols,
                     .buffer = (uint8_t)(ring * SM_MAX_COPIES + copy)};
}

static int32_t *next_waiter(sm_engine *engine, int32_t waiter)
{
    return &engine->nodes[sm_waiter_node(waiter)].next_waiters[sm_waiter_claim(waiter)];
}

/* Takes a buffer for one of a node's claims, or else queues for it and returns false. */
static bool take_buffer(sm_engine *engine, sm_buffer *buffer, uint8_t access, int32_t node,
                        int32_t claim)
{
    const bool joins = access == buffer->last_access && access < SM_ACCESS_WRITE;
    sm_list *list = &buffer->waiting;
    buffer->last_access = access;
    if (buffer->active == 0 || (joins && list->head == SM_NO_NODE)) {
        buffer->active++;
        return true;
    }
    const int32_t waiter = sm_waiter(node, claim, joins);
    *next_waiter(engine, waiter) = SM_NO_NODE;
    *(list->head == SM_NO_NODE ? &list->head : next_waiter(engine, list->tail)) = waiter;
    list->tail = waiter;
    return false;
}

static double duty_of(const sm_engine *engine, const sm_task *task)
{
    if (!engine->sharing.contended || task->unit == SM_UNIT_CORES) {
        return 0;
    }
    return task->unit == SM_UNIT_SOFTEX
               ? sm_softex_duty(engine->settings, task->part, task->views[0].cols)
               : (double)task->port_beats / (double)sm_max(task->cycles, task->port_beats + 1);
}

static bool is_in_mesh(const sm_engine *engine, const sm_task *task)
{
    const sm_rectangle *group = &task->group;
    return (task->kind == SM_TASK_MULTICAST ||
            (task->endpoint >= 0 && task->endpoint < sm_cluster_count(engine))) &&
           (task->kind < SM_TASK_MULTICAST ||
            (group->row >= 0 && group->rows > 0 && group->rows <= engine->mesh.rows - group->row &&
             group->col >= 0 && group->cols > 0 && group->cols <= engine->mesh.cols - group->col));
}

/* Fills in all that a node needs of its task, but for the buffers. */
static void describe(sm_engine *engine, int32_t index, const sm_task *task)
{
    sm_node *node = &engine->nodes[index];
    const sm_view *view = &task->views[0];
    bool keep = engine->watched;
    node->cluster = engine->issuing;
    node->kind = task->kind;
    node->buffers[0] = view->buffer;
    if (task->kind == SM_TASK_COMPUTE) {
        node->unit = task->unit;
        node->part = task->part;
        node->cycles = task->cycles;
        node->duty = duty_of(engine, task);
        engine->counts.work_cycles[task->unit][task->part] += task->cycles;
        engine->counts.macs += task->macs;
    } else {
        node->bytes = view->bytes;
        node->peer = task->kind == SM_TASK_MULTICAST ? engine->issuing : task->endpoint;
        node->resident =
            (task->kind == SM_TASK_LOAD || task->kind == SM_TASK_STORE) && task->place->resident;
        node->strided = sm_view_is_strided(*view);
        node->tag = task->tag;
        keep |= node->strided || !sm_meets(node) || sm_hosts_group(node);
        if (sm_meets(node) && is_in_mesh(engine, task)) {
            __builtin_prefetch(sm_other_halves(engine, node));
        } else if (sm_meets(node)) {
            engine->status =
                SM_FAIL(engine->error, "%s: the schedule names a cluster that is not in the mesh",
                        engine->program->name);
        }
    }
    if (keep) {
        engine->tasks[index] = *task;
    }
}

static void enqueue(sm_engine *engine, const sm_task *task)
{
    const int32_t index = engine->status == SM_OK ? take_node(engine) : SM_NO_NODE;
    if (index == SM_NO_NODE) {
        return;
    }
    describe(engine, index, task);
    sm_node *node = &engine->nodes[index];
    sm_cluster *cluster = &engine->clusters[engine->issuing];
    uint8_t claims = 0;
    int32_t pending = 0;
    for (const sm_view *view = task->views; view < task->views + SM_TASK_VIEWS; view++) {
        if (view->access != SM_ACCESS_NONE) {
            pending +=
                !take_buffer(engine, &cluster->buffers[view->buffer], view->access, index, claims);
            node->buffers[claims++] = view->buffer;
        }
    }
    node->claims = claims;
    node->pending = pending;
    cluster->unfinished++;
    if (pending == 0) {
        sm_list_push(engine, &engine->ready, index);
    }
}

void sm_engine_issue(sm_engine *engine, const sm_task *task)
{
    sm_task rewritten;
    if (engine->hooks.rewrite != NULL && engine->status == SM_OK) {
        rewritten = *task;
        if (!engine->hooks.rewrite(engine->hooks.context, engine->issuing, &rewritten)) {
            return;
        }
        task = &rewritten;
    }
    enqueue(engine, task);
}

void sm_queue_refill(sm_engine *engine, int32_t cluster)
{
    const sm_program *program = engine->program;
    sm_cluster *state = &engine->clusters[cluster];
    engine->issuing = cluster;
    while (state->unfinished < program->lookahead && !state->exhausted && engine->status == SM_OK) {
        state->exhausted =
            !program->next(program->plan, cluster, sm_cursor_of(engine, cluster), engine);
    }
}

/* The last access to leave a buffer hands it to the first waiter, and to those that join it. */
static void release(sm_engine *engine, sm_buffer *buffer)
{
    int32_t waiter = buffer->waiting.head;
    if (--buffer->active > 0 || waiter == SM_NO_NODE) {
        return;
    }
    do {
        const int32_t node = sm_waiter_node(waiter);
        waiter = *next_waiter(engine, waiter);
        buffer->active++;
        if (--engine->nodes[node].pending == 0) {
            sm_list_push(engine, &engine->ready, node);
        }
    } while (sm_waiter_joins(waiter));
    buffer->waiting.head = waiter;
}

void sm_queue_retire(sm_engine *engine, int32_t node)
{
    sm_node *state = &engine->nodes[node];
    sm_cluster *cluster = &engine->clusters[state->cluster];
    for (int32_t claim = 0; claim < state->claims; claim++) {
        release(engine, &cluster->buffers[state->buffers[claim]]);
    }
    cluster->unfinished--;
    state->next = engine->free_node;
    engine->free_node = node;
}
