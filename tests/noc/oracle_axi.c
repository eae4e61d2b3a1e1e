/* The network interfaces of the plain model. Arrays of two are for reads and for writes. */
#include <stdlib.h>

#include "memory/memory.h"
#include "oracle.h"

enum {
    READ,
    WRITE
};

/* The inputs of an interface's arbiter for the wide network. */
enum {
    WIDE_WRITE = 1,
    WIDE_READ = 2
};

typedef struct burst {
    const sm_axi_request *request;
    int64_t bytes;
    int32_t beats, sent, answered, received;
    sm_cycles dram_done, ready;
    bool last;
    struct burst *next;
} burst;

typedef struct {
    burst *first, *last;
} queue;

typedef struct {
    sm_side side;
    queue to_issue[2], to_answer[2];
    int64_t outstanding[2], held[2];
    int32_t target[2];
    oracle_arbiter arbiter;
} interface;

typedef struct {
    const sm_settings *settings;
    const sm_axi_request *requests;
    sm_axi_ending *endings;
    oracle_mesh *wide, *request, *response;
    interface *interfaces;
    burst *bursts;
    sm_memory *memory;
    size_t left;
    sm_cycles now;
} model;

static void enqueue(queue *list, burst *item)
{
    item->next = NULL;
    *(list->first == NULL ? &list->first : &list->last->next) = item;
    list->last = item;
}

static bool can_issue(const model *all, const interface *at, int32_t kind)
{
    const burst *item = at->to_issue[kind].first;
    if (item == NULL || item->sent > 0) {
        return item != NULL;
    }
    return item->request->issue <= all->now &&
           at->outstanding[kind] < all->settings->requester_bursts &&
           (at->outstanding[kind] == 0 || at->target[kind] == item->request->target);
}

static bool can_answer(const model *all, const interface *at, int32_t kind)
{
    return at->to_answer[kind].first != NULL && at->to_answer[kind].first->ready <= all->now;
}

static oracle_flit request_flit(const model *all, const burst *item)
{
    return (oracle_flit){.item = (size_t)(item - all->bursts),
                         .target = all->interfaces[item->request->target].side,
                         .head = item->sent == 0,
                         .tail = !item->request->write || item->sent == item->beats};
}

static oracle_flit response_flit(const model *all, const burst *item)
{
    return (oracle_flit){.item = (size_t)(item - all->bursts),
                         .target = all->interfaces[item->request->requester].side,
                         .head = true,
                         .tail = true,
                         .response = true};
}

static void drive(model *all, interface *at)
{
    oracle_port *request = oracle_mesh_port(all->request, at->side);
    request->refusing_heads = at->held[READ] == all->settings->target_bursts;
    request->offering = can_issue(all, at, READ);
    if (request->offering) {
        request->offered = request_flit(all, at->to_issue[READ].first);
    }
    oracle_port *response = oracle_mesh_port(all->response, at->side);
    response->offering = can_answer(all, at, WRITE);
    if (response->offering) {
        response->offered = response_flit(all, at->to_answer[WRITE].first);
    }
    oracle_port *wide = oracle_mesh_port(all->wide, at->side);
    oracle_arbitrate(&at->arbiter, (sm_arbiter)all->settings->arbiter,
                     (uint32_t)can_issue(all, at, WRITE) << WIDE_WRITE |
                         (uint32_t)can_answer(all, at, READ) << WIDE_READ);
    wide->refusing_heads = at->held[WRITE] == all->settings->target_bursts;
    wide->offering = at->arbiter.owner != 0;
    if (wide->offering) {
        wide->offered = at->arbiter.owner - 1 == WIDE_WRITE
                            ? request_flit(all, at->to_issue[WRITE].first)
                            : response_flit(all, at->to_answer[READ].first);
    }
}

static void note_sent(model *all, interface *at, oracle_flit flit)
{
    burst *item = &all->bursts[flit.item];
    const int32_t kind = item->request->write;
    if (flit.response) {
        if (++item->answered == (kind == WRITE ? 1 : item->beats)) {
            at->to_answer[kind].first = item->next;
            at->held[kind]--;
        }
        return;
    }
    if (item->sent++ == 0) {
        at->outstanding[kind]++;
        at->target[kind] = item->request->target;
        all->endings[item->request - all->requests].accept = all->now;
    }
    if (flit.tail) {
        at->to_issue[kind].first = item->next;
    }
}

