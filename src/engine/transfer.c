/* The tasks that move data: each becomes transfers on the network, or a copy by the DMA.
 *
 * A task ends once the network has carried it and the TCDM at each end has served it. Its first
 * beat lags behind its start, for the DMA must be programmed and a sender told that there is room.
 * The network is given the transfer at once and the lag is added to its end, which saves an event.
 */
#include "engine/layout.h"
#include "engine/state.h"
#include "noc/collective.h"

/* A task as it starts. */
typedef struct {
    int32_t node;
    sm_cycles launch_cycle; /* of its first beat, or of that of its last piece so far */
    sm_cycles end_cycle;    /* the latest that is known */
    sm_origin origin;       /* of that end */
} launch;

static void end_no_sooner(launch *l, sm_cycles cycle, sm_origin origin)
{
    if (cycle > l->end_cycle || (cycle == l->end_cycle && origin > l->origin)) {
        l->end_cycle = cycle;
        l->origin = origin;
    }
}

/* A cluster programs one transfer at a time, and launches this one no sooner than `allowed`. */
static void program(const sm_engine *engine, launch *l, int32_t cluster, sm_cycles allowed)
{
    sm_cycles *programmed = &engine->clusters[cluster].programmed_cycle;
    *programmed = sm_max(*programmed, engine->now) + engine->dma.program_cycles;
    l->launch_cycle =
        sm_max(l->launch_cycle, sm_max(*programmed, allowed + engine->dma.program_cycles));
}

static int32_t hops_between(const sm_engine *engine, int32_t from, int32_t to)
{
    return sm_topology_hops(engine->topology, engine->clusters[from].router,
                            engine->clusters[to].router);
}

/* When a sender that is so many routers away learns that `taker` has room. */
static sm_cycles credit_cycle(const sm_engine *engine, const sm_node *taker, int32_t hops)
{
    return engine->dma.credit_cycles > 0 ? taker->start_cycle + engine->dma.credit_cycles +
                                               hops * sm_hop_cycles(engine->settings)
                                         : 0;
}

static sm_extent extent_of(sm_view view)
{
    const bool strided = sm_view_is_strided(view);
    return (sm_extent){.address = view.offset_bytes,
                       .bytes = view.bytes,
                       .row_bytes = strided ? (int64_t)view.cols * SM_BF16_BYTES : 0,
                       .stride_bytes = strided ? (int64_t)view.stride * SM_BF16_BYTES : 0};
}

static sm_extent extent_of_node(const sm_engine *engine, int32_t node)
{
    return engine->nodes[node].strided ? extent_of(engine->tasks[node].views[0])
                                       : (sm_extent){.bytes = engine->nodes[node].bytes};
}

/* The DMA time by which a cluster's TCDM has served one end of a transfer on the network. */
static int64_t serve(sm_engine *engine, int32_t cluster, bool write, int64_t beats,
                     sm_cycles first_cycle)
{
    return engine->sharing.contended
               ? sm_units_serve_dma(engine, &engine->clusters[cluster], write, beats, first_cycle)
               : 0;
}

static inline int64_t port_beats(const sm_engine *engine, sm_extent from, sm_extent to)
{
    return from.row_bytes == 0 && to.row_bytes == 0
               ? sm_ceil_div(from.bytes, engine->dma.port_bytes)
               : sm_dma_work_of(&engine->dma, engine->dma.port_bytes, from, to).beats;
}

static void count_inbound(sm_engine *engine, int32_t cluster, int64_t bytes)
{
    engine->clusters[cluster].inbound_flits += sm_ceil_div(8 * bytes, engine->settings->link_bits);
}

/* What a write between clusters puts on the links. Rows are bursts of their own, with an address
 * each; the network is given one run of as many flits, which takes far fewer events. */
static sm_extent on_links(const sm_engine *engine, sm_extent from, sm_extent to)
{
    if (!engine->dma.row_costs || (from.row_bytes == 0 && to.row_bytes == 0)) {
        return (sm_extent){.bytes = from.bytes};
    }
    const int64_t flit_bytes = sm_flit_bytes(engine->settings);
    const sm_dma_work work = sm_dma_work_of(&engine->dma, flit_bytes, from, to);
    const int64_t flits = work.beats + work.rows;
    const int64_t addresses = sm_ceil_div(flits, sm_burst_beats(engine->settings) + 1);
    return (sm_extent){.bytes = sm_max(flits - addresses, work.beats) * flit_bytes};
}

