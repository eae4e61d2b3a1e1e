/* The network interfaces of the plain model. */
#include <stdlib.h>

#include "memory/memory.h"
#include "oracle.h"

enum {
    READ,
    WRITE,
    BARRIER,
    CHANNELS,
    NONE = -1
};

enum {
    REQUEST,
    WIDE,
    RESPONSE,
    PLANES
};

/* What inputs 1 and 2 of an interface's arbiter carry on each network. */
static const struct {
    int32_t channel;
    bool response;
} LANES[PLANES][2] = {[REQUEST] = {{READ, false}, {BARRIER, false}},
                      [WIDE] = {{WRITE, false}, {READ, true}},
                      [RESPONSE] = {{BARRIER, true}, {WRITE, true}}};

typedef struct burst {
    const sm_axi_request *request;
    sm_extent extent;
    int32_t channel, beats, sent, received;
    bool last;
    struct burst *next;
} burst;

/* A burst at one of its targets. */
typedef struct visit {
    burst *item;
    int32_t answered;
    sm_cycles ready;
    struct visit *next;
} visit;

typedef struct {
    burst *oldest, *to_issue, *newest; /* from the first that has had no response */
    visit *to_answer, *last_visit;
    int64_t outstanding, held;
    int32_t target;
    sm_cycles dram_done; /* for the burst that is coming in */
} channel;

typedef struct {
    sm_side side;
    channel channels[CHANNELS];
    oracle_arbiter arbiters[PLANES];
} interface;

typedef struct {
    const sm_settings *settings;
    const sm_axi_request *requests;
    sm_axi_ending *endings;
    oracle_mesh *meshes[PLANES];
    interface *interfaces;
    burst *bursts;
    sm_memory *memory;
    size_t left;
    sm_cycles now, horizon; /* up to which something waits for nothing but time */
} model;

static bool can_issue(const model *all, const channel *at)
{
    const burst *item = at->to_issue;
    if (item == NULL || item->sent > 0) {
        return item != NULL;
    }
    return item->request->issue <= all->now && at->outstanding < all->settings->requester_bursts &&
           (at->outstanding == 0 || at->target == item->request->target);
}

static bool can_answer(const model *all, const channel *at)
{
    return at->to_answer != NULL && at->to_answer->ready <= all->now;
}

static oracle_flit request_flit(const model *all, const interface *at, const burst *item)
{
    return (oracle_flit){.item = (size_t)(item - all->bursts),
                         .target = all->interfaces[item->request->target].side,
                         .head = item->sent == 0,
                         .tail = item->channel == READ || item->sent == item->beats,
                         .ungated = item->channel == BARRIER,
                         .kind = item->request->kind,
                         .set = item->request->set,
                         .source = at->side,
                         .length = item->beats};
}

static oracle_flit response_flit(const model *all, const interface *at, const burst *item)
{
    static const sm_packet_kind kinds[] = {[SM_PACKET_MULTICAST] = SM_PACKET_JOIN,
                                           [SM_PACKET_JOIN] = SM_PACKET_MULTICAST,
                                           [SM_PACKET_SUM] = SM_PACKET_MULTICAST};
    return (oracle_flit){.item = (size_t)(item - all->bursts),
                         .target = all->interfaces[item->request->requester].side,
                         .head = true,
                         .tail = true,
                         .response = true,
                         .kind = kinds[item->request->kind],
                         .set = item->request->set,
                         .source = at->side};
}

static void drive(model *all, interface *at, int32_t plane)
{
    uint32_t requests = 0;
    for (int32_t lane = 0; lane < 2; lane++) {
        const channel *from = &at->channels[LANES[plane][lane].channel];
        requests |=
            (uint32_t)(LANES[plane][lane].response ? can_answer(all, from) : can_issue(all, from))
            << (lane + 1);
    }
    oracle_arbitrate(&at->arbiters[plane], (sm_arbiter)all->settings->arbiter, requests);
    oracle_port *port = oracle_mesh_port(all->meshes[plane], at->side);
    port->refusing_heads =
        at->channels[plane == WIDE ? WRITE : READ].held == all->settings->target_bursts;
    port->offering = at->arbiters[plane].owner != 0;
    if (port->offering) {
        const int32_t lane = at->arbiters[plane].owner - 2;
        const channel *from = &at->channels[LANES[plane][lane].channel];
        port->offered = LANES[plane][lane].response ? response_flit(all, at, from->to_answer->item)
                                                    : request_flit(all, at, from->to_issue);
    }
}

static int32_t responses_to(const burst *item)
{
    return item->channel == READ ? item->beats : 1;
}

static void note_sent(model *all, interface *at, oracle_flit flit)
{
    burst *item = &all->bursts[flit.item];
    channel *from = &at->channels[item->channel];
    if (flit.response) {
        visit *first = from->to_answer;
        if (++first->answered == responses_to(item)) {
            from->to_answer = first->next;
            from->held--;
            free(first);
        }
        return;
    }
    if (item->sent++ == 0) {
        from->outstanding++;
        from->target = item->request->target;
        all->endings[item->request - all->requests].accept = item->last ? all->now : NONE;
    }
    if (flit.tail) {
        from->to_issue = item->next;
    }
}

/* A response is for the oldest burst of its channel. */
static void note_response(model *all, channel *at)
{
    burst *item = at->oldest;
    sm_axi_ending *ending = &all->endings[item->request - all->requests];
    if (item->received++ == 0 && item->last) {
        ending->first_response = all->now;
    }
    if (item->received == responses_to(item)) {
        at->outstanding--;
        at->oldest = item->next;
        ending->done = item->last ? all->now : NONE;
        all->left -= item->last;
    }
}

