#include "noc/routing.h"

#include <string.h>

static const sm_port PREFERENCE[SM_DIRECTIONS] = {SM_PORT_EAST, SM_PORT_WEST, SM_PORT_NORTH,
                                                  SM_PORT_SOUTH};

/* The routes to one goal. Each array has an element for each router. */
typedef struct {
    sm_topology *topology;
    int32_t *hops;  /* routers left to cross; 0 until known */
    int32_t *queue; /* the routers in the order in which the search found them */
    int32_t *ranks; /* 0 for the root; or NULL if a route may take any link */
    int32_t *by_rank;
} router_search;

static size_t entry_of(const sm_topology *topology, int32_t goal, int32_t router)
{
    return sm_topology_entry(topology, topology->cells[goal], topology->cells[router]);
}

static bool leads_down(const router_search *s, int32_t from, int32_t to)
{
    return s->ranks == NULL || s->ranks[from] < s->ranks[to];
}

/* Gives a router the output to its neighbour that is nearest to the goal, below it or above it. */
static void take_best(const router_search *s, int32_t goal, int32_t router, bool down)
{
    sm_topology *topology = s->topology;
    int32_t best = INT32_MAX;
    for (size_t i = 0; i < SM_DIRECTIONS; i++) {
        const int32_t next = sm_topology_step(topology, router, PREFERENCE[i]);
        if (next >= 0 && leads_down(s, router, next) == down && s->hops[next] > 0 &&
            s->hops[next] < best) {
            best = s->hops[next];
            topology->tables[entry_of(topology, goal, router)] = (uint8_t)PREFERENCE[i];
        }
    }
    s->hops[router] = best + 1;
}

/* A breadth-first search back from the goal finds the routers that reach it by going down. They
 * must go down, because a table does not know how a packet came. All others go up. Returns the sum
 * of the routes' lengths. */
static int64_t route_to(const router_search *s, int32_t goal)
{
    sm_topology *topology = s->topology;
    memset(s->hops, 0, (size_t)topology->routers * sizeof *s->hops);
    topology->tables[entry_of(topology, goal, goal)] = SM_PORT_LOCAL;
    s->hops[goal] = 1;
    s->queue[0] = goal;
    for (int32_t head = 0, count = 1; head < count; head++) {
        for (size_t i = 0; i < SM_DIRECTIONS; i++) {
            const int32_t before = sm_topology_step(topology, s->queue[head], PREFERENCE[i]);
            if (before >= 0 && s->hops[before] == 0 && leads_down(s, before, s->queue[head])) {
                take_best(s, goal, before, true);
                s->queue[count++] = before;
            }
        }
    }
    int64_t total = 0;
    for (int32_t i = 0; i < topology->routers; i++) {
        const int32_t router = s->ranks != NULL ? s->by_rank[i] : i;
        if (s->hops[router] == 0) {
            take_best(s, goal, router, false);
        }
        topology->table_hops[entry_of(topology, goal, router)] = (uint16_t)s->hops[router];
        total += s->hops[router];
    }
    return total;
}

/* With no root, -1, the routes are the shortest. */
static int64_t route_all(sm_topology *topology, int32_t *scratch, int32_t root)
{
    const size_t routers = (size_t)topology->routers;
    router_search s = {topology, scratch, scratch + routers, NULL, scratch + 2 * routers};
    if (root >= 0) {
        (void)route_to(&s, root);
        memcpy(s.by_rank, s.queue, routers * sizeof *s.queue);
        s.ranks = scratch + 3 * routers;
        for (int32_t rank = 0; rank < topology->routers; rank++) {
            s.ranks[s.by_rank[rank]] = rank;
        }
    }
    int64_t total = 0;
    for (int32_t goal = 0; goal < topology->routers; goal++) {
        total += route_to(&s, goal);
    }
    return total;
}

static int32_t *new_scratch(const sm_topology *topology)
{
    return calloc((size_t)topology->routers, 4 * sizeof(int32_t));
}

sm_status sm_routing_shortest(sm_topology *topology, sm_error *error)
{
    const int32_t cells = topology->height * topology->width;
    if (cells > SM_MAX_TABLE_ROUTERS) {
        return SM_REFUSE(error, "noc.routing is shortest on %d clusters; expected %d at most",
                         cells, SM_MAX_TABLE_ROUTERS);
    }
    topology->tables = calloc((size_t)cells, (size_t)cells);
    topology->table_hops = calloc((size_t)cells, (size_t)cells * sizeof(uint16_t));
    int32_t *scratch = new_scratch(topology);
    const bool made = topology->tables != NULL && topology->table_hops != NULL && scratch != NULL;
    if (made) {
        (void)route_all(topology, scratch, -1);
    }
    free(scratch);
    return made ? SM_OK : SM_NO_MEMORY(error);
}