static void carry(sm_engine *engine, launch *l, sm_transfer *transfer)
{
    sm_cycles end = 0;
    transfer->tag = (uint32_t)l->node;
    if (engine->status == SM_OK) {
        engine->status =
            sm_network_start(engine->network, engine->now, transfer, &end, engine->error);
    }
    if (end == SM_NEVER) {
        engine->nodes[l->node].pending++;
        engine->transfers_under_way++;
    } else {
        end_no_sooner(l, end + (l->launch_cycle - engine->now), SM_FROM_NETWORK);
    }
}

static void write_between(sm_engine *engine, launch *l, int32_t from, int32_t to, int32_t hops,
                          sm_extent source, sm_extent target)
{
    engine->counts.byte_hops += source.bytes * hops;
    count_inbound(engine, to, source.bytes);
    carry(engine, l,
          &(sm_transfer){.kind = SM_WRITE,
                         .cluster = engine->clusters[from].router,
                         .target = engine->clusters[to].router,
                         .extent = on_links(engine, source, target)});
}

/* Returns the DMA time by which it is done. */
static int64_t copy(sm_engine *engine, launch *l, int32_t index, sm_extent from, sm_extent to)
{
    sm_cluster *cluster = &engine->clusters[index];
    const sm_dma_work work = sm_dma_work_of(&engine->dma, engine->dma.copy_bytes, from, to);
    const sm_cycles first = l->launch_cycle + sm_dma_cycles(&engine->dma, work, 1, 1) - work.beats;
    const int64_t read = sm_units_serve_dma(engine, cluster, false, work.beats, first);
    const int64_t due = sm_max(read, sm_units_serve_dma(engine, cluster, true, work.beats, first));
    end_no_sooner(l, sm_dma_cycle_at(&cluster->dma, due), SM_FROM_CLUSTER);
    return due;
}

static void with_dram(sm_engine *engine, launch *l)
{
    const sm_task *task = &engine->tasks[l->node];
    sm_node *node = &engine->nodes[l->node];
    const sm_view *view = &task->views[0];
    const bool load = task->kind == SM_TASK_LOAD;
    sm_transfer transfer = {.kind = load ? SM_READ : SM_WRITE,
                            .cluster = engine->clusters[node->cluster].router,
                            .target = task->endpoint,
                            .extent = sm_place_extent(engine->settings, task->place,
                                                      (sm_range){task->row, task->row + view->rows},
                                                      (sm_range){task->col, task->col + view->cols},
                                                      view->bytes)};
    const sm_extent near = extent_of(*view);
    const sm_extent far = transfer.extent;
    program(engine, l, node->cluster, 0);
    carry(engine, l, &transfer);
    if (engine->status != SM_OK) {
        return;
    }
    const int32_t hops =
        sm_topology_hops(engine->topology, load ? transfer.target : transfer.cluster,
                         load ? transfer.cluster : transfer.target);
    const sm_cycles answer_cycles =
        engine->memory_latency_cycles + 2 * sm_hop_cycles(engine->settings) * hops;
    *(load ? &engine->counts.dram_read_bytes : &engine->counts.dram_write_bytes) += view->bytes;
    engine->counts.byte_hops += (int64_t)view->bytes * hops;
    if (load) {
        count_inbound(engine, node->cluster, view->bytes);
    }
    if (engine->dma.row_costs && (near.row_bytes > 0 || far.row_bytes > 0)) {
        const sm_dma_work work =
            sm_dma_work_of(&engine->dma, sm_flit_bytes(engine->settings), near, far);
        end_no_sooner(l,
                      l->launch_cycle + sm_dma_cycles(&engine->dma, work, load ? answer_cycles : 1,
                                                      load ? 1 : answer_cycles),
                      SM_FROM_NETWORK);
    }
    node->due = serve(engine, node->cluster, load, port_beats(engine, near, far),
                      l->launch_cycle + (load ? answer_cycles - 1 : 0));
}

