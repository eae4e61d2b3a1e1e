/* The network's shape: its routers, links, endpoints, routes and memory ports.
 *
 * The clusters fill a rectangle of a grid of routers. Outer routers, which hold no cluster, may
 * stand round it. The router of a cluster has the cluster's number, and the outer ones follow:
 *
 *             north:0  north:1
 *                |        |
 *      4 ------- 0 ------ 1 -- east:0        4 and 5 are the outer routers west+1
 *      |         |        |
 *      5 ------- 2 ------ 3 -- east:1
 */
#ifndef SM_NOC_TOPOLOGY_H
#define SM_NOC_TOPOLOGY_H

#include <stdlib.h>

#include "base/arith.h"
#include "base/notes.h"
#include "noc/grid.h"

/* The outputs of a router, numbered as in FlooNoC. */
typedef enum {
    SM_PORT_NORTH,
    SM_PORT_EAST,
    SM_PORT_SOUTH,
    SM_PORT_WEST,
    SM_PORT_LOCAL,
    SM_PORT_COUNT
} sm_port;

enum {
    SM_DIRECTIONS = SM_PORT_LOCAL, /* the ports before the local one */
    SM_VC_ROUTER_CYCLES = 3        /* to allocate a channel, to allocate the switch, to cross it */
};

/* Cycles that a flit spends in each router and on the link after it, at zero load. On FlooNoC's
 * routers a lone transfer over R of them takes
 * 2 * R * sm_hop_cycles + the target's latency + sm_transfer_flits - 1. */
static inline int64_t sm_hop_cycles(const sm_settings *settings)
{
    if (settings->router == SM_ROUTER_VC) {
        return SM_VC_ROUTER_CYCLES + settings->link_cycles;
    }
    return settings->output_fifo_flits > 0 ? 2 : 1;
}

/* The channels that share a link, each with an input FIFO of its own. */
int32_t sm_virtual_channels(const sm_settings *settings);

/* In the vc router, from a flit's spending a credit to the first use of that credit again. */
int64_t sm_credit_loop_cycles(const sm_settings *settings);

/* The flits that a link can carry in a cycle: 1, unless its FIFOs are too shallow for that. */
double sm_link_rate(const sm_settings *settings);

/* How many memory ports, and routers, the settings give. For settings that sm_topology_check
 * accepts. */
int64_t sm_memory_port_count(const sm_settings *settings);
int64_t sm_router_count(const sm_settings *settings);

/* The way in which a cluster would like to reach the memory. */
typedef enum {
    /* For data of its own: a port of its row, or of its column; failing that, any that is near. */
    SM_ALONG_ROW,
    SM_ALONG_COL,
    /* For data that it fetches for its whole row, or column. Rows or columns without a port of
     * their own then get different ones as far as there are enough, even if these are far. */
    SM_FOR_ROW,
    SM_FOR_COL,
    SM_HEADING_COUNT
} sm_heading;

/* What comes of all the clusters going to memory with one heading; for SM_FOR_ROW the first of
 * each row, and for SM_FOR_COL the first of each column. */
typedef struct {
    int32_t ports;          /* in use */
    int32_t sharing;        /* the most clusters on one port */
    double mean_hops;       /* routers crossed */
    double forwarded_share; /* of the clusters, which go through a relay: see sm_topology_relay */
} sm_port_use;

/* One side of a router: router * SM_PORT_COUNT + port. It is an endpoint if it is the local port or
 * faces off the edge of the grid. On a torus the endpoint on an edge has a port of its own, beside
 * the link that closes the ring. */
typedef int32_t sm_side;

/* A place on the grid of routers, from its north-west corner. */
typedef struct {
    int16_t row, col;
} sm_cell;

typedef struct {
    int32_t rows, cols, clusters;
    int32_t height, width,
        routers;       /* of the grid, in which cells round the clusters may be empty */
    int32_t endpoints; /* each router's local port, then the north, east, south and west edges */
    int32_t channels;  /* on each link */
    sm_routing routing;
    bool torus;
    bool plain;      /* a mesh of clusters alone, with XY or YX routes */
    bool edge_turns; /* a packet may turn into or out of an edge port, whatever the routing */
    bool loopback;
    bool up_down;  /* the tables hold up-down routes, because shortest ones could deadlock */
    bool forwards; /* some cluster needs a relay to reach one of its memory ports */

    sm_cell *cells;      /* of each endpoint's router, and so of each router */
    sm_side *sides;      /* of each endpoint */
    int32_t *router_at;  /* [row * width + col], or -1 */
    int32_t *neighbours; /* [router * SM_DIRECTIONS + port], or -1 where there is no link */
    /* For noc.routing = shortest, and else NULL: the output to take and the routers left to cross,
     * at sm_topology_entry. */
    uint8_t *tables;
    uint16_t *table_hops;

    int32_t port_count;
    int32_t *ports;        /* the endpoints that are memory ports */
    int32_t *chosen_ports; /* [cluster * SM_HEADING_COUNT + heading] */
    sm_port_use port_use[SM_HEADING_COUNT];
} sm_topology;

