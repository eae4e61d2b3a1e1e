/* The event loop. Within a cycle, transfers end first and then
 * computations, each in the order in which they started. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "engine/state.h"

enum {
    PROGRESS_TASKS = 1 << 16,
    CACHED_CLUSTERS = 512 /* up to so many, prefetching costs more than it saves */
};

sm_status sm_engine_create(const sm_settings *settings, const sm_topology *topology,
                           sm_engine **engine, sm_error *error)
{
    sm_engine *e = calloc(1, sizeof *e);
    *engine = NULL;
    if (e == NULL) {
        return SM_NO_MEMORY(error);
    }
    e->whole = sm_mesh_of(settings);
    e->settings = settings;
    e->topology = topology;
    e->sharing = sm_sharing_of(settings);
    e->dma = sm_dma_of(settings);
    e->memory_latency_cycles = sm_memory_latency_cycles(settings);
    e->clusters =
        sm_pages_alloc((size_t)e->whole.rows * (size_t)e->whole.cols, sizeof *e->clusters);
    e->ending = calloc((size_t)e->whole.rows * (size_t)e->whole.cols + 1, sizeof *e->ending);
    e->nodes = sm_pages_calloc(1, sizeof *e->nodes);
    e->node_capacity = 1;
    e->memory = sm_memory_create(settings);
    const sm_status status =
        e->clusters == NULL || e->ending == NULL || e->nodes == NULL || e->memory == NULL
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
    free(engine->ending);
    free(engine->clusters);
    free(engine);
}

void sm_engine_watch(sm_engine *engine, const sm_hooks *hooks, const sm_observer *observer)
{
    engine->hooks = hooks != NULL ? *hooks : (sm_hooks){0};
    engine->observer = observer;
    engine->watched = observer != NULL || engine->hooks.begin != NULL ||
                      engine->hooks.end != NULL || engine->hooks.merge != NULL;
}

const int64_t *sm_engine_link_flits(sm_engine *engine)
{
    return sm_network_link_flits(engine->network);
}

static void start_ready_tasks(sm_engine *engine)
{
    while (engine->ready.head != SM_NO_NODE) {
        const int32_t node = sm_list_pop(engine, &engine->ready);
        if (engine->nodes[node].kind == SM_TASK_COMPUTE) {
            sm_units_begin(engine, node);
        } else {
            sm_transfer_begin(engine, node);
        }
    }
}

static void tell_watchers(const sm_engine *engine, int32_t node, int32_t host)
{
    const sm_hooks *hooks = &engine->hooks;
    const sm_node *state = &engine->nodes[node];
    if (state->kind == SM_TASK_REDUCE && host != SM_NO_NODE && hooks->merge != NULL) {
        hooks->merge(hooks->context, state->peer, &engine->tasks[host], state->cluster,
                     &engine->tasks[node]);
    }
    if (hooks->end != NULL) {
        hooks->end(hooks->context, state->cluster, &engine->tasks[node],
                   state->kind == SM_TASK_RECEIVE ? &engine->tasks[host] : NULL);
    }
    if (engine->observer != NULL) {
        sm_account_observe(engine, node);
    }
}

static void report_progress(sm_engine *engine)
{
    const sm_hooks *hooks = &engine->hooks;
    if (hooks->proceed != NULL && !hooks->proceed(hooks->context, PROGRESS_TASKS)) {
        engine->status = SM_FAIL(engine->error, "cancelled");
    }
}

/* `host` is that of a guest. */
static inline void retire(sm_engine *engine, int32_t node, int32_t host)
{
    sm_cluster *cluster = &engine->clusters[engine->nodes[node].cluster];
    cluster->last_end_cycle = engine->now;
    cluster->last_cause = engine->cause;
    if (engine->watched) {
        tell_watchers(engine, node, host);
    }
    sm_queue_retire(engine, node);
    if (++engine->counts.tasks % PROGRESS_TASKS == 0) {
        report_progress(engine);
    }
}

static void end_computation(sm_engine *engine, int32_t node)
{
    const int32_t index = engine->nodes[node].cluster;
    sm_cluster *cluster = &engine->clusters[index];
    sm_turns *turns = &cluster->turns[engine->turns_of[engine->nodes[node].unit]];
    if (turns->end_cycle > engine->now) {
        sm_engine_schedule(engine, node, turns->end_cycle, SM_FROM_CLUSTER);
        return;
    }
    engine->cause = (sm_cause){0};
    sm_account_until_now(engine, cluster);
    turns->running = SM_NO_NODE;
    retire(engine, node, SM_NO_NODE);
    sm_units_run_next(engine, cluster, turns);
    sm_queue_refill(engine, index);
}

static sm_cause cause_after(const sm_node *transfer, sm_cycles now)
{
    const bool dram =
        (transfer->kind == SM_TASK_LOAD || transfer->kind == SM_TASK_STORE) && !transfer->resident;
    const sm_cycles cycles = now - transfer->start_cycle;
    return (sm_cause){transfer->cause.dram_cycles + (dram ? cycles : 0),
                      transfer->cause.network_cycles + (dram ? 0 : cycles)};
}