/* Moves the part of a view that one cluster holds, and returns the DMA time of the task's own. */
static int64_t with_holder(sm_engine *engine, launch *l, const sm_holding *part, int32_t stride)
{
    const sm_task *task = &engine->tasks[l->node];
    const int32_t own = engine->nodes[l->node].cluster;
    const bool load = task->kind == SM_TASK_LOAD;
    sm_view view = sm_view_part(
        task->views[0], (sm_range){part->rows.begin - task->row, part->rows.end - task->row},
        (sm_range){part->cols.begin - task->col, part->cols.end - task->col});
    const sm_extent near = extent_of(view);
    view.offset_bytes = (int32_t)part->offset_bytes;
    view.stride = stride;
    const sm_extent far = extent_of(view);
    program(engine, l, own, 0);
    if (part->cluster == own) {
        return copy(engine, l, own, near, far);
    }
    const int32_t from = load ? part->cluster : own;
    const int32_t to = load ? own : part->cluster;
    const int64_t beats = port_beats(engine, near, far);
    write_between(engine, l, from, to, hops_between(engine, from, to), near, far);
    if (!engine->sharing.contended) {
        return 0;
    }
    const int64_t held = serve(engine, part->cluster, !load, beats, l->launch_cycle);
    end_no_sooner(l, sm_dma_cycle_at(&engine->clusters[part->cluster].dma, held), SM_FROM_NETWORK);
    return serve(engine, own, load, beats, l->launch_cycle);
}

/* One transfer for each cluster that holds a part. A holder pushes what another cluster loads. */
static void with_resident(sm_engine *engine, launch *l)
{
    const sm_task *task = &engine->tasks[l->node];
    const int32_t stride = (int32_t)sm_block_stride(task->place->cols, engine->mesh);
    sm_holding part = {0};
    int64_t due = 0;
    for (sm_range rows = {task->row, task->row + task->views[0].rows}; sm_size(rows) > 0;
         rows.begin = part.rows.end) {
        for (sm_range cols = {task->col, task->col + task->views[0].cols}; sm_size(cols) > 0;
             cols.begin = part.cols.end) {
            part = sm_place_holding(task->place, engine->mesh, rows, cols);
            due = sm_max(due, with_holder(engine, l, &part, stride));
        }
    }
    engine->nodes[l->node].due = due;
}

static void between_two(sm_engine *engine, launch *l)
{
    sm_node *send = &engine->nodes[l->node];
    sm_node *receive = &engine->nodes[send->guests];
    const sm_extent source = extent_of_node(engine, l->node);
    const sm_extent target = extent_of_node(engine, send->guests);
    if (send->cluster == receive->cluster) {
        program(engine, l, send->cluster, 0);
        send->due = receive->due = copy(engine, l, send->cluster, source, target);
        return;
    }
    const int32_t hops = hops_between(engine, send->cluster, receive->cluster);
    const int64_t beats = port_beats(engine, source, target);
    program(engine, l, send->cluster, credit_cycle(engine, receive, hops));
    write_between(engine, l, send->cluster, receive->cluster, hops, source, target);
    send->due = serve(engine, send->cluster, false, beats, l->launch_cycle);
    receive->due = serve(engine, receive->cluster, true, beats, l->launch_cycle);
}

