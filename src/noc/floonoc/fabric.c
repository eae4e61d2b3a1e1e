#include <stdlib.h>
#include <string.h>

#include "noc/collective.h"
#include "noc/floonoc/link.h"
#include "noc/floonoc/run.h"
#include "noc/floonoc/standstill.h"
#include "noc/floonoc/terminal.h"

enum {
    JOBS_PER_LINK = 3,
    UNIT_FIFO_FLITS = 2, /* before the arithmetic, and again after it */
    CACHED_ROUTERS = 512 /* up to so many, prefetching costs more than it saves */
};

/* The first input that asks, going round from `start`. */
static uint32_t first_from(uint32_t requests, uint32_t start)
{
    uint32_t input = start % SM_INPUT_COUNT;
    while ((requests >> input & 1) == 0) {
        input = (input + 1) % SM_INPUT_COUNT;
    }
    return input;
}

static sm_grant grant_to(uint32_t winner, uint32_t pointer)
{
    return (sm_grant){(uint8_t)winner, (uint8_t)(1U << winner), (uint8_t)pointer};
}

static sm_grant choose(sm_arbiter arbiter, uint32_t pointer, uint32_t requests)
{
    if (arbiter == SM_ARBITER_ROUND_ROBIN) {
        const uint32_t winner = first_from(requests, pointer);
        return grant_to(winner, (winner + 1) % SM_INPUT_COUNT);
    }
    /* FlooNoC's tree prefers the least input XOR pointer, and its pointer ignores the winner. */
    uint32_t distance = 0;
    while ((requests >> (distance ^ pointer) & 1) == 0) {
        distance++;
    }
    return grant_to(distance ^ pointer, first_from(requests, pointer + 1));
}

static void fill_tables(sm_floonoc *fabric, sm_arbiter arbiter)
{
    for (uint32_t pointer = 0; pointer < SM_INPUT_COUNT; pointer++) {
        for (uint32_t requests = 1; requests < 1U << SM_INPUT_COUNT; requests++) {
            fabric->choices[requests][pointer] = choose(arbiter, pointer, requests);
        }
    }
    for (sm_port port = 0; port < SM_PORT_COUNT; port++) {
        for (int32_t way = 0; way < 3 * 3; way++) {
            const sm_port turn =
                sm_dimension_order(fabric->topology->routing, way % 3 - 1, way / 3 - 1);
            fabric->turns[port][way / 3][way % 3] = (uint8_t)(turn == SM_PORT_LOCAL ? port : turn);
        }
    }
}

/* A ring is a power of two long, and fills whole cache lines. */
static int32_t ring_slots(int32_t flits)
{
    int32_t slots = SM_CACHE_LINE_BYTES / sizeof(sm_slot);
    while (slots < flits) {
        slots *= 2;
    }
    return slots;
}

static int32_t bytes_of_link(const sm_link_shape *shape)
{
    return (int32_t)(sizeof(sm_link) + (shape->ring_mask + 1) * sizeof(sm_slot));
}

/* A FIFO adds a cycle to the way of a flit, and to that of its credit. */
static sm_link_shape shape_of_fifos(int32_t first, int32_t last, int32_t slots)
{
    const int32_t latency = (first > 0) + (last > 0);
    return (sm_link_shape){first + last, latency, latency, (uint32_t)slots - 1};
}

static sm_rules rules_of(const sm_settings *settings, const sm_topology *topology)
{
    const int32_t in = (int32_t)settings->input_fifo_flits;
    const int32_t out = (int32_t)settings->output_fifo_flits;
    const int32_t slots = ring_slots(in + out);
    const int32_t stages = (int32_t)settings->reduction_latency_cycles + 2 * UNIT_FIFO_FLITS;
    sm_rules rules = {
        .shapes = {[SM_LINK_INNER] = shape_of_fifos(out, in, slots),
                   [SM_LINK_EJECT] = shape_of_fifos(out, 0, slots),
                   [SM_LINK_INJECT] = shape_of_fifos(0, in, slots),
                   [SM_LINK_UNIT] = shape_of_fifos(UNIT_FIFO_FLITS, stages - UNIT_FIFO_FLITS,
                                                   ring_slots(stages))},
        .gap = sm_flit_gap(settings),
        .entry_delay = out == 1,
        .exit_gap = in == 1 ? 2 : 1,
        .tight = in == 2 && (out == 0 || out == 2),
        .tables = topology->tables != NULL};
    rules.shapes[SM_LINK_UNIT].latency = (int32_t)sm_reduction_stage_cycles(settings);
    rules.link_bytes = bytes_of_link(&rules.shapes[SM_LINK_INNER]);
    return rules;
}

/* The first output of a router. */
static sm_link *router_at(const sm_floonoc *fabric, int32_t plane, int32_t router)
{
    return (sm_link *)(fabric->links +
                       (size_t)(plane * fabric->topology->routers + router) * fabric->router_bytes);
}

