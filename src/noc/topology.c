#include "noc/topology.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "noc/graph.h"

static void link_mesh(sm_topology *topology)
{
    for (int32_t row = 0; row < topology->rows; row++) {
        for (int32_t col = 0; col < topology->cols; col++) {
            topology->links[row * topology->cols + col] =
                (uint8_t)((row > 0) << SM_PORT_NORTH | (col + 1 < topology->cols) << SM_PORT_EAST |
                          (row + 1 < topology->rows) << SM_PORT_SOUTH | (col > 0) << SM_PORT_WEST);
        }
    }
}

/* Reads "A-B" from the whole of a word. */
static bool parse_pair(const char *word, size_t length, long *a, long *b)
{
    char *end = NULL;
    if (!isdigit((unsigned char)word[0])) {
        return false;
    }
    *a = strtol(word, &end, 10);
    if (end[0] != '-' || !isdigit((unsigned char)end[1])) {
        return false;
    }
    *b = strtol(end + 1, &end, 10);
    return end == word + length;
}

static sm_status remove_link(sm_topology *topology, const char *word, size_t length,
                             sm_error *error)
{
    long a = 0;
    long b = 0;
    if (!parse_pair(word, length, &a, &b)) {
        return SM_REFUSE(error,
                         "noc.removed_links holds \"%.*s\"; expected pairs of clusters, as in "
                         "\"0-1 9-17\"",
                         (int)length, word);
    }
    const int64_t low = sm_min(a, b);
    const int64_t high = sm_max(a, b);
    const bool below = high - low == topology->cols;
    const bool beside = high - low == 1 && high % topology->cols != 0;
    if (high >= topology->routers || !(below || beside)) {
        return SM_REFUSE(error,
                         "noc.removed_links holds \"%.*s\"; expected neighbours in the %dx%d mesh, "
                         "whose clusters are numbered row by row from 0",
                         (int)length, word, topology->rows, topology->cols);
    }
    const sm_port port = below ? SM_PORT_SOUTH : SM_PORT_EAST;
    topology->links[low] &= (uint8_t) ~(1U << port);
    topology->links[high] &= (uint8_t) ~(1U << sm_port_opposite(port));
    if (topology->routing != SM_ROUTING_SHORTEST) {
        return SM_REFUSE(error,
                         "cluster %lld is unreachable from cluster %lld: %s routing needs the link "
                         "that noc.removed_links leaves out; noc.routing = shortest goes round it",
                         (long long)high, (long long)low,
                         topology->routing == SM_ROUTING_XY ? "XY" : "YX");
    }
    return SM_OK;
}

static sm_status remove_links(sm_topology *topology, const char *text, sm_error *error)
{
    static const char separators[] = " \t\r\n,;";
    for (text += strspn(text, separators); *text != '\0'; text += strspn(text, separators)) {
        const size_t length = strcspn(text, separators);
        SM_TRY(remove_link(topology, text, length, error));
        text += length;
    }
    return SM_OK;
}

/* Fills in every router's output towards `goal`, by a breadth-first search from there. Of equally
 * short ways a router takes one along its row, so a whole mesh gets XY routes. */
static void fill_table(sm_topology *topology, int32_t goal, int32_t *distances, int32_t *queue)
{
    static const sm_port preference[] = {SM_PORT_EAST, SM_PORT_WEST, SM_PORT_NORTH, SM_PORT_SOUTH};
    uint8_t *table = topology->tables + (size_t)goal * (size_t)topology->routers;
    memset(distances, 0, (size_t)topology->routers * sizeof *distances);
    memset(table, SM_PORT_LOCAL, (size_t)topology->routers);
    distances[goal] = 1;
    queue[0] = goal;
    for (int32_t head = 0, count = 1; head < count; head++) {
        const int32_t router = queue[head];
        for (size_t i = 0; i < SM_COUNT(preference); i++) {
            if (!sm_topology_has_link(topology, router, preference[i])) {
                continue;
            }
            const int32_t next = sm_topology_step(topology, router, preference[i]);
            if (distances[next] == 0) {
                distances[next] = distances[router] + 1;
                queue[count++] = next;
            } else if (distances[next] < distances[router] && table[router] == SM_PORT_LOCAL) {
                table[router] = (uint8_t)preference[i];
            }
        }
    }
}

static sm_status build_tables(sm_topology *topology, sm_error *error)
{
    if (topology->routers > SM_MAX_TABLE_ROUTERS) {
        return SM_REFUSE(error, "noc.routing is shortest on %d clusters; expected %d at most",
                         topology->routers, SM_MAX_TABLE_ROUTERS);
    }
    const size_t routers = (size_t)topology->routers;
    topology->tables = calloc(routers, routers);
    int32_t *scratch = calloc(2 * routers, sizeof *scratch);
    const bool made = topology->tables != NULL && scratch != NULL;
    for (int32_t goal = 0; made && goal < topology->routers; goal++) {
        fill_table(topology, goal, scratch, scratch + routers);
    }
    free(scratch);
    return made ? SM_OK : SM_NO_MEMORY(error);
}

sm_status sm_topology_init(sm_topology *topology, const sm_settings *settings, sm_error *error)
{
    const int32_t rows = sm_mesh_rows(settings);
    const int32_t cols = sm_mesh_cols(settings);
    *topology = (sm_topology){.rows = rows,
                              .cols = cols,
                              .routers = rows * cols,
                              .endpoints = rows * cols + 2 * (rows + cols),
                              .routing = (sm_routing)settings->routing};
    if (settings->link_bits % 8 != 0) {
        return SM_REFUSE(error, "noc.link_bits is %lld; expected a multiple of 8",
                         (long long)settings->link_bits);
    }
    topology->links = calloc((size_t)topology->routers, 1);
    if (topology->links == NULL) {
        return SM_NO_MEMORY(error);
    }
    link_mesh(topology);
    SM_TRY(remove_links(topology, settings->removed_links, error));
    if (topology->routing == SM_ROUTING_SHORTEST) {
        SM_TRY(build_tables(topology, error));
    }
    return sm_graph_check(topology, error);
}