/* A group that holds nobody but the host has nothing to move. */
static void among_group(sm_engine *engine, launch *l)
{
    sm_node *host = &engine->nodes[l->node];
    const bool multicast = host->kind == SM_TASK_MULTICAST;
    const sm_extent own = extent_of_node(engine, l->node);
    host->due = 0;
    if (host->guests == SM_NO_NODE) {
        return;
    }
    sm_cycles allowed = 0;
    for (int32_t i = host->guests; i != SM_NO_NODE; i = engine->nodes[i].next) {
        const sm_node *guest = &engine->nodes[i];
        const int32_t hops = hops_between(engine, host->cluster, guest->cluster);
        if (multicast) {
            allowed = sm_max(allowed, credit_cycle(engine, guest, hops));
            count_inbound(engine, guest->cluster, own.bytes);
        } else {
            program(engine, l, guest->cluster, credit_cycle(engine, host, hops));
        }
    }
    program(engine, l, host->cluster, allowed);
    const sm_extent other = extent_of_node(engine, host->guests);
    const int64_t beats = port_beats(engine, own, other);
    sm_transfer transfer = {.kind = multicast ? SM_MULTICAST : SM_REDUCE,
                            .cluster = engine->clusters[host->cluster].router,
                            .extent = {.bytes = own.bytes},
                            .group = engine->tasks[l->node].group};
    const sm_collective_cost cost = sm_collective_cost_of(engine->settings, &transfer);
    engine->counts.byte_hops += cost.byte_hops;
    engine->counts.merged_bytes += cost.merged_bytes;
    transfer.extent = on_links(engine, own, other);
    carry(engine, l, &transfer);
    host->due = serve(engine, host->cluster, false, beats, l->launch_cycle);
    if (!multicast) {
        count_inbound(engine, host->cluster, own.bytes);
        host->due = sm_max(host->due, serve(engine, host->cluster, true, beats, l->launch_cycle));
    }
    for (int32_t i = host->guests; i != SM_NO_NODE; i = engine->nodes[i].next) {
        sm_node *guest = &engine->nodes[i];
        guest->due = serve(engine, guest->cluster, multicast, beats, l->launch_cycle);
    }
}

sm_cycles sm_transfer_served_cycle(const sm_engine *engine, int32_t node)
{
    if (!engine->sharing.contended) {
        return 0;
    }
    const sm_node *task = &engine->nodes[node];
    sm_cycles cycle = sm_dma_cycle_at(&engine->clusters[task->cluster].dma, task->due);
    for (int32_t guest = task->guests; guest != SM_NO_NODE; guest = task->next) {
        task = &engine->nodes[guest];
        cycle = sm_max(cycle, sm_dma_cycle_at(&engine->clusters[task->cluster].dma, task->due));
    }
    return cycle;
}

static void start(sm_engine *engine, int32_t node)
{
    sm_node *host = &engine->nodes[node];
    launch l = {.node = node, .launch_cycle = engine->now, .end_cycle = -1};
    if (host->kind == SM_TASK_SEND) {
        between_two(engine, &l);
    } else if (sm_meets(host)) {
        among_group(engine, &l);
    } else if (host->kind == SM_TASK_COPY) {
        const sm_view *views = engine->tasks[node].views;
        sm_extent source = extent_of(views[1]);
        source.bytes = views[0].bytes;
        program(engine, &l, host->cluster, 0);
        host->due = copy(engine, &l, host->cluster, source, extent_of(views[0]));
    } else if (host->resident) {
        with_resident(engine, &l);
    } else {
        with_dram(engine, &l);
    }
    if (engine->status != SM_OK) {
        return;
    }
    host->lag = (int32_t)sm_min(l.launch_cycle - engine->now, INT32_MAX);
    if (host->pending == 0) {
        end_no_sooner(&l, sm_max(engine->now, sm_transfer_served_cycle(engine, node)),
                      SM_FROM_NETWORK);
    }
    if (l.end_cycle >= 0) {
        sm_engine_schedule(engine, node, l.end_cycle, l.origin);
    }
    sm_engine_begin(engine, node);
    for (int32_t guest = host->guests; guest != SM_NO_NODE; guest = engine->nodes[guest].next) {
        sm_engine_begin(engine, guest);
    }
}

void sm_transfer_begin(sm_engine *engine, int32_t node)
{
    sm_node *task = &engine->nodes[node];
    if (task->bytes == 0) {
        engine->status =
            SM_FAIL(engine->error, "%s: the schedule has an empty transfer", engine->program->name);
        return;
    }
    task->start_cycle = engine->now;
    if (sm_meets(task)) {
        node = sm_meeting_join(engine, node);
    } else {
        task->guests = SM_NO_NODE;
    }
    if (node != SM_NO_NODE) {
        start(engine, node);
    }
}
