/* The event loop, and the units that compute. Within a cycle, transfers end first and then
 * computations, each in the order in which they started. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "engine/state.h"

enum {
    PROGRESS_TASKS = 1 << 20,
    CACHED_CLUSTERS = 1024 /* up to so many, prefetching costs more than it saves */
};

sm_status sm_engine_create(const sm_settings *settings, const sm_topology *topology,
                           sm_engine **engine, sm_error *error)
{
    sm_engine *e = calloc(1, sizeof *e);
    *engine = NULL;
    if (e == NULL) {
        return SM_NO_MEMORY(error);
    }
    e->mesh = sm_mesh_of(settings);
    e->settings = settings;
    e->topology = topology;
    e->tcdm_bytes = sm_tcdm_bytes(settings);
    e->link_bits = settings->link_bits;
    e->dma_bytes_per_cycle = settings->dma_bytes_per_cycle;
    e->clusters = sm_pages_alloc((size_t)e->mesh.rows * (size_t)e->mesh.cols, sizeof *e->clusters);
    e->nodes = sm_pages_calloc(1, sizeof *e->nodes);
    e->node_capacity = 1;
    e->memory = sm_memory_create(settings);
    e->agenda.sight = e->mesh.rows * e->mesh.cols > CACHED_CLUSTERS ? SM_PREFETCH_EVENTS : 0;
    const sm_status status =
        e->clusters == NULL || e->nodes == NULL || e->memory == NULL
            ? SM_NO_MEMORY(error)
            : sm_network_create(settings, topology, e->memory, settings->mode == SM_MODE_WORMHOLE,
                                &e->network, error);
    if (status != SM_OK) {
        sm_engine_destroy(e);
        return status;
    }
    *engine = e;
    return SM_OK;
}

void sm_engine_destroy(sm_engine *engine)
{
    if (engine == NULL) {
        return;
    }
    sm_network_destroy(engine->network);
    sm_memory_destroy(engine->memory);
    sm_agenda_free(&engine->agenda);
    free(engine->tasks);
    free(engine->nodes);
    free(engine->clusters);
    free(engine);
}

void sm_engine_watch(sm_engine *engine, const sm_hooks *hooks, const sm_observer *observer)
{
    engine->hooks = hooks != NULL ? *hooks : (sm_hooks){0};
    engine->observer = observer;
    engine->watched = observer != NULL || engine->hooks.begin != NULL || engine->hooks.end != NULL;
}

const int64_t *sm_engine_link_flits(sm_engine *engine)
{
    return sm_network_link_flits(engine->network);
}

void sm_engine_schedule(sm_engine *engine, int32_t node, sm_cycles cycle, sm_origin origin)
{
    engine->nodes[node].pending++;
    if (cycle >= SM_LAST_CYCLE) {
        engine->status = SM_TOO_LONG(engine->error);
    } else {
        sm_agenda_add(&engine->agenda, 2 * cycle + origin, (uint32_t)node);
    }
}

static void run_next(sm_engine *engine, sm_cluster *cluster, int32_t queue)
{
    if (cluster->running[queue] || cluster->queued[queue].head == SM_NO_NODE) {
        return;
    }
    const int32_t node = sm_list_pop(engine, &cluster->queued[queue]);
    sm_account_until_now(engine, cluster);
    cluster->running[queue] = true;
    cluster->parts[queue] = engine->nodes[node].part;
    sm_engine_begin(engine, node);
    sm_engine_schedule(engine, node, engine->now + engine->nodes[node].cycles, SM_FROM_CLUSTER);
}

static void start_ready_tasks(sm_engine *engine)
{
    while (engine->ready.head != SM_NO_NODE) {
        const int32_t node = sm_list_pop(engine, &engine->ready);
        const sm_node *state = &engine->nodes[node];
        if (state->kind == SM_TASK_COMPUTE) {
            sm_cluster *cluster = &engine->clusters[state->cluster];
            sm_list_push(engine, &cluster->queued[state->queue], node);
            run_next(engine, cluster, state->queue);
        } else {
            sm_transfer_begin(engine, node);
        }
    }
}

static void tell_watchers(const sm_engine *engine, int32_t node, int32_t send)
{
    if (engine->hooks.end != NULL) {
        engine->hooks.end(engine->hooks.context, engine->nodes[node].cluster, &engine->tasks[node],
                          send != SM_NO_NODE ? &engine->tasks[send] : NULL);
    }
    if (engine->observer != NULL) {
        sm_account_observe(engine, node);
    }
}

/* `send` is the other half of a receive. */
static inline void retire(sm_engine *engine, int32_t node, int32_t send, sm_cause cause)
{
    sm_cluster *cluster = &engine->clusters[engine->nodes[node].cluster];
    cluster->last_end_cycle = engine->now;
    cluster->last_cause = cause;
    if (engine->watched) {
        tell_watchers(engine, node, send);
    }
    sm_queue_retire(engine, node);
    if (++engine->counts.tasks % PROGRESS_TASKS == 0 && engine->hooks.progress != NULL) {
        engine->hooks.progress(engine->hooks.context, PROGRESS_TASKS);
    }
}