sm_status sm_routing_up_down(sm_topology *topology, sm_error *error)
{
    int32_t *scratch = new_scratch(topology);
    if (scratch == NULL) {
        return SM_NO_MEMORY(error);
    }
    const int32_t corners[] = {0, topology->cols - 1, topology->clusters - topology->cols,
                               topology->clusters - 1};
    int32_t root = 0;
    int64_t least = INT64_MAX;
    for (size_t i = 0; i < SM_COUNT(corners); i++) {
        const int64_t total = route_all(topology, scratch, corners[i]);
        if (total < least) {
            least = total;
            root = corners[i];
        }
    }
    (void)route_all(topology, scratch, root);
    topology->up_down = true;
    free(scratch);
    return SM_OK;
}

static uint16_t turn_bit(sm_port port, int32_t class)
{
    return (uint16_t)(1U << ((int32_t)port * SM_MAX_CLASSES + class));
}

static void turns_of_tables(const sm_topology *topology, uint16_t *turns)
{
    for (int32_t goal = 0; goal < topology->routers; goal++) {
        for (int32_t router = 0; router < topology->routers; router++) {
            if (router == goal) {
                continue;
            }
            const sm_port port = topology->tables[entry_of(topology, goal, router)];
            const int32_t next = sm_topology_step(topology, router, port);
            if (next != goal) {
                turns[router * SM_DIRECTIONS + (int32_t)port] |=
                    turn_bit(topology->tables[entry_of(topology, goal, next)], 0);
            }
        }
    }
}

/* For each place of a ring, as bits, the classes in which a packet leaves it by `port` and goes
 * straight on at the next. Of the trips from a place, the longest in each class covers the rest. */
static void find_straights(const sm_topology *topology, sm_routing order, sm_port port,
                           uint8_t straights[SM_MAX_GRID_SIDE])
{
    const bool rows = sm_port_is_vertical(port);
    const int32_t size = rows ? topology->height : topology->width;
    const int32_t step = sm_port_east(port) + sm_port_south(port);
    memset(straights, topology->torus ? 0 : 1 << sm_routing_class(topology, order, rows, 0, 0),
           SM_MAX_GRID_SIDE);
    for (int32_t from = 0; topology->torus && from < size; from++) {
        uint32_t classes = 0;
        for (int32_t steps = size / 2; steps >= 2; steps--) {
            const int32_t to = (from + size + step * steps) % size;
            classes |= 1U << sm_routing_class(topology, order, rows, from, to);
            straights[(to + size - 2 * step) % size] |= (uint8_t)classes;
        }
    }
}

/* A packet goes straight on in its class, or from the first dimension into any class of the second.
 */
static void turns_of_order(const sm_topology *topology, sm_routing order, sm_port port,
                           uint16_t *turns)
{
    const bool rows = sm_port_is_vertical(port);
    const int32_t own[] = {sm_routing_class(topology, order, rows, 0, 1),
                           sm_routing_class(topology, order, rows, 1, 0)};
    uint16_t corners = 0;
    for (size_t i = 0; rows == (order == SM_ROUTING_YX) && i < SM_COUNT(own); i++) {
        corners |= turn_bit(rows ? SM_PORT_EAST : SM_PORT_NORTH, own[i]) |
                   turn_bit(rows ? SM_PORT_WEST : SM_PORT_SOUTH, own[i]);
    }
    uint8_t straights[SM_MAX_GRID_SIDE];
    find_straights(topology, order, port, straights);
    const int32_t classes = sm_routing_classes(topology);
    for (int32_t router = 0; router < topology->routers; router++) {
        const sm_cell cell = topology->cells[router];
        for (size_t i = 0; i < SM_COUNT(own); i++) {
            const bool straight = (straights[rows ? cell.row : cell.col] >> own[i] & 1) != 0;
            turns[(router * SM_DIRECTIONS + (int32_t)port) * classes + own[i]] |=
                corners | (straight ? turn_bit(port, own[i]) : 0);
        }
    }
}

uint16_t *sm_routing_turns(const sm_topology *topology)
{
    uint16_t *turns = calloc((size_t)topology->routers * SM_DIRECTIONS,
                             (size_t)sm_routing_classes(topology) * sizeof *turns);
    if (turns != NULL && topology->tables != NULL) {
        turns_of_tables(topology, turns);
        return turns;
    }
    for (sm_port port = 0; turns != NULL && port < SM_PORT_LOCAL; port++) {
        if (topology->routing != SM_ROUTING_YX) {
            turns_of_order(topology, SM_ROUTING_XY, port, turns);
        }
        if (topology->routing != SM_ROUTING_XY) {
            turns_of_order(topology, SM_ROUTING_YX, port, turns);
        }
    }
    return turns;
}