/* Refuses a topology in which a cluster or a memory port is out of reach, or packets could
 * deadlock. Takes time in proportion to the mesh, or to its square with tables. Free the topology
 * whatever happens. */
sm_status sm_topology_init(sm_topology *topology, const sm_settings *settings, sm_error *error);
void sm_topology_free(sm_topology *topology);

/* The same verdict, for a caller that needs no topology. Immediate for the paper's kind of mesh. */
sm_status sm_topology_check(const sm_settings *settings, sm_error *error);

/* Says what the network assumes, and which settings it has no use for. With `for_runs` false it
 * leaves out what concerns the memory ports. */
void sm_topology_notes(const sm_topology *topology, const sm_settings *settings, bool for_runs,
                       sm_notes *notes);

static inline sm_side sm_side_of(int32_t router, sm_port port)
{
    return router * SM_PORT_COUNT + (int32_t)port;
}

static inline int32_t sm_side_router(sm_side side)
{
    return side / SM_PORT_COUNT;
}

static inline sm_port sm_side_port(sm_side side)
{
    return (sm_port)(side % SM_PORT_COUNT);
}

/* "north", "east", "south", "west" or "local". */
const char *sm_port_name(sm_port port);

/* For any port but the local one. */
static inline sm_port sm_port_opposite(sm_port port)
{
    return (sm_port)((uint32_t)port ^ 2U);
}

static inline bool sm_port_is_vertical(sm_port port)
{
    return port == SM_PORT_NORTH || port == SM_PORT_SOUTH;
}

static inline bool sm_port_is_horizontal(sm_port port)
{
    return port == SM_PORT_EAST || port == SM_PORT_WEST;
}

/* The steps east, and south, that a flit makes by leaving through a port: -1, 0 or 1. */
static inline int32_t sm_port_east(sm_port port)
{
    return (port == SM_PORT_EAST) - (port == SM_PORT_WEST);
}

static inline int32_t sm_port_south(sm_port port)
{
    return (port == SM_PORT_SOUTH) - (port == SM_PORT_NORTH);
}

/* The router behind any port but the local one, or -1. */
static inline int32_t sm_topology_step(const sm_topology *topology, int32_t router, sm_port port)
{
    return topology->neighbours[router * SM_DIRECTIONS + (int32_t)port];
}

static inline bool sm_topology_has_link(const sm_topology *topology, int32_t router, sm_port port)
{
    return port != SM_PORT_LOCAL && sm_topology_step(topology, router, port) >= 0;
}

/* The row and column of an endpoint's router, counted from the first cluster. */
static inline sm_cell sm_topology_cell(const sm_topology *topology, int32_t endpoint)
{
    const sm_cell cell = topology->cells[endpoint];
    return (sm_cell){(int16_t)(cell.row - topology->cells[0].row),
                     (int16_t)(cell.col - topology->cells[0].col)};
}

/* The router in a cell, or -1 if the cell is empty or off the grid. */
int32_t sm_topology_router_at(const sm_topology *topology, int64_t row, int64_t col);

/* Between the side of an endpoint and its number, which for a cluster is the cluster's. */
int32_t sm_topology_endpoint(const sm_topology *topology, sm_side side);

static inline sm_side sm_topology_side(const sm_topology *topology, int32_t endpoint)
{
    return topology->sides[endpoint];
}

/* The endpoint on an edge, in a row or a column of the grid. */
int32_t sm_topology_edge(const sm_topology *topology, sm_port edge, int32_t line);

static inline bool sm_topology_is_memory(const sm_topology *topology, int32_t endpoint)
{
    return endpoint >= topology->clusters;
}

/* The endpoint at FlooNoC's coordinates, or -1: x grows east and y grows north from the grid's
 * south-west corner, and a coordinate just beyond an edge names the port there. */
sm_side sm_topology_at(const sm_topology *topology, int64_t x, int64_t y);
void sm_topology_locate(const sm_topology *topology, sm_side side, int32_t *x, int32_t *y);

