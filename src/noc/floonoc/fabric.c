#include <stdlib.h>
#include <string.h>

#include "noc/collective.h"
#include "noc/floonoc/fork.h"
#include "noc/floonoc/run.h"
#include "noc/floonoc/standstill.h"

enum {
    JOBS_PER_LINK = 3,
    UNIT_FIFO_FLITS = 2,  /* before the arithmetic, and again after it */
    CACHED_ROUTERS = 1024 /* up to so many, prefetching costs more than it saves */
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

static uint8_t choose(sm_arbiter arbiter, uint32_t pointer, uint32_t requests)
{
    if (arbiter == SM_ARBITER_ROUND_ROBIN) {
        const uint32_t winner = first_from(requests, pointer);
        return (uint8_t)(winner + 8 * ((winner + 1) % SM_INPUT_COUNT));
    }
    /* FlooNoC's tree prefers the least input XOR pointer, and its pointer ignores the winner. */
    uint32_t distance = 0;
    while ((requests >> (distance ^ pointer) & 1) == 0) {
        distance++;
    }
    return (uint8_t)((distance ^ pointer) + 8 * first_from(requests, pointer + 1));
}

static void fill_tables(sm_floonoc *fabric, sm_arbiter arbiter)
{
    for (uint32_t pointer = 0; pointer < SM_INPUT_COUNT; pointer++) {
        for (uint32_t requests = 1; requests < 1U << SM_INPUT_COUNT; requests++) {
            fabric->choices[pointer][requests] = choose(arbiter, pointer, requests);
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

static uint32_t bits_for(int32_t slots)
{
    uint32_t bits = 0;
    while (1 << bits < slots) {
        bits++;
    }
    return bits;
}

/* A FIFO adds a cycle to the way of a flit, and to that of its credit. */
static sm_link_shape shape_of_fifos(int32_t first, int32_t last, int32_t gap, uint32_t ring_bits)
{
    const int32_t latency = (first > 0) + (last > 0);
    return (sm_link_shape){.capacity = first + last,
                           .latency = latency,
                           .credit_latency = latency,
                           .gap = gap,
                           .entry_delay = first == 1,
                           .exit_gap = last == 1 ? 2 : 1,
                           .ring_mask = (1U << ring_bits) - 1};
}

static void set_shapes(sm_floonoc *fabric, const sm_settings *settings)
{
    const int32_t in = (int32_t)settings->input_fifo_flits;
    const int32_t out = (int32_t)settings->output_fifo_flits;
    const int32_t gap = sm_flit_gap(settings);
    const int32_t stages = (int32_t)settings->reduction_latency_cycles + 2 * UNIT_FIFO_FLITS;
    const uint32_t bits = bits_for(in + out);
    fabric->ring_bits = bits;
    fabric->tight = in == 2 && (out == 0 || out == 2);
    fabric->streams = gap == 1;
    fabric->shapes[SM_LINK_INNER] = shape_of_fifos(out, in, gap, bits);
    fabric->shapes[SM_LINK_EJECT] = shape_of_fifos(out, 0, gap, bits);
    fabric->shapes[SM_LINK_INJECT] = shape_of_fifos(0, in, in == 1 ? 2 : 1, bits);
    fabric->shapes[SM_LINK_UNIT] =
        shape_of_fifos(UNIT_FIFO_FLITS, stages - UNIT_FIFO_FLITS, 1, bits_for(stages));
    fabric->shapes[SM_LINK_UNIT].latency = (int32_t)sm_reduction_stage_cycles(settings);
    fabric->unit_stride = 1U << sm_max(0, (int64_t)bits_for(stages) - bits);
}

static uint32_t output_of(const sm_topology *topology, int32_t plane, sm_side side)
{
    return (uint32_t)(plane * topology->routers * SM_PORT_COUNT + side);
}

static sm_link idle_link(sm_link_kind kind, sm_port port, uint32_t far)
{
    /* `free` is early enough for a flit to enter in cycle 0. */
    return (sm_link){
        .wake = SM_NEVER, .free = -1, .far = far, .kind = (uint8_t)kind, .port = (uint8_t)port};
}

/* Makes link `id` one that ends at an input of a router. */
static void lead_into(const sm_floonoc *fabric, uint32_t id, sm_link link, int32_t plane,
                      int32_t router, uint32_t input)
{
    link.far = output_of(fabric->topology, plane, sm_side_of(router, 0));
    link.far_row = (uint8_t)fabric->topology->cells[router].row;
    link.far_col = (uint8_t)fabric->topology->cells[router].col;
    link.far_port = (uint8_t)input;
    fabric->links[id] = link;
    if (input != SM_INPUT_UNIT) {
        fabric->feeders[link.far + input] = id;
    }
}

static void wire_router(const sm_floonoc *fabric, int32_t plane, int32_t router)
{
    const sm_topology *topology = fabric->topology;
    const uint32_t first = output_of(topology, plane, sm_side_of(router, 0));
    for (sm_port port = 0; port < SM_PORT_COUNT; port++) {
        if (sm_topology_has_link(topology, router, port)) {
            lead_into(fabric, first + port, idle_link(SM_LINK_INNER, port, 0), plane,
                      sm_topology_step(topology, router, port), sm_port_opposite(port));
        } else {
            fabric->links[first + port] = idle_link(SM_LINK_EJECT, port, 0);
        }
    }
    if (fabric->mergers != NULL) {
        fabric->mergers[first / SM_PORT_COUNT] = (sm_merger){.alarm = SM_NEVER};
        lead_into(fabric, sm_unit_of(fabric, first), idle_link(SM_LINK_UNIT, 0, 0), plane, router,
                  SM_INPUT_UNIT);
    }
}

static void wire_endpoint(const sm_floonoc *fabric, int32_t plane, int32_t endpoint)
{
    const sm_topology *topology = fabric->topology;
    const sm_side side = sm_topology_side(topology, endpoint);
    const uint32_t terminal = (uint32_t)(plane * topology->endpoints + endpoint);
    const uint32_t source = fabric->first_source + terminal * SM_SOURCE_LINKS;
    if (side < 0) { /* an edge beside an empty cell */
        return;
    }
    fabric->terminals[terminal] = (sm_terminal){.sink = output_of(topology, plane, side)};
    fabric->links[output_of(topology, plane, side)].far = terminal;
    lead_into(fabric, source, idle_link(SM_LINK_INJECT, 0, 0), plane, sm_side_router(side),
              sm_side_port(side));
    for (uint32_t lane = SM_LANE_WRITE; lane <= SM_LANE_READ; lane++) {
        fabric->links[source + lane] = idle_link(SM_LINK_LANE, 0, source);
        fabric->links[source + lane].far_port = (uint8_t)lane;
        fabric->feeders[source + lane] = source + lane;
    }
}

static void wire(const sm_floonoc *fabric)
{
    for (int32_t plane = 0; plane < fabric->client.planes; plane++) {
        for (int32_t router = 0; router < fabric->topology->routers; router++) {
            wire_router(fabric, plane, router);
        }
        for (int32_t endpoint = 0; endpoint < fabric->topology->endpoints; endpoint++) {
            wire_endpoint(fabric, plane, endpoint);
        }
    }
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
    fabric->job_count = 0;
    fabric->failed = false;
}

static void destroy(sm_fabric *base)
{
    sm_floonoc *fabric = (sm_floonoc *)base;
    free_traffic(fabric);
    free(fabric->links);
    free(fabric->slots);
    free(fabric->feeders);
    free(fabric->origins);
    free(fabric->movers);
    free(fabric->mergers);
    free(fabric->terminals);
    free(fabric->jobs);
    free(fabric);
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
    fabric->large = topology->routers > CACHED_ROUTERS;
    set_shapes(fabric, settings);
    fill_tables(fabric, (sm_arbiter)settings->arbiter);
    const uint32_t terminals = (uint32_t)(client->planes * topology->endpoints);
    const uint32_t units =
        settings->collectives ? (uint32_t)(client->planes * topology->routers) : 0;
    fabric->first_source = output_of(topology, client->planes, 0);
    fabric->first_unit = fabric->first_source + terminals * SM_SOURCE_LINKS;
    fabric->link_count = fabric->first_unit + units * fabric->unit_stride;
    const size_t links = fabric->link_count;
    _Static_assert(sizeof(sm_link) == SM_CACHE_LINE_BYTES, "a link fills a cache line");
    fabric->links = sm_pages_calloc(links, sizeof(sm_link));
    fabric->slots = sm_pages_calloc(links << fabric->ring_bits, sizeof(sm_slot));
    fabric->feeders = calloc(links, sizeof(uint32_t));
    fabric->origins = calloc(links, sizeof(sm_cycles));
    fabric->movers = calloc(links, sizeof(sm_mover));
    fabric->mergers = units > 0 ? calloc(units, sizeof(sm_merger)) : NULL;
    fabric->terminals = calloc(terminals, sizeof(sm_terminal));
    fabric->jobs = calloc(JOBS_PER_LINK * links, sizeof(sm_job));
    if (fabric->links == NULL || fabric->slots == NULL || fabric->feeders == NULL ||
        fabric->origins == NULL || fabric->movers == NULL ||
        (units > 0 && fabric->mergers == NULL) || fabric->terminals == NULL ||
        fabric->jobs == NULL) {
        destroy(&fabric->base);
        return NULL;
    }
    wire(fabric);
    return &fabric->base;
}

static void reset(sm_fabric *base)
{
    sm_floonoc *fabric = (sm_floonoc *)base;
    for (size_t id = 0; id < fabric->link_count; id++) {
        if (fabric->links[id].flits > 0) {
            memset(fabric->slots + (id << fabric->ring_bits), 0,
                   (fabric->shapes[fabric->links[id].kind].ring_mask + 1) * sizeof(sm_slot));
        }
    }
    if (fabric->mergers != NULL) {
        memset(fabric->movers, 0, fabric->link_count * sizeof(sm_mover));
    }
    free_traffic(fabric);
    wire(fabric);
}

static int64_t flits(const sm_fabric *base, int32_t plane, sm_side side)
{
    const sm_floonoc *fabric = (const sm_floonoc *)base;
    return fabric->links[output_of(fabric->topology, plane, side)].flits;
}

const sm_fabric_kind sm_floonoc_fabric = {.create = create,
                                          .destroy = destroy,
                                          .reset = reset,
                                          .offer = sm_floonoc_offer,
                                          .open = sm_floonoc_open,
                                          .run = sm_floonoc_run,
                                          .flits = flits,
                                          .standstill = sm_floonoc_standstill};
