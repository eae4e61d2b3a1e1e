/* Building the routers with virtual channels, and their clock. */
#include <string.h>

#include "base/random.h"
#include "noc/vc/state.h"

static uint32_t router_index(const sm_vc *vc, int32_t plane, int32_t router)
{
    return (uint32_t)(1 + plane * vc->topology->routers + router);
}

static uint32_t first_channel(const sm_vc *vc, uint32_t router, uint32_t port)
{
    return (router << SM_VC_PORT_BITS | port) << vc->channel_bits;
}

static uint8_t port_of_endpoint(const sm_topology *topology, sm_side side)
{
    const sm_port port = sm_side_port(side);
    if (!sm_topology_has_link(topology, sm_side_router(side), port)) {
        return (uint8_t)port;
    }
    return sm_port_is_vertical(port) ? SM_VC_VERTICAL_EDGE : SM_VC_HORIZONTAL_EDGE;
}

static void wire_plane(sm_vc *vc, int32_t plane)
{
    const sm_topology *topology = vc->topology;
    for (int32_t i = 0; i < topology->routers; i++) {
        sm_vc_router *router = &vc->routers[router_index(vc, plane, i)];
        *router = (sm_vc_router){.cell = topology->cells[i]};
        for (sm_port port = 0; port < SM_PORT_LOCAL; port++) {
            const int32_t next = sm_topology_step(topology, i, port);
            if (next >= 0) {
                router->linked |= (uint8_t)(1U << port);
                router->far[port] =
                    first_channel(vc, router_index(vc, plane, next), sm_port_opposite(port));
            }
        }
    }
    for (int32_t endpoint = 0; endpoint < topology->endpoints; endpoint++) {
        const uint32_t terminal = (uint32_t)(plane * topology->endpoints + endpoint);
        const uint32_t router = router_index(vc, plane, sm_side_router(topology->sides[endpoint]));
        const uint8_t port = port_of_endpoint(topology, topology->sides[endpoint]);
        vc->terminals[terminal] = (sm_vc_terminal){.input = first_channel(vc, router, port),
                                                   .port = port,
                                                   .random = sm_stream_start(~vc->seed, terminal)};
        vc->routers[router].far[port] =
            first_channel(vc, (uint32_t)vc->router_count, 0) + (terminal << vc->channel_bits);
    }
}

static void wire(sm_vc *vc)
{
    for (int32_t plane = 0; plane < vc->client.planes; plane++) {
        wire_plane(vc, plane);
    }
}

static void forget_traffic(sm_vc *vc)
{
    free(vc->packets.records);
    free(vc->shipments.records);
    sm_heap_free(&vc->sleepers);
    vc->packets = (sm_vc_pool){0};
    vc->shipments = (sm_vc_pool){0};
}

static void destroy(sm_fabric *fabric)
{
    sm_vc *vc = (sm_vc *)fabric;
    forget_traffic(vc);
    for (size_t i = 0; vc->landings != NULL && i <= vc->landing_mask; i++) {
        free(vc->landings[i].flits);
        free(vc->landings[i].credits);
    }
    free(vc->landings);
    free(vc->routers);
    free(vc->channels);
    free(vc->terminals);
    free(vc->busy_routers);
    free(vc->busy_sources);
    free(vc->open_gates);
    free(vc);
}