/* ---- Routes ---- */

/* The steps from one place to another along a line of the grid that has `size` places: on a torus
 * the shorter way round, and at half way forwards if `forwards`. */
static inline int32_t sm_topology_offset(const sm_topology *topology, int32_t size, int32_t from,
                                         int32_t to, bool forwards)
{
    const int32_t offset = to - from;
    if (!topology->torus) {
        return offset;
    }
    const int32_t ahead = offset < 0 ? offset + size : offset;
    return 2 * ahead < size + forwards ? ahead : ahead - size;
}

/* The output of dimension-order routing towards a router that lies so far east and south; the
 * local port if both are 0. Any routing but YX takes the row first. */
static inline sm_port sm_dimension_order(sm_routing routing, int32_t east, int32_t south)
{
    if (east != 0 && (south == 0 || routing != SM_ROUTING_YX)) {
        return east > 0 ? SM_PORT_EAST : SM_PORT_WEST;
    }
    if (south != 0) {
        return south > 0 ? SM_PORT_SOUTH : SM_PORT_NORTH;
    }
    return SM_PORT_LOCAL;
}

static inline size_t sm_topology_entry(const sm_topology *topology, sm_cell goal, sm_cell at)
{
    const int32_t width = topology->width;
    return (size_t)(goal.row * width + goal.col) * (size_t)(topology->height * width) +
           (size_t)(at.row * width + at.col);
}

/* The output that `router` gives a flit for the endpoint `target`. Where the vc router has a
 * choice this is one of its routes: XY, and at half way round a ring forwards from even places. */
sm_port sm_topology_route(const sm_topology *topology, int32_t router, sm_side target);

/* A straight stretch of a route: so many routers, `stride` apart, are left by the same port. */
typedef struct {
    sm_port port;
    int32_t routers, stride;
    int32_t next; /* the router that it reaches */
} sm_leg;

/* The first stretch of the way from a router to an endpoint at another router. */
static inline sm_leg sm_topology_leg(const sm_topology *topology, int32_t router, sm_side target)
{
    if (!topology->plain) {
        const sm_port port = sm_topology_route(topology, router, target);
        const int32_t next = sm_topology_step(topology, router, port);
        return (sm_leg){port, 1, next - router, next};
    }
    const sm_cell goal = topology->cells[sm_side_router(target)];
    const int32_t east = goal.col - topology->cells[router].col;
    const int32_t south = goal.row - topology->cells[router].row;
    const sm_port port = sm_dimension_order(topology->routing, east, south);
    const int32_t routers = abs(sm_port_is_vertical(port) ? south : east);
    const int32_t stride = sm_port_south(port) * topology->cols + sm_port_east(port);
    return (sm_leg){port, routers, stride, router + routers * stride};
}

/* Whether the route of XY or YX routing between two routers avoids the empty cells. */
bool sm_topology_is_paved(const sm_topology *topology, sm_routing order, int32_t from, int32_t to);

/* Whether a flit can go from one endpoint to another. Under XY and YX routing FlooNoC's router has
 * no turn from the second dimension back to the first, at the edges too. */
bool sm_topology_connects(const sm_topology *topology, sm_side from, sm_side to);

/* Routers that a flit crosses between two endpoints that connect. */
int32_t sm_topology_distance(const sm_topology *topology, sm_side from, sm_side to);

/* ---- Memory ports ---- */

/* The endpoint of the memory port that a cluster uses. */
static inline int32_t sm_topology_memory_port(const sm_topology *topology, int32_t cluster,
                                              sm_heading heading)
{
    return topology->chosen_ports[cluster * SM_HEADING_COUNT + (int32_t)heading];
}

/* The cluster that talks to a memory port on behalf of `cluster`: that one itself if requests and
 * answers both have a route, or else one in line with the port. -1 if there is none. */
int32_t sm_topology_relay(const sm_topology *topology, int32_t cluster, int32_t port);

/* sm_topology_hops for any topology. */
int32_t sm_topology_count_hops(const sm_topology *topology, int32_t from, int32_t to);

/* Routers that data crosses from one endpoint to another, by their numbers. It crosses a relay's
 * router twice. */
static inline int32_t sm_topology_hops(const sm_topology *topology, int32_t from, int32_t to)
{
    if (!topology->plain || topology->forwards) {
        return sm_topology_count_hops(topology, from, to);
    }
    const sm_cell a = topology->cells[from];
    const sm_cell b = topology->cells[to];
    return 1 + abs(a.row - b.row) + abs(a.col - b.col);
}

#endif