static void note_delivered(model *all, interface *at, oracle_flit flit)
{
    burst *item = &all->bursts[flit.item];
    channel *to = &at->channels[item->channel];
    const bool write = item->channel != READ;
    if (flit.response) {
        note_response(all, to);
        return;
    }
    if (flit.head) {
        to->held++;
        to->dram_done =
            item->request->dram
                ? sm_memory_access(all->memory, all->now, all->now + write, write, &item->extent)
                : 0;
    }
    if (flit.tail) {
        const sm_cycles fed = to->dram_done - (write ? 0 : item->beats - 1);
        visit *added = oracle_allocate(1, sizeof *added);
        *added = (visit){.item = item, .ready = sm_max(all->now, fed) + item->request->latency};
        *(to->to_answer == NULL ? &to->to_answer : &to->last_visit->next) = added;
        to->last_visit = added;
        all->horizon = sm_max(all->horizon, added->ready);
    }
}

static void observe(model *all, interface *at, int32_t plane)
{
    const oracle_port *port = oracle_mesh_port(all->meshes[plane], at->side);
    if (port->accepted) {
        note_sent(all, at, port->offered);
        if (port->offered.tail || port->offered.ungated) {
            at->arbiters[plane].owner = 0;
        }
    }
    if (port->delivering) {
        note_delivered(all, at, port->delivered);
    }
}

/* Cuts each row of a request into bursts, which it stores from `item` on unless that is NULL. */
static size_t cut_into_bursts(model *all, const sm_axi_request *request, burst *item)
{
    const sm_extent *whole = &request->extent;
    const int64_t flit_bytes = sm_flit_bytes(all->settings);
    const int64_t row_bytes = whole->row_bytes > 0 ? whole->row_bytes : whole->bytes;
    const int32_t way = request->kind == SM_PACKET_JOIN ? BARRIER : request->write;
    channel *from = &all->interfaces[request->requester].channels[way];
    size_t count = 0;
    for (int64_t row = 0; row * row_bytes < whole->bytes; row++) {
        for (int64_t at = 0; at < row_bytes; at += request->burst_beats * flit_bytes, count++) {
            if (item == NULL) {
                continue;
            }
            const int64_t bytes = sm_min(row_bytes - at, request->burst_beats * flit_bytes);
            item[count] =
                (burst){.request = request,
                        .extent = {.address = whole->address + row * whole->stride_bytes + at,
                                   .bytes = bytes},
                        .channel = way,
                        .beats = (int32_t)sm_ceil_div(bytes, flit_bytes),
                        .last = row * row_bytes + at + bytes == whole->bytes};
            *(from->newest == NULL ? &from->oldest : &from->newest->next) = &item[count];
            from->newest = &item[count];
            from->to_issue = from->oldest;
        }
    }
    return count;
}

static void make_bursts(model *all, size_t count)
{
    size_t bursts = 0;
    for (size_t i = 0; i < count; i++) {
        bursts += cut_into_bursts(all, &all->requests[i], NULL);
        all->endings[i] = (sm_axi_ending){all->requests[i].tag, NONE, NONE, NONE};
        all->horizon = sm_max(all->horizon, all->requests[i].issue);
    }
    all->bursts = oracle_allocate(bursts, sizeof(burst));
    for (size_t i = 0, made = 0; i < count; i++) {
        made += cut_into_bursts(all, &all->requests[i], all->bursts + made);
    }
}

static bool stands_still(const model *all)
{
    bool still = all->now > all->horizon;
    for (int32_t plane = 0; plane < PLANES; plane++) {
        still &= oracle_mesh_rest(all->meshes[plane]) >= ORACLE_PATIENCE_CYCLES;
    }
    return still;
}

static void free_model(model *all, int32_t endpoints)
{
    for (int32_t i = 0; i < endpoints * CHANNELS; i++) {
        visit *held = all->interfaces[i / CHANNELS].channels[i % CHANNELS].to_answer;
        while (held != NULL) {
            visit *next = held->next;
            free(held);
            held = next;
        }
    }
    for (int32_t plane = 0; plane < PLANES; plane++) {
        oracle_mesh_destroy(all->meshes[plane]);
    }
    sm_memory_destroy(all->memory);
    free(all->interfaces);
    free(all->bursts);
}

void oracle_run_axi(const sm_settings *settings, const sm_topology *topology,
                    const sm_axi_request *requests, size_t count, sm_axi_ending *endings,
                    int64_t *wide_flits)
{
    const int32_t endpoints = topology->endpoints;
    model all = {.settings = settings,
                 .requests = requests,
                 .endings = endings,
                 .interfaces = oracle_allocate((size_t)endpoints, sizeof(interface)),
                 .memory = sm_memory_create(settings),
                 .left = count};
    for (int32_t plane = 0; plane < PLANES; plane++) {
        all.meshes[plane] = oracle_mesh_create(settings, topology);
    }
    for (int32_t endpoint = 0; endpoint < endpoints; endpoint++) {
        all.interfaces[endpoint].side = sm_topology_side(topology, endpoint);
    }
    make_bursts(&all, count);
    for (; all.left > 0 && !stands_still(&all); all.now++) {
        for (int32_t i = 0; i < endpoints * PLANES; i++) {
            drive(&all, &all.interfaces[i / PLANES], i % PLANES);
        }
        for (int32_t plane = 0; plane < PLANES; plane++) {
            oracle_mesh_step(all.meshes[plane]);
        }
        for (int32_t i = 0; i < endpoints * PLANES; i++) {
            observe(&all, &all.interfaces[i / PLANES], i % PLANES);
        }
    }
    for (sm_side side = 0; wide_flits != NULL && side < topology->routers * SM_PORT_COUNT; side++) {
        wide_flits[side] = oracle_mesh_flits(all.meshes[WIDE], side);
    }
    free_model(&all, endpoints);
}
