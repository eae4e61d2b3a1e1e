/* The tasks that move data: each becomes transfers on the network, or a copy by the DMA. */
#include "engine/layout.h"
#include "engine/state.h"

static void start(sm_engine *engine, int32_t node, const sm_transfer *transfer)
{
    sm_cycles end = 0;
    if (engine->status == SM_OK) {
        engine->status =
            sm_network_start(engine->network, engine->now, transfer, &end, engine->error);
    }
    if (engine->status != SM_OK) {
        return;
    }
    if (end == SM_NEVER) {
        engine->nodes[node].pending++;
        engine->transfers_under_way++;
    } else {
        sm_engine_schedule(engine, node, end, SM_FROM_NETWORK);
    }
    const int64_t bytes = transfer->extent.bytes;
    const int32_t from = transfer->kind == SM_READ ? transfer->target : transfer->cluster;
    const int32_t to = transfer->kind == SM_READ ? transfer->cluster : transfer->target;
    engine->counts.byte_hops += bytes * sm_topology_hops(engine->topology, from, to);
    if (!sm_topology_is_memory(engine->topology, to)) {
        engine->clusters[to].inbound_flits += sm_ceil_div(8 * bytes, engine->link_bits);
    }
}

static void between_clusters(sm_engine *engine, int32_t node, int32_t from, int32_t to,
                             int64_t bytes)
{
    if (from == to) {
        sm_cycles *free_cycle = &engine->clusters[from].dma_free_cycle;
        *free_cycle =
            sm_max(*free_cycle, engine->now) + sm_ceil_div(bytes, engine->dma_bytes_per_cycle);
        sm_engine_schedule(engine, node, *free_cycle, SM_FROM_CLUSTER);
        return;
    }
    start(engine, node,
          &(sm_transfer){.kind = SM_WRITE,
                         .cluster = from,
                         .target = to,
                         .tag = (uint32_t)node,
                         .extent = {.bytes = bytes}});
}

static void with_dram(sm_engine *engine, int32_t node)
{
    const sm_task *task = &engine->tasks[node];
    const sm_view *view = &task->views[0];
    const bool load = task->kind == SM_TASK_LOAD;
    const sm_transfer transfer = {
        .kind = load ? SM_READ : SM_WRITE,
        .cluster = engine->nodes[node].cluster,
        .target = task->endpoint,
        .tag = (uint32_t)node,
        .extent = sm_place_extent(engine->settings, task->place,
                                  (sm_range){task->row, task->row + view->rows},
                                  (sm_range){task->col, task->col + view->cols}, view->bytes)};
    *(load ? &engine->counts.dram_read_bytes : &engine->counts.dram_write_bytes) += view->bytes;
    start(engine, node, &transfer);
}

/* One transfer for each cluster that holds a part. A holder pushes what another cluster loads. */
static void with_resident(sm_engine *engine, int32_t node)
{
    const sm_task *task = &engine->tasks[node];
    const int32_t cluster = engine->nodes[node].cluster;
    const bool load = task->kind == SM_TASK_LOAD;
    sm_holding part = {0};
    for (sm_range rows = {task->row, task->row + task->views[0].rows}; sm_size(rows) > 0;
         rows.begin = part.rows.end) {
        for (sm_range cols = {task->col, task->col + task->views[0].cols}; sm_size(cols) > 0;
             cols.begin = part.cols.end) {
            part = sm_place_holding(task->place, engine->mesh, rows, cols);
            between_clusters(engine, node, load ? part.cluster : cluster,
                             load ? cluster : part.cluster,
                             sm_size(part.rows) * sm_size(part.cols) * SM_BF16_BYTES);
        }
    }
}

/* Takes the other half of a send or a receive out of its list, or else puts this half in. */
static int32_t meet(sm_engine *engine, int32_t index)
{
    sm_node *node = &engine->nodes[index];
    int32_t *link = sm_other_halves(engine, node);
    for (; *link != SM_NO_NODE; link = &engine->nodes[*link].next) {
        const int32_t found = *link;
        const sm_node *other = &engine->nodes[found];
        if (other->peer == node->cluster && other->tag == node->tag) {
            *link = other->next;
            return found;
        }
    }
    link = sm_meeting_list(engine, node->cluster, node->peer, node->kind == SM_TASK_SEND);
    while (*link != SM_NO_NODE) {
        link = &engine->nodes[*link].next;
    }
    node->next = SM_NO_NODE;
    *link = index;
    return SM_NO_NODE;
}

static void begin_half(sm_engine *engine, int32_t node)
{
    const int32_t other = meet(engine, node);
    if (other == SM_NO_NODE) {
        return;
    }
    const bool is_send = engine->nodes[node].kind == SM_TASK_SEND;
    const int32_t send = is_send ? node : other;
    const int32_t receive = is_send ? other : node;
    engine->nodes[send].partner = receive;
    sm_engine_begin(engine, send);
    sm_engine_begin(engine, receive);
    between_clusters(engine, send, engine->nodes[send].cluster, engine->nodes[receive].cluster,
                     engine->nodes[send].bytes);
}

void sm_transfer_begin(sm_engine *engine, int32_t node)
{
    const sm_node *task = &engine->nodes[node];
    if (task->bytes == 0) {
        engine->status =
            SM_FAIL(engine->error, "%s: the schedule has an empty transfer", engine->program->name);
        return;
    }
    if (sm_is_half(task)) {
        begin_half(engine, node);
        return;
    }
    sm_engine_begin(engine, node);
    if (task->kind == SM_TASK_COPY) {
        between_clusters(engine, node, task->cluster, task->cluster, task->bytes);
    } else if (task->resident) {
        with_resident(engine, node);
    } else {
        with_dram(engine, node);
    }
}