static void note_response(model *all, interface *at, burst *item)
{
    const int32_t kind = item->request->write;
    sm_axi_ending *ending = &all->endings[item->request - all->requests];
    if (item->received++ == 0) {
        ending->first_response = all->now;
    }
    if (item->received == (kind == WRITE ? 1 : item->beats)) {
        at->outstanding[kind]--;
        ending->done = all->now;
        all->left -= item->last;
    }
}

static void note_delivered(model *all, interface *at, oracle_flit flit)
{
    burst *item = &all->bursts[flit.item];
    const int32_t kind = item->request->write;
    if (flit.response) {
        note_response(all, at, item);
        return;
    }
    if (flit.head) {
        at->held[kind]++;
        if (item->request->dram) {
            item->dram_done = sm_memory_access(all->memory, all->now, all->now + kind, kind != READ,
                                               &(sm_extent){.bytes = item->bytes});
        }
    }
    if (flit.tail) {
        const sm_cycles fed = item->dram_done - (kind == READ ? item->beats - 1 : 0);
        item->ready = sm_max(all->now, fed) + item->request->latency;
        enqueue(&at->to_answer[kind], item);
    }
}

static void observe(model *all, interface *at)
{
    oracle_mesh *const meshes[] = {all->request, all->wide, all->response};
    for (size_t i = 0; i < SM_COUNT(meshes); i++) {
        const oracle_port *port = oracle_mesh_port(meshes[i], at->side);
        if (port->accepted) {
            note_sent(all, at, port->offered);
        }
        if (port->accepted && port->offered.tail && meshes[i] == all->wide) {
            at->arbiter.owner = 0;
        }
        if (port->delivering) {
            note_delivered(all, at, port->delivered);
        }
    }
}

static void make_bursts(model *all, size_t count)
{
    const int64_t flit_bytes = sm_flit_bytes(all->settings);
    size_t bursts = 0;
    for (const sm_axi_request *request = all->requests; request < all->requests + count;
         request++) {
        bursts += (size_t)sm_ceil_div(request->extent.bytes, request->burst_beats * flit_bytes);
    }
    all->bursts = oracle_allocate(bursts, sizeof(burst));
    burst *item = all->bursts;
    for (const sm_axi_request *request = all->requests; request < all->requests + count;
         request++) {
        all->endings[request - all->requests].tag = request->tag;
        for (int64_t left = request->extent.bytes; left > 0; left -= item->bytes, item++) {
            item->request = request;
            item->bytes = sm_min(left, request->burst_beats * flit_bytes);
            item->beats = (int32_t)sm_ceil_div(item->bytes, flit_bytes);
            item->last = item->bytes == left;
            enqueue(&all->interfaces[request->requester].to_issue[request->write], item);
        }
    }
}

void oracle_run_axi(const sm_settings *settings, const sm_topology *topology,
                    const sm_axi_request *requests, size_t count, sm_axi_ending *endings,
                    int64_t *wide_flits)
{
    model all = {.settings = settings,
                 .requests = requests,
                 .endings = endings,
                 .wide = oracle_mesh_create(settings, topology),
                 .request = oracle_mesh_create(settings, topology),
                 .response = oracle_mesh_create(settings, topology),
                 .interfaces = oracle_allocate((size_t)topology->endpoints, sizeof(interface)),
                 .left = count};
    all.memory = sm_memory_create(settings);
    for (int32_t endpoint = 0; endpoint < topology->endpoints; endpoint++) {
        all.interfaces[endpoint].side = sm_topology_side(topology, endpoint);
    }
    make_bursts(&all, count);
    for (; all.left > 0; all.now++) {
        for (int32_t endpoint = 0; endpoint < topology->endpoints; endpoint++) {
            drive(&all, &all.interfaces[endpoint]);
        }
        oracle_mesh_step(all.wide);
        oracle_mesh_step(all.request);
        oracle_mesh_step(all.response);
        for (int32_t endpoint = 0; endpoint < topology->endpoints; endpoint++) {
            observe(&all, &all.interfaces[endpoint]);
        }
    }
    for (sm_side side = 0; wide_flits != NULL && side < topology->routers * SM_PORT_COUNT; side++) {
        wide_flits[side] = oracle_mesh_flits(all.wide, side);
    }
    oracle_mesh_destroy(all.wide);
    oracle_mesh_destroy(all.request);
    oracle_mesh_destroy(all.response);
    sm_memory_destroy(all.memory);
    free(all.interfaces);
    free(all.bursts);
}