static void end_transfer(sm_engine *engine, int32_t node)
{
    const sm_cycles served_cycle = sm_transfer_served_cycle(engine, node);
    if (served_cycle > engine->now) {
        sm_engine_schedule(engine, node, served_cycle, SM_FROM_NETWORK);
        return;
    }
    /* Issuing takes the nodes that are freed and may move all of them, so it comes last. */
    int32_t *clusters = engine->ending;
    int32_t count = 0;
    clusters[count++] = engine->nodes[node].cluster;
    engine->cause = cause_after(&engine->nodes[node], engine->now);
    for (int32_t guest = engine->nodes[node].guests; guest != SM_NO_NODE;) {
        const int32_t next = engine->nodes[guest].next;
        clusters[count++] = engine->nodes[guest].cluster;
        retire(engine, guest, node);
        guest = next;
    }
    retire(engine, node, SM_NO_NODE);
    for (int32_t i = 0; i < count; i++) {
        sm_queue_refill(engine, clusters[i]);
    }
}

/* The network was given the transfer at once, so its lag is still to come. */
static void arrive(sm_engine *engine, int32_t node)
{
    const int32_t lag = engine->nodes[node].lag;
    engine->transfers_under_way--;
    if (lag > 0) {
        sm_engine_schedule(engine, node,
                           sm_max(engine->now + lag, sm_transfer_served_cycle(engine, node)),
                           SM_FROM_NETWORK);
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
            engine->now = completion.cycle;
            arrive(engine, (int32_t)completion.tag);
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
    const int32_t clusters = sm_cluster_count(engine);
    for (int32_t cluster = 0; cluster < clusters; cluster++) {
        sm_queue_refill(engine, cluster);
    }
    while (engine->status == SM_OK) {
        start_ready_tasks(engine);
        const int32_t node = engine->status == SM_OK ? next_event(engine) : SM_NO_NODE;
        if (node == SM_NO_NODE) {
            break;
        }
        if (--engine->nodes[node].pending > 0) {
            continue;
        }
        if (engine->nodes[node].kind == SM_TASK_COMPUTE) {
            end_computation(engine, node);
        } else {
            end_transfer(engine, node);
        }
    }
    for (int32_t cluster = 0; cluster < clusters && engine->status == SM_OK; cluster++) {
        if (engine->clusters[cluster].unfinished > 0) {
            engine->status = sm_meeting_report(engine, engine->error);
        }
    }
}

static sm_status check_program(const sm_engine *engine, const sm_program *program, sm_error *error)
{
    if (program->tcdm.excess != NULL) {
        return SM_FAIL(error, "%s: \"%s\" is past the limit of %d rings of %d buffers",
                       program->name, program->tcdm.excess, SM_MAX_RINGS, SM_MAX_COPIES);
    }
    if (program->mesh.rows > engine->whole.rows || program->mesh.cols > engine->whole.cols) {
        return SM_FAIL(error, "%s: the schedule is for a larger mesh", program->name);
    }
    if (program->tcdm.end_bytes > sm_tcdm_bytes(engine->settings)) {
        return SM_REFUSE(error, "%s needs %" PRId64 " KiB of TCDM; cluster.tcdm_kib is %" PRId64,
                         program->name, sm_ceil_div(program->tcdm.end_bytes, 1024),
                         engine->settings->tcdm_kib);
    }
    return SM_OK;
}

static void reset_clusters(sm_engine *engine, const sm_program *program)
{
    memset(engine->clusters, 0, (size_t)sm_cluster_count(engine) * sizeof *engine->clusters);
    sm_cluster *cluster = engine->clusters;
    for (int32_t row = 0; row < engine->mesh.rows; row++) {
        for (int32_t col = 0; col < engine->mesh.cols; col++) {
            cluster++->router = sm_cluster_at(engine->whole, row, col);
        }
    }
    engine->turns_of[SM_UNIT_SOFTEX] =
        program->overlap && !engine->sharing.one_port ? SM_UNIT_SOFTEX : SM_UNIT_REDMULE;
    engine->turns_of[SM_UNIT_CORES] = program->overlap ? SM_UNIT_CORES : SM_UNIT_REDMULE;
}

sm_status sm_engine_run(sm_engine *engine, const sm_program *program, sm_counts *counts,
                        sm_error *error)
{
    SM_TRY(check_program(engine, program, error));
    engine->mesh = program->mesh.rows > 0 && program->mesh.cols > 0 ? program->mesh : engine->whole;
    engine->cursor_bytes = (size_t)sm_round_up((int64_t)program->cursor_bytes, SM_CACHE_LINE_BYTES);
    engine->cursors = sm_pages_calloc((size_t)sm_cluster_count(engine), engine->cursor_bytes);
    if (engine->cursors == NULL) {
        return SM_NO_MEMORY(error);
    }
    reset_clusters(engine, program);
    sm_network_reset(engine->network);
    sm_memory_reset(engine->memory);
    engine->program = program;
    engine->node_count = 1;
    engine->free_node = SM_NO_NODE;
    engine->now = 0;
    sm_agenda_rewind(&engine->agenda);
    engine->agenda.sight = sm_cluster_count(engine) > CACHED_CLUSTERS ? SM_PREFETCH_EVENTS : 0;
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