void sm_topology_free(sm_topology *topology)
{
    free(topology->links);
    free(topology->tables);
    *topology = (sm_topology){0};
}

int32_t sm_topology_distance(const sm_topology *topology, sm_side from, sm_side to)
{
    const int32_t cols = topology->cols;
    const int32_t goal = sm_side_router(to);
    int32_t router = sm_side_router(from);
    if (topology->tables == NULL) {
        return 1 + abs(router / cols - goal / cols) + abs(router % cols - goal % cols);
    }
    int32_t routers = 1;
    for (; router != goal; routers++) {
        router = sm_topology_step(topology, router, sm_topology_route(topology, router, to));
    }
    return routers;
}

bool sm_topology_connects(const sm_topology *topology, sm_side from, sm_side to)
{
    if (from == to || topology->tables != NULL) {
        return from != to;
    }
    const int32_t a = sm_side_router(from);
    const int32_t b = sm_side_router(to);
    const bool other_row = a / topology->cols != b / topology->cols;
    const bool other_col = a % topology->cols != b % topology->cols;
    const sm_port in = sm_side_port(from);
    const sm_port out = sm_side_port(to);
    if (topology->routing == SM_ROUTING_XY) {
        return sm_port_is_horizontal(out) ? !other_row && !sm_port_is_vertical(in)
                                          : !(other_col && sm_port_is_vertical(in));
    }
    return sm_port_is_vertical(out) ? !other_col && !sm_port_is_horizontal(in)
                                    : !(other_row && sm_port_is_horizontal(in));
}

int32_t sm_topology_endpoint(const sm_topology *topology, sm_side side)
{
    const int32_t router = sm_side_router(side);
    const sm_port port = sm_side_port(side);
    if (port == SM_PORT_LOCAL) {
        return router;
    }
    const int32_t first =
        topology->routers + (port >= SM_PORT_SOUTH ? topology->rows + topology->cols : 0);
    return sm_port_is_vertical(port) ? first + router % topology->cols
                                     : first + topology->cols + router / topology->cols;
}

sm_side sm_topology_side(const sm_topology *topology, int32_t endpoint)
{
    const int32_t cols = topology->cols;
    if (endpoint < topology->routers) {
        return sm_side_of(endpoint, SM_PORT_LOCAL);
    }
    const bool north_or_east = endpoint - topology->routers < topology->rows + cols;
    const int32_t place = (endpoint - topology->routers) % (topology->rows + cols);
    if (place < cols) {
        return north_or_east ? sm_side_of(place, SM_PORT_NORTH)
                             : sm_side_of(topology->routers - cols + place, SM_PORT_SOUTH);
    }
    const int32_t row_start = (place - cols) * cols;
    return north_or_east ? sm_side_of(row_start + cols - 1, SM_PORT_EAST)
                         : sm_side_of(row_start, SM_PORT_WEST);
}

sm_side sm_topology_at(const sm_topology *topology, int64_t x, int64_t y)
{
    const int64_t near_x = sm_max(0, sm_min(x, topology->cols - 1));
    const int64_t near_y = sm_max(0, sm_min(y, topology->rows - 1));
    if (x < -1 || x > topology->cols || y < -1 || y > topology->rows ||
        (x != near_x && y != near_y)) {
        return -1;
    }
    sm_port port = SM_PORT_LOCAL;
    if (x != near_x) {
        port = x < 0 ? SM_PORT_WEST : SM_PORT_EAST;
    } else if (y != near_y) {
        port = y < 0 ? SM_PORT_SOUTH : SM_PORT_NORTH;
    }
    return sm_side_of((int32_t)((topology->rows - 1 - near_y) * topology->cols + near_x), port);
}

void sm_topology_locate(const sm_topology *topology, sm_side side, int32_t *x, int32_t *y)
{
    const int32_t router = sm_side_router(side);
    const sm_port port = sm_side_port(side);
    *x = router % topology->cols + (port == SM_PORT_EAST) - (port == SM_PORT_WEST);
    *y = topology->rows - 1 - router / topology->cols + (port == SM_PORT_NORTH) -
         (port == SM_PORT_SOUTH);
}

int32_t sm_topology_memory_port(const sm_topology *topology, int32_t cluster, sm_heading heading)
{
    const int32_t col = cluster % topology->cols;
    return sm_topology_endpoint(topology, heading == SM_ALONG_ROW
                                              ? sm_side_of(cluster - col, SM_PORT_WEST)
                                              : sm_side_of(col, SM_PORT_NORTH));
}

int64_t sm_memory_port_count(const sm_settings *settings)
{
    return sm_mesh_rows(settings) + sm_mesh_cols(settings);
}

int32_t sm_topology_hops(const sm_topology *topology, int32_t from, int32_t to)
{
    if (topology->tables == NULL && from < topology->routers && to < topology->routers) {
        const int32_t cols = topology->cols;
        return 1 + abs(from / cols - to / cols) + abs(from % cols - to % cols);
    }
    return sm_topology_distance(topology, sm_topology_side(topology, from),
                                sm_topology_side(topology, to));
}