static sm_link *link_at(const sm_floonoc *fabric, int32_t plane, sm_side side)
{
    return beside(&fabric->rules, router_at(fabric, plane, sm_side_router(side)),
                  sm_side_port(side));
}

/* Makes a link one that ends at an input of some arbiters, given by the first of their outputs. */
static void lead_into(const sm_floonoc *fabric, sm_link *link, sm_link_kind kind, sm_link *outputs,
                      sm_outlet input)
{
    link->kind = (uint8_t)kind;
    link->far = (int32_t)(((char *)outputs - (char *)link) / SM_CACHE_LINE_BYTES);
    link->far_row = input.row;
    link->far_col = input.col;
    link->far_port = input.port;
    fabric->feeders[outputs->near + input.port] = link;
}

static sm_outlet outlet_at(const sm_topology *topology, int32_t router, uint32_t port)
{
    return (sm_outlet){(uint8_t)topology->cells[router].row, (uint8_t)topology->cells[router].col,
                       (uint8_t)port};
}

static void wire_router(const sm_floonoc *fabric, int32_t plane, int32_t router)
{
    const sm_topology *topology = fabric->topology;
    sm_link *outputs = router_at(fabric, plane, router);
    for (sm_port port = 0; port < SM_PORT_COUNT; port++) {
        sm_link *link = beside(&fabric->rules, outputs, port);
        link->kind = SM_LINK_EJECT;
        if (sm_topology_has_link(topology, router, port)) {
            const int32_t next = sm_topology_step(topology, router, port);
            lead_into(fabric, link, SM_LINK_INNER, router_at(fabric, plane, next),
                      outlet_at(topology, next, sm_port_opposite(port)));
        }
    }
    if (fabric->mergers != NULL) {
        lead_into(fabric, beside(&fabric->rules, outputs, SM_INPUT_UNIT), SM_LINK_UNIT, outputs,
                  outlet_at(topology, router, SM_INPUT_UNIT));
    }
}

static void wire_terminal(const sm_floonoc *fabric, int32_t terminal)
{
    const sm_topology *topology = fabric->topology;
    const int32_t plane = terminal / topology->endpoints;
    const int32_t endpoint = terminal % topology->endpoints;
    const sm_side side = sm_topology_side(topology, endpoint);
    if (side < 0) { /* an edge beside an empty cell */
        return;
    }
    sm_link *source = sm_source_of(fabric, terminal);
    source->near = (uint32_t)(fabric->client.planes * topology->routers * SM_INPUT_COUNT +
                              terminal * SM_SOURCE_LINKS);
    fabric->places[endpoint] = outlet_at(topology, sm_side_router(side), sm_side_port(side));
    fabric->sinks[terminal] = link_at(fabric, plane, side);
    fabric->sinks[terminal]->far = terminal;
    lead_into(fabric, source, SM_LINK_INJECT, router_at(fabric, plane, sm_side_router(side)),
              fabric->places[endpoint]);
    for (uint8_t lane = SM_LANE_WRITE; lane <= (uint8_t)SM_LANE_READ; lane++) {
        sm_link *queue = beside(&fabric->rules, source, lane);
        lead_into(fabric, queue, SM_LINK_LANE, source, (sm_outlet){.port = lane});
        queue->near = (uint32_t)terminal;
    }
}

static uint32_t links_per_router(const sm_floonoc *fabric)
{
    return fabric->mergers != NULL ? SM_INPUT_COUNT : SM_PORT_COUNT;
}

static void wire(const sm_floonoc *fabric)
{
    const int32_t routers = fabric->topology->routers;
    for (int32_t i = 0; i < fabric->client.planes * routers; i++) {
        for (uint32_t port = 0; port < links_per_router(fabric); port++) {
            sm_link *link = beside(&fabric->rules, router_at(fabric, 0, i), port);
            link->port = (uint8_t)port;
            link->near = (uint32_t)i * SM_INPUT_COUNT;
        }
    }
    for (int32_t i = 0; i < fabric->client.planes * routers; i++) {
        wire_router(fabric, i / routers, i % routers);
    }
    for (int32_t i = 0; i < fabric->client.planes * fabric->topology->endpoints; i++) {
        wire_terminal(fabric, i);
    }
}

/* Empties a link and leaves its wiring. */
static void clear_link(const sm_floonoc *fabric, sm_link *link)
{
    if (link->flits > 0 || link->kind == SM_LINK_LANE) {
        link->mover = (sm_mover){.alarm = SM_NEVER};
        memset(link->ring, 0, (fabric->rules.shapes[link->kind].ring_mask + 1) * sizeof(sm_slot));
    }
    link->wake = SM_NEVER;
    link->free = -1; /* early enough for a flit to enter in cycle 0 */
    link->ready = link->flits = link->gate = 0;
    link->entered = link->left = 0;
    link->turn = link->asking = link->pointer = link->flags = 0;
    link->busy = link->stalled = false;
}

