/* Questions about a topology. setup.c builds one. */
#include "noc/topology.h"

int32_t sm_virtual_channels(const sm_settings *settings)
{
    if (settings->router != SM_ROUTER_VC) {
        return 1;
    }
    if (settings->virtual_channels != 0) {
        return (int32_t)settings->virtual_channels;
    }
    const bool adaptive_torus =
        settings->noc_topology == SM_TOPOLOGY_TORUS && settings->routing == SM_ROUTING_ADAPTIVE;
    return adaptive_torus ? 4 : 2;
}

int64_t sm_credit_loop_cycles(const sm_settings *settings)
{
    return SM_VC_ROUTER_CYCLES + 2 * settings->link_cycles;
}

double sm_link_rate(const sm_settings *settings)
{
    if (settings->router != SM_ROUTER_VC) {
        return settings->input_fifo_flits == 1 || settings->output_fifo_flits == 1 ? 0.5 : 1;
    }
    const int64_t loop = sm_credit_loop_cycles(settings);
    return (double)sm_min(loop, sm_virtual_channels(settings) * settings->input_fifo_flits) /
           (double)loop;
}

const char *sm_port_name(sm_port port)
{
    static const char *const names[SM_PORT_COUNT] = {"north", "east", "south", "west", "local"};
    return names[port];
}

int32_t sm_topology_router_at(const sm_topology *topology, int64_t row, int64_t col)
{
    const bool inside = row >= 0 && row < topology->height && col >= 0 && col < topology->width;
    return inside ? topology->router_at[row * topology->width + col] : -1;
}

int32_t sm_topology_edge(const sm_topology *topology, sm_port edge, int32_t line)
{
    return topology->routers + (edge >= SM_PORT_SOUTH ? topology->height + topology->width : 0) +
           (sm_port_is_horizontal(edge) ? topology->width : 0) + line;
}

int32_t sm_topology_endpoint(const sm_topology *topology, sm_side side)
{
    const int32_t router = sm_side_router(side);
    const sm_port port = sm_side_port(side);
    if (port == SM_PORT_LOCAL) {
        return router;
    }
    const sm_cell cell = topology->cells[router];
    return sm_topology_edge(topology, port, sm_port_is_vertical(port) ? cell.col : cell.row);
}

sm_side sm_topology_at(const sm_topology *topology, int64_t x, int64_t y)
{
    const int64_t row = topology->height - 1 - y;
    const int32_t here = sm_topology_router_at(topology, row, x);
    if (here >= 0) {
        return sm_side_of(here, SM_PORT_LOCAL);
    }
    for (sm_port port = 0; port < SM_PORT_LOCAL; port++) {
        const int32_t router =
            sm_topology_router_at(topology, row - sm_port_south(port), x - sm_port_east(port));
        const sm_side side = sm_side_of(router, port);
        if (router >= 0 && topology->sides[sm_topology_endpoint(topology, side)] == side) {
            return side;
        }
    }
    return -1;
}

void sm_topology_locate(const sm_topology *topology, sm_side side, int32_t *x, int32_t *y)
{
    const sm_cell cell = topology->cells[sm_side_router(side)];
    *x = cell.col + sm_port_east(sm_side_port(side));
    *y = topology->height - 1 - cell.row - sm_port_south(sm_side_port(side));
}

static sm_port in_order(const sm_topology *topology, sm_routing order, sm_cell at, sm_cell goal)
{
    return sm_dimension_order(
        order, sm_topology_offset(topology, topology->width, at.col, goal.col, at.col % 2 == 0),
        sm_topology_offset(topology, topology->height, at.row, goal.row, at.row % 2 == 0));
}

sm_port sm_topology_route(const sm_topology *topology, int32_t router, sm_side target)
{
    if (sm_side_router(target) == router) {
        return sm_side_port(target);
    }
    const sm_cell at = topology->cells[router];
    const sm_cell goal = topology->cells[sm_side_router(target)];
    return topology->tables != NULL
               ? (sm_port)topology->tables[sm_topology_entry(topology, goal, at)]
               : in_order(topology, topology->routing, at, goal);
}

bool sm_topology_is_paved(const sm_topology *topology, sm_routing order, int32_t from, int32_t to)
{
    if (topology->routers == topology->height * topology->width ||
        sm_max(from, to) < topology->clusters) {
        return true;
    }
    while (from != to && from >= 0) {
        from = sm_topology_step(
            topology, from, in_order(topology, order, topology->cells[from], topology->cells[to]));
    }
    return from == to;
}

/* Whether a flit never turns from the second dimension to the first, the edge ports included. */
static bool keeps_order(const sm_topology *topology, sm_side from, sm_side to)
{
    const sm_cell a = topology->cells[sm_side_router(from)];
    const sm_cell b = topology->cells[sm_side_router(to)];
    const sm_port in = sm_side_port(from);
    const sm_port out = sm_side_port(to);
    if (topology->routing == SM_ROUTING_XY) {
        return sm_port_is_horizontal(out) ? a.row == b.row && !sm_port_is_vertical(in)
                                          : a.col == b.col || !sm_port_is_vertical(in);
    }
    return sm_port_is_vertical(out) ? a.col == b.col && !sm_port_is_horizontal(in)
                                    : a.row == b.row || !sm_port_is_horizontal(in);
}

bool sm_topology_connects(const sm_topology *topology, sm_side from, sm_side to)
{
    if (from == to) {
        return topology->loopback;
    }
    return topology->tables != NULL ||
           ((topology->edge_turns || keeps_order(topology, from, to)) &&
            sm_topology_is_paved(topology, topology->routing, sm_side_router(from),
                                 sm_side_router(to)));
}

static int32_t routers_between(const sm_topology *topology, sm_cell from, sm_cell to)
{
    if (topology->tables != NULL) {
        return topology->table_hops[sm_topology_entry(topology, to, from)];
    }
    return 1 + abs(sm_topology_offset(topology, topology->width, from.col, to.col, true)) +
           abs(sm_topology_offset(topology, topology->height, from.row, to.row, true));
}

int32_t sm_topology_distance(const sm_topology *topology, sm_side from, sm_side to)
{
    return routers_between(topology, topology->cells[sm_side_router(from)],
                           topology->cells[sm_side_router(to)]);
}

static bool talks_to(const sm_topology *topology, int32_t cluster, int32_t port)
{
    return sm_topology_connects(topology, topology->sides[cluster], topology->sides[port]) &&
           sm_topology_connects(topology, topology->sides[port], topology->sides[cluster]);
}

int32_t sm_topology_relay(const sm_topology *topology, int32_t cluster, int32_t port)
{
    if (talks_to(topology, cluster, port)) {
        return cluster;
    }
    const sm_cell own = topology->cells[cluster];
    const sm_cell far = topology->cells[port];
    const int32_t corners[] = {sm_topology_router_at(topology, far.row, own.col),
                               sm_topology_router_at(topology, own.row, far.col)};
    for (size_t i = 0; i < SM_COUNT(corners); i++) {
        if (corners[i] >= 0 && corners[i] < topology->clusters &&
            talks_to(topology, corners[i], port)) {
            return corners[i];
        }
    }
    return -1;
}

int32_t sm_topology_count_hops(const sm_topology *topology, int32_t from, int32_t to)
{
    const int32_t hops = routers_between(topology, topology->cells[from], topology->cells[to]);
    const int32_t cluster = (int32_t)sm_min(from, to);
    const int32_t port = (int32_t)sm_max(from, to);
    /* A relay lies on a shortest way. */
    return hops + (topology->forwards && sm_topology_is_memory(topology, port) &&
                   !talks_to(topology, cluster, port));
}