static bool allocate(sm_vc *vc)
{
    const size_t links = vc->router_count * SM_DIRECTIONS + vc->terminal_count;
    vc->routers = calloc(vc->router_count, sizeof *vc->routers);
    vc->channels = calloc(vc->channel_count, sizeof *vc->channels);
    vc->terminals = calloc(vc->terminal_count, sizeof *vc->terminals);
    vc->busy_routers = calloc(sm_vc_words(vc->router_count), sizeof(uint64_t));
    vc->busy_sources = calloc(sm_vc_words(vc->terminal_count), sizeof(uint64_t));
    vc->open_gates = calloc(vc->terminal_count, sizeof(int32_t));
    vc->landings = calloc(vc->landing_mask + 1, sizeof *vc->landings);
    bool made = vc->routers != NULL && vc->channels != NULL && vc->terminals != NULL &&
                vc->busy_routers != NULL && vc->busy_sources != NULL && vc->open_gates != NULL &&
                vc->landings != NULL;
    for (size_t i = 0; made && i <= vc->landing_mask; i++) {
        vc->landings[i].flits = calloc(links, sizeof(sm_vc_flit));
        vc->landings[i].credits = calloc(links + vc->terminal_count, sizeof(uint32_t));
        made = vc->landings[i].flits != NULL && vc->landings[i].credits != NULL;
    }
    return made;
}

static sm_fabric *create(const sm_settings *settings, const sm_topology *topology,
                         const sm_fabric_client *client)
{
    sm_vc *vc = malloc(sizeof *vc);
    if (vc == NULL) {
        return NULL;
    }
    *vc = (sm_vc){.topology = topology,
                  .client = *client,
                  .seed = (uint64_t)settings->seed,
                  .depth = (uint32_t)settings->input_fifo_flits,
                  .link_cycles = (uint32_t)settings->link_cycles,
                  .router_count = 1 + (size_t)client->planes * (size_t)topology->routers,
                  .terminal_count = (size_t)client->planes * (size_t)topology->endpoints};
    while (1 << vc->channel_bits < topology->channels) {
        vc->channel_bits++;
    }
    while (vc->landing_mask < SM_VC_EJECT_LOOP_CYCLES + vc->link_cycles) {
        vc->landing_mask = 2 * vc->landing_mask + 1;
    }
    vc->channel_count = (vc->router_count * SM_VC_PORTS + vc->terminal_count) << vc->channel_bits;
    if (!allocate(vc)) {
        destroy(&vc->base);
        return NULL;
    }
    wire(vc);
    return &vc->base;
}

static void reset(sm_fabric *fabric)
{
    sm_vc *vc = (sm_vc *)fabric;
    forget_traffic(vc);
    wire(vc);
    memset(vc->channels, 0, vc->channel_count * sizeof *vc->channels);
    memset(vc->busy_routers, 0, sm_vc_words(vc->router_count) * sizeof(uint64_t));
    memset(vc->busy_sources, 0, sm_vc_words(vc->terminal_count) * sizeof(uint64_t));
    for (size_t i = 0; i <= vc->landing_mask; i++) {
        vc->landings[i].flit_count = 0;
        vc->landings[i].credit_count = 0;
    }
    vc->now = 0;
    vc->quiet_from = 0;
    vc->open_gate_count = 0;
    vc->failed = false;
}

/* The sources run a cycle behind the routers, so that an offer can still be made in the cycle that
 * the fabric has reached. A busy router or source keeps `quiet_from` ahead of the clock. */
static bool run(sm_fabric *fabric)
{
    sm_vc *vc = (sm_vc *)fabric;
    sm_vc_run_gates(vc);
    while (!vc->failed) {
        const sm_cycles next =
            vc->now < vc->quiet_from ? vc->now : sm_max(vc->now, sm_heap_next(&vc->sleepers));
        if (next >= fabric->limit) {
            break;
        }
        vc->now = next;
        sm_vc_run_sources(vc);
        vc->now++;
        sm_vc_run_routers(vc);
        sm_vc_run_gates(vc);
    }
    return !vc->failed;
}

static int64_t flits(const sm_fabric *fabric, int32_t plane, sm_side side)
{
    const sm_vc *vc = (const sm_vc *)fabric;
    return vc->routers[router_index(vc, plane, sm_side_router(side))].flits[sm_side_port(side)];
}

const sm_fabric_kind sm_vc_fabric = {.create = create,
                                     .destroy = destroy,
                                     .reset = reset,
                                     .offer = sm_vc_offer,
                                     .open = sm_vc_open,
                                     .run = run,
                                     .flits = flits};
