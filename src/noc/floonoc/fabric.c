#include <stdlib.h>
#include <string.h>

#include "base/pages.h"
#include "noc/floonoc/fabric_state.h"

enum {
    CACHED_ROUTERS = 1024 /* up to so many, prefetching costs more than it saves */
};

/* The first input that asks, going round from `start`. */
static uint32_t first_request(uint32_t requests, uint32_t start)
{
    uint32_t input = start % SM_PORT_COUNT;
    while ((requests >> input & 1) == 0) {
        input = (input + 1) % SM_PORT_COUNT;
    }
    return input;
}

static uint8_t choose(sm_arbiter arbiter, uint32_t pointer, uint32_t requests)
{
    if (arbiter == SM_ARBITER_ROUND_ROBIN) {
        const uint32_t winner = first_request(requests, pointer);
        return (uint8_t)(winner + 8 * ((winner + 1) % SM_PORT_COUNT));
    }
    /* FlooNoC's tree prefers the least input XOR pointer, and its pointer ignores the winner. */
    uint32_t distance = 0;
    while ((requests >> (distance ^ pointer) & 1) == 0) {
        distance++;
    }
    return (uint8_t)((distance ^ pointer) + 8 * first_request(requests, pointer + 1));
}

static void set_rules(sm_floonoc *fabric, const sm_settings *settings)
{
    const uint32_t in = (uint32_t)settings->input_fifo_flits;
    const uint32_t out = (uint32_t)settings->output_fifo_flits;
    const int32_t gap = sm_flit_gap(settings);
    fabric->rules = (sm_rules){.shapes = {[SM_LINK_INNER] = {in + out, 1 + (out > 0), gap},
                                          [SM_LINK_EJECT] = {out, out > 0, gap},
                                          [SM_LINK_INJECT] = {in, 1, in == 1 ? 2 : 1}},
                               .entry_gap = out == 1 ? 2 : 1,
                               .exit_gap = in == 1 ? 2 : 1,
                               .tight = in == 2 && (out == 0 || out == 2),
                               .tables = fabric->topology->tables != NULL,
                               .both_lanes = fabric->client.both_lanes};
    while (1U << fabric->rules.ring_bits < in + out) {
        fabric->rules.ring_bits++;
    }
    for (uint32_t pointer = 0; pointer < SM_PORT_COUNT; pointer++) {
        for (uint32_t requests = 1; requests < 1U << SM_PORT_COUNT; requests++) {
            fabric->choices[pointer][requests] =
                choose((sm_arbiter)settings->arbiter, pointer, requests);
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

static sm_fabric_place place_of(const sm_topology *topology, sm_side side)
{
    const sm_cell cell = topology->cells[sm_side_router(side)];
    return (sm_fabric_place){(uint8_t)cell.row, (uint8_t)cell.col, (uint8_t)sm_side_port(side)};
}

static uint32_t output_of(const sm_topology *topology, int32_t plane, sm_side side)
{
    return (uint32_t)(plane * topology->routers * SM_PORT_COUNT + side);
}

static sm_link idle_link(sm_link_kind kind, uint32_t far)
{
    return (sm_link){.wake = SM_NEVER, .far = far, .kind = (uint8_t)kind};
}

static sm_link link_into(const sm_topology *topology, sm_link_kind kind, int32_t plane,
                         sm_side input)
{
    const sm_fabric_place place = place_of(topology, input);
    sm_link link = idle_link(kind, output_of(topology, plane, input - place.port));
    link.far_row = place.row;
    link.far_col = place.col;
    link.far_port = place.port;
    return link;
}

static void wire_plane(sm_floonoc *fabric, int32_t plane)
{
    const sm_topology *topology = fabric->topology;
    for (int32_t router = 0; router < topology->routers; router++) {
        for (sm_port port = 0; port < SM_PORT_LOCAL; port++) {
            sm_link *link = &fabric->links[output_of(topology, plane, sm_side_of(router, port))];
            if (sm_topology_has_link(topology, router, port)) {
                const int32_t far = sm_topology_step(topology, router, port);
                *link = link_into(topology, SM_LINK_INNER, plane,
                                  sm_side_of(far, sm_port_opposite(port)));
            } else {
                *link = idle_link(SM_LINK_EJECT, 0);
            }
        }
    }
    for (int32_t endpoint = 0; endpoint < topology->endpoints; endpoint++) {
        const sm_side side = sm_topology_side(topology, endpoint);
        const uint32_t terminal = (uint32_t)(plane * topology->endpoints + endpoint);
        const uint32_t sink = output_of(topology, plane, side);
        fabric->places[endpoint] = place_of(topology, side);
        fabric->terminals[terminal] = (sm_terminal){.sink = sink};
        fabric->links[sink] = idle_link(SM_LINK_EJECT, terminal);
        fabric->links[fabric->first_source + terminal] =
            link_into(topology, SM_LINK_INJECT, plane, side);
    }
}

static void destroy(sm_fabric *base)
{
    sm_floonoc *fabric = (sm_floonoc *)base;
    sm_wheel_free(&fabric->wheel);
    free(fabric->links);
    free(fabric->credits);
    free(fabric->origins);
    free(fabric->jobs);
    free(fabric->cruisers);
    free(fabric->hopefuls);
    free(fabric->terminals);
    free(fabric->places);
    free(fabric->packets);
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
    set_rules(fabric, settings);
    const uint32_t terminals = (uint32_t)(client->planes * topology->endpoints);
    fabric->first_source = output_of(topology, client->planes, 0);
    fabric->link_count = fabric->first_source + terminals;
    const size_t links = fabric->link_count;
    _Static_assert(sizeof(sm_link) == 128, "a link fills two cache lines");
    fabric->links = sm_pages_alloc(links, sizeof(sm_link));
    fabric->credits = calloc(links << fabric->rules.ring_bits, sizeof(sm_cycles));
    fabric->origins = calloc(links, sizeof(sm_cycles));
    fabric->jobs = calloc(2 * links, sizeof(uint32_t));
    fabric->cruisers = calloc(links, sizeof(uint32_t));
    fabric->hopefuls = calloc(terminals, sizeof(uint32_t));
    fabric->terminals = calloc(terminals, sizeof(sm_terminal));
    fabric->places = calloc((size_t)topology->endpoints, sizeof(sm_fabric_place));
    if (fabric->links == NULL || fabric->credits == NULL || fabric->origins == NULL ||
        fabric->jobs == NULL || fabric->cruisers == NULL || fabric->hopefuls == NULL ||
        fabric->terminals == NULL || fabric->places == NULL) {
        destroy(&fabric->base);
        return NULL;
    }
    for (int32_t plane = 0; plane < client->planes; plane++) {
        wire_plane(fabric, plane);
    }
    return &fabric->base;
}

static void reset(sm_fabric *base)
{
    sm_floonoc *fabric = (sm_floonoc *)base;
    for (size_t link = 0; link < fabric->link_count; link++) {
        /* Only the rings in use, so that the memory of the others stays untouched. */
        if (fabric->links[link].flits > 0) {
            memset(fabric->credits + (link << fabric->rules.ring_bits), 0,
                   sizeof(sm_cycles) << fabric->rules.ring_bits);
        }
    }
    for (int32_t plane = 0; plane < fabric->client.planes; plane++) {
        wire_plane(fabric, plane);
    }
    sm_wheel_free(&fabric->wheel);
    free(fabric->packets);
    fabric->packets = NULL;
    fabric->packet_capacity = 0;
    fabric->unused_packet = 0;
    fabric->job_count = 0;
    fabric->hopeful_count = 0;
    fabric->failed = false;
}

bool sm_fabric_grow_packets(sm_floonoc *fabric)
{
    const uint32_t old = fabric->packet_capacity;
    const uint32_t capacity = old > 0 ? 2 * old : 64;
    sm_packet *packets =
        capacity > old ? realloc(fabric->packets, capacity * sizeof *packets) : NULL;
    if (packets == NULL) {
        fabric->failed = true;
        return false;
    }
    for (uint32_t packet = capacity - 1; packet > 0 && packet >= old; packet--) {
        packets[packet].next = fabric->unused_packet;
        fabric->unused_packet = packet;
    }
    fabric->packets = packets;
    fabric->packet_capacity = capacity;
    return true;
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
                                          .flits = flits};