static sm_cause cause_after(const sm_node *transfer, sm_cycles now)
{
    const bool dram =
        (transfer->kind == SM_TASK_LOAD || transfer->kind == SM_TASK_STORE) && !transfer->resident;
    const sm_cycles cycles = now - transfer->start_cycle;
    return (sm_cause){transfer->cause.dram_cycles + (dram ? cycles : 0),
                      transfer->cause.network_cycles + (dram ? 0 : cycles)};
}

static void end_task(sm_engine *engine, int32_t node)
{
    const sm_node *state = &engine->nodes[node];
    const int32_t cluster = state->cluster;
    const int32_t receiver = state->kind == SM_TASK_SEND ? state->peer : -1;
    if (state->kind == SM_TASK_COMPUTE) {
        const int32_t queue = state->queue;
        engine->cause = (sm_cause){0};
        sm_account_until_now(engine, &engine->clusters[cluster]);
        engine->clusters[cluster].running[queue] = false;
        retire(engine, node, SM_NO_NODE, (sm_cause){0});
        run_next(engine, &engine->clusters[cluster], queue);
    } else {
        const sm_cause cause = cause_after(state, engine->now);
        engine->cause = cause;
        if (receiver >= 0) {
            retire(engine, state->partner, node, cause);
        }
        retire(engine, node, SM_NO_NODE, cause);
    }
    /* Issuing may move the nodes, so it comes last. */
    sm_queue_refill(engine, cluster);
    if (receiver >= 0) {
        sm_queue_refill(engine, receiver);
    }
}

/* Moves the clock to the next event, and returns its task: SM_NO_NODE if there is none. */
static int32_t next_event(sm_engine *engine)
{
    sm_agenda *agenda = &engine->agenda;
    const sm_cycles cycle =
        sm_agenda_look(agenda) ? sm_agenda_peek(agenda, 0)->cycle / 2 : SM_NEVER;
    if (agenda->failed) {
        engine->status = SM_NO_MEMORY(engine->error);
        return SM_NO_NODE;
    }
    if (engine->transfers_under_way > 0) {
        bool ended = false;
        sm_completion completion;
        engine->status =
            sm_network_advance(engine->network, cycle, &ended, &completion, engine->error);
        if (engine->status != SM_OK) {
            return SM_NO_NODE;
        }
        if (ended) {
            engine->transfers_under_way--;
            engine->now = completion.cycle;
            return (int32_t)completion.tag;
        }
    }
    if (cycle == SM_NEVER) {
        return SM_NO_NODE;
    }
    const int32_t node = (int32_t)sm_agenda_take(agenda);
    if (agenda->count >= SM_PREFETCH_EVENTS) {
        sm_prefetch_events(engine);
    }
    engine->now = cycle;
    return node;
}

static void run_events(sm_engine *engine)
{
    const int32_t clusters = engine->mesh.rows * engine->mesh.cols;
    for (int32_t cluster = 0; cluster < clusters; cluster++) {
        sm_queue_refill(engine, cluster);
    }
    while (engine->status == SM_OK) {
        start_ready_tasks(engine);
        const int32_t node = engine->status == SM_OK ? next_event(engine) : SM_NO_NODE;
        if (node == SM_NO_NODE) {
            break;
        }
        if (--engine->nodes[node].pending == 0) {
            end_task(engine, node);
        }
    }
    for (int32_t cluster = 0; cluster < clusters && engine->status == SM_OK; cluster++) {
        if (engine->clusters[cluster].unfinished > 0) {
            engine->status = sm_stuck_report(engine, engine->error);
        }
    }
}

sm_status sm_engine_run(sm_engine *engine, const sm_program *program, sm_counts *counts,
                        sm_error *error)
{
    if (program->tcdm.end_bytes > engine->tcdm_bytes) {
        return SM_REFUSE(error, "%s needs %" PRId64 " KiB of TCDM; cluster.tcdm_kib is %" PRId64,
                         program->name, sm_ceil_div(program->tcdm.end_bytes, 1024),
                         engine->tcdm_bytes / 1024);
    }
    const size_t clusters = (size_t)engine->mesh.rows * (size_t)engine->mesh.cols;
    engine->cursor_bytes = (size_t)sm_round_up((int64_t)program->cursor_bytes, SM_CACHE_LINE_BYTES);
    engine->cursors = sm_pages_calloc(clusters, engine->cursor_bytes);
    if (engine->cursors == NULL) {
        return SM_NO_MEMORY(error);
    }
    memset(engine->clusters, 0, clusters * sizeof *engine->clusters);
    sm_network_reset(engine->network);
    sm_memory_reset(engine->memory);
    engine->program = program;
    engine->node_count = 1;
    engine->free_node = SM_NO_NODE;
    engine->now = 0;
    sm_agenda_rewind(&engine->agenda);
    engine->cause = (sm_cause){0};
    engine->counts = (sm_counts){0};
    engine->error = error;

    run_events(engine);
    sm_account_close(engine);
    *counts = engine->counts;
    free(engine->cursors);
    engine->cursors = NULL;
    return engine->status;
}