static void free_traffic(sm_floonoc *fabric)
{
    sm_wheel_free(&fabric->wheel);
    while (fabric->block_count > 0) {
        free(fabric->blocks[--fabric->block_count]);
    }
    free((void *)fabric->blocks);
    fabric->blocks = NULL;
    fabric->unused = NULL;
}

static void reset(sm_fabric *base)
{
    sm_floonoc *fabric = (sm_floonoc *)base;
    free_traffic(fabric);
    fabric->next_job = fabric->jobs;
    fabric->failed = false;
    for (int32_t i = 0; i < fabric->client.planes * fabric->topology->routers; i++) {
        for (uint32_t port = 0; port < links_per_router(fabric); port++) {
            clear_link(fabric, beside(&fabric->rules, router_at(fabric, 0, i), port));
        }
        if (fabric->mergers != NULL) {
            fabric->mergers[i] = (sm_merger){.alarm = SM_NEVER};
        }
    }
    for (int32_t i = 0; i < fabric->client.planes * fabric->topology->endpoints; i++) {
        for (int32_t lane = 0; lane < SM_SOURCE_LINKS; lane++) {
            clear_link(fabric, beside(&fabric->rules, sm_source_of(fabric, i), lane));
        }
    }
}

static void destroy(sm_fabric *base)
{
    sm_floonoc *fabric = (sm_floonoc *)base;
    free_traffic(fabric);
    free(fabric->links);
    free((void *)fabric->feeders);
    free((void *)fabric->sinks);
    free(fabric->mergers);
    free(fabric->places);
    free(fabric->jobs);
    free(fabric);
}

static bool allocate(sm_floonoc *fabric, bool collectives)
{
    _Static_assert(sizeof(sm_link) == 2 * (size_t)SM_CACHE_LINE_BYTES,
                   "links fill whole cache lines");
    const sm_rules *rules = &fabric->rules;
    const size_t routers = (size_t)fabric->client.planes * (size_t)fabric->topology->routers;
    const size_t terminals = (size_t)fabric->client.planes * (size_t)fabric->topology->endpoints;
    const int32_t unit_bytes = collectives ? bytes_of_link(&rules->shapes[SM_LINK_UNIT]) : 0;
    fabric->router_bytes = (size_t)rules->link_bytes * SM_PORT_COUNT + (size_t)unit_bytes;
    fabric->feeder_count = routers * SM_INPUT_COUNT + terminals * SM_SOURCE_LINKS;
    fabric->links = sm_pages_calloc(routers * fabric->router_bytes +
                                        terminals * SM_SOURCE_LINKS * (size_t)rules->link_bytes,
                                    1);
    fabric->feeders = (sm_link **)calloc(fabric->feeder_count, sizeof(sm_link *));
    fabric->sinks = (sm_link **)calloc(terminals, sizeof(sm_link *));
    fabric->mergers = collectives ? calloc(routers, sizeof(sm_merger)) : NULL;
    fabric->places = calloc((size_t)fabric->topology->endpoints, sizeof(sm_outlet));
    fabric->jobs = calloc(JOBS_PER_LINK * (fabric->feeder_count + terminals), sizeof(sm_job));
    if (fabric->links == NULL || fabric->feeders == NULL || fabric->sinks == NULL ||
        (collectives && fabric->mergers == NULL) || fabric->places == NULL ||
        fabric->jobs == NULL) {
        return false;
    }
    fabric->sources = fabric->links + routers * fabric->router_bytes;
    return true;
}

static sm_fabric *create(const sm_settings *settings, const sm_topology *topology,
                         const sm_fabric_client *client)
{
    sm_floonoc *fabric = calloc(1, sizeof *fabric);
    if (fabric == NULL) {
        return NULL;
    }
    fabric->topology = topology;
    fabric->client = *client;
    fabric->rules = rules_of(settings, topology);
    fabric->usual =
        fabric->rules.tight && settings->output_fifo_flits == 2 && !fabric->rules.tables;
    fabric->large = topology->routers > CACHED_ROUTERS;
    fill_tables(fabric, (sm_arbiter)settings->arbiter);
    if (!allocate(fabric, settings->collectives)) {
        destroy(&fabric->base);
        return NULL;
    }
    wire(fabric);
    reset(&fabric->base);
    return &fabric->base;
}

static int64_t flits(const sm_fabric *base, int32_t plane, sm_side side)
{
    return link_at((const sm_floonoc *)base, plane, side)->flits;
}

const sm_fabric_kind sm_floonoc_fabric = {.create = create,
                                          .destroy = destroy,
                                          .reset = reset,
                                          .offer = sm_floonoc_offer,
                                          .open = sm_floonoc_open,
                                          .run = sm_floonoc_run,
                                          .flits = flits,
                                          .standstill = sm_floonoc_standstill};
