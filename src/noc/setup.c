/* From the settings to a topology that is known to work. */
#include <ctype.h>
#include <string.h>

#include "noc/collective.h"
#include "noc/graph.h"
#include "noc/ports.h"
#include "noc/routing.h"

enum {
    NO_ROUTER = -1,
    UNNUMBERED = -2
};

static sm_status check_choices(const sm_settings *settings, sm_error *error)
{
    if (settings->link_bits % 8 != 0) {
        return SM_REFUSE(error, "noc.link_bits is %lld; expected a multiple of 8",
                         (long long)settings->link_bits);
    }
    const bool torus = settings->noc_topology == SM_TOPOLOGY_TORUS;
    if (settings->router != SM_ROUTER_VC && (torus || settings->routing == SM_ROUTING_ADAPTIVE)) {
        return SM_REFUSE(error,
                         "%s, which could deadlock without virtual channels; expected noc.router = "
                         "vc with it",
                         torus ? "noc.topology is torus" : "noc.routing is adaptive");
    }
    return sm_collectives_check(settings, error);
}

/* Sets the size of the grid, and returns the cell of the first cluster. */
static sm_cell measure_grid(sm_topology *topology, const sm_outer_places *list)
{
    const sm_mesh mesh = {topology->rows, topology->cols};
    int64_t north = 0;
    int64_t west = 0;
    int64_t south = mesh.rows - 1;
    int64_t east = mesh.cols - 1;
    for (int32_t i = 0; i < list->count; i++) {
        if (list->places[i].steps > 0) {
            const sm_cell cell = sm_outer_place_cell(list->places[i], mesh);
            north = sm_min(north, cell.row);
            west = sm_min(west, cell.col);
            south = sm_max(south, cell.row);
            east = sm_max(east, cell.col);
        }
    }
    topology->height = (int32_t)(south - north + 1);
    topology->width = (int32_t)(east - west + 1);
    return (sm_cell){(int16_t)-north, (int16_t)-west};
}

/* A router beyond the edge brings with it those between it and the edge. */
static void number_routers(sm_topology *topology, const sm_outer_places *list, sm_cell first)
{
    const sm_mesh mesh = {topology->rows, topology->cols};
    const int32_t width = topology->width;
    int32_t *origin = &topology->router_at[first.row * width + first.col];
    for (int32_t i = 0; i < topology->height * width; i++) {
        topology->router_at[i] = NO_ROUTER;
    }
    for (int32_t cluster = 0; cluster < topology->clusters; cluster++) {
        origin[sm_row_of(mesh, cluster) * width + sm_col_of(mesh, cluster)] = cluster;
    }
    for (int32_t i = 0; i < list->count; i++) {
        for (sm_outer_place place = list->places[i]; place.steps > 0; place.steps--) {
            const sm_cell cell = sm_outer_place_cell(place, mesh);
            origin[cell.row * width + cell.col] = UNNUMBERED;
        }
    }
    topology->routers = topology->clusters;
    for (int32_t i = 0; i < topology->height * width; i++) {
        if (topology->router_at[i] == UNNUMBERED) {
            topology->router_at[i] = topology->routers++;
        }
    }
    topology->endpoints = topology->routers + 2 * (topology->height + width);
}

static sm_status place_routers(sm_topology *topology, const sm_outer_places *list, sm_error *error)
{
    const sm_cell first = measure_grid(topology, list);
    if (sm_max(topology->height, topology->width) > SM_MAX_GRID_SIDE) {
        return SM_REFUSE(error,
                         "with its outer routers the grid is %dx%d; expected %d routers a side at "
                         "most",
                         topology->height, topology->width, SM_MAX_GRID_SIDE);
    }
    topology->router_at =
        calloc((size_t)topology->height * (size_t)topology->width, sizeof(int32_t));
    if (topology->router_at == NULL) {
        return SM_NO_MEMORY(error);
    }
    number_routers(topology, list, first);
    if (topology->torus && topology->routers != topology->height * topology->width) {
        return SM_REFUSE(error,
                         "the outer routers fill only part of a %dx%d grid; a torus needs all of "
                         "it, so name whole edges or add the rest in noc.outer_routers",
                         topology->height, topology->width);
    }
    return SM_OK;
}

/* Links a router to a neighbour, and makes its side the edge's endpoint if it is the outermost so
 * far. The routers come row by row. */
static void wire_side(sm_topology *topology, sm_cell cell, int32_t router, sm_port port)
{
    int32_t row = cell.row + sm_port_south(port);
    int32_t col = cell.col + sm_port_east(port);
    if (topology->torus) {
        row = (row + topology->height) % topology->height;
        col = (col + topology->width) % topology->width;
    }
    const int32_t next = sm_topology_router_at(topology, row, col);
    topology->neighbours[router * SM_DIRECTIONS + (int32_t)port] =
        next != router ? next : NO_ROUTER;
    const int32_t edge = sm_topology_endpoint(topology, sm_side_of(router, port));
    if (topology->sides[edge] < 0 || port == SM_PORT_EAST || port == SM_PORT_SOUTH) {
        topology->sides[edge] = sm_side_of(router, port);
        topology->cells[edge] = cell;
    }
}

static sm_status wire(sm_topology *topology, sm_error *error)
{
    topology->cells = calloc((size_t)topology->endpoints, sizeof(sm_cell));
    topology->sides = calloc((size_t)topology->endpoints, sizeof(sm_side));
    topology->neighbours = calloc((size_t)topology->routers, SM_DIRECTIONS * sizeof(int32_t));
    if (topology->cells == NULL || topology->sides == NULL || topology->neighbours == NULL) {
        return SM_NO_MEMORY(error);
    }
    for (int32_t edge = topology->routers; edge < topology->endpoints; edge++) {
        topology->sides[edge] = -1;
    }
    for (int32_t i = 0; i < topology->height * topology->width; i++) {
        const sm_cell cell = {(int16_t)(i / topology->width), (int16_t)(i % topology->width)};
        const int32_t router = topology->router_at[i];
        if (router == NO_ROUTER) {
            continue;
        }
        topology->cells[router] = cell;
        topology->sides[router] = sm_side_of(router, SM_PORT_LOCAL);
        for (sm_port port = 0; port < SM_PORT_LOCAL; port++) {
            wire_side(topology, cell, router, port);
        }
    }
    return SM_OK;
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

/* Takes out the link between two routers, or both links of a ring of two. False if they are not
 * neighbours. A link may be named again. */
static bool cut(sm_topology *topology, const int32_t *whole, int32_t a, int32_t b)
{
    bool found = false;
    for (sm_port port = 0; port < SM_PORT_LOCAL; port++) {
        if (whole[a * SM_DIRECTIONS + (int32_t)port] == b) {
            topology->neighbours[a * SM_DIRECTIONS + (int32_t)port] = NO_ROUTER;
            topology->neighbours[b * SM_DIRECTIONS + (int32_t)sm_port_opposite(port)] = NO_ROUTER;
            found = true;
        }
    }
    return found;
}

static sm_status remove_link(sm_topology *topology, const int32_t *whole, const char *word,
                             size_t length, sm_error *error)
{
    static const char *const routings[] = {
        [SM_ROUTING_XY] = "XY", [SM_ROUTING_YX] = "YX", [SM_ROUTING_ADAPTIVE] = "adaptive"};
    long a = 0;
    long b = 0;
    if (!parse_pair(word, length, &a, &b)) {
        return SM_REFUSE(error,
                         "noc.removed_links holds \"%.*s\"; expected pairs of clusters, as in "
                         "\"0-1 9-17\"",
                         (int)length, word);
    }
    if (sm_max(a, b) >= topology->routers || !cut(topology, whole, (int32_t)a, (int32_t)b)) {
        return SM_REFUSE(error,
                         "noc.removed_links holds \"%.*s\"; expected neighbours in the %dx%d mesh, "
                         "whose clusters are numbered row by row from 0",
                         (int)length, word, topology->rows, topology->cols);
    }
    if (topology->routing != SM_ROUTING_SHORTEST) {
        return SM_REFUSE(error,
                         "cluster %lld is unreachable from cluster %lld: %s routing needs the link "
                         "that noc.removed_links leaves out; noc.routing = shortest goes round it",
                         (long long)sm_max(a, b), (long long)sm_min(a, b),
                         routings[topology->routing]);
    }
    return SM_OK;
}

static sm_status remove_links(sm_topology *topology, const char *text, sm_error *error)
{
    const size_t bytes = (size_t)topology->routers * SM_DIRECTIONS * sizeof(int32_t);
    int32_t *whole = malloc(bytes);
    if (whole == NULL) {
        return SM_NO_MEMORY(error);
    }
    memcpy(whole, topology->neighbours, bytes);
    sm_status status = SM_OK;
    size_t length = 0;
    for (const char *word = sm_list_next(&text, &length); word != NULL && status == SM_OK;
         word = sm_list_next(&text, &length)) {
        status = remove_link(topology, whole, word, length, error);
    }
    free(whole);
    return status;
}

static sm_status check_connected(const sm_topology *topology, sm_error *error)
{
    int32_t router = -1;
    SM_TRY(sm_graph_find_unreachable(topology, &router, error));
    if (router >= topology->clusters) {
        return SM_REFUSE(error,
                         "the outer router in row %d and column %d has no link that leads to the "
                         "clusters; see dram.ports, noc.outer_routers and noc.removed_links",
                         sm_topology_cell(topology, router).row,
                         sm_topology_cell(topology, router).col);
    }
    if (router >= 0) {
        return SM_REFUSE(error,
                         "cluster %d is unreachable from cluster 0: noc.removed_links cuts the "
                         "mesh in parts",
                         router);
    }
    return SM_OK;
}

static sm_status route(sm_topology *topology, sm_error *error)
{
    const bool tables = topology->routing == SM_ROUTING_SHORTEST;
    if (tables) {
        SM_TRY(sm_routing_shortest(topology, error));
    }
    sm_side link = -1;
    SM_TRY(sm_graph_find_deadlock(topology, &link, error));
    if (link >= 0 && tables) {
        SM_TRY(sm_routing_up_down(topology, error));
        SM_TRY(sm_graph_find_deadlock(topology, &link, error));
    }
    if (link >= 0) {
        const int32_t router = sm_side_router(link);
        return SM_REFUSE(error,
                         "the network could deadlock: the routes make a cycle of channel "
                         "dependencies through the link from cluster %d to %d. "
                         "noc.virtual_channels is %d; expected %d or more",
                         router, sm_topology_step(topology, router, sm_side_port(link)),
                         topology->channels, sm_routing_classes(topology));
    }
    return SM_OK;
}

static sm_status build(sm_topology *topology, const sm_settings *settings,
                       const sm_outer_places *places, sm_error *error)
{
    SM_TRY(place_routers(topology, places, error));
    SM_TRY(wire(topology, error));
    topology->plain = !topology->torus && topology->routers == topology->clusters &&
                      topology->routing != SM_ROUTING_SHORTEST;
    SM_TRY(remove_links(topology, settings->removed_links, error));
    SM_TRY(check_connected(topology, error));
    SM_TRY(route(topology, error));
    return sm_ports_assign(topology, places, error);
}

static sm_topology outline(const sm_settings *settings)
{
    const sm_mesh mesh = sm_mesh_of(settings);
    return (sm_topology){.rows = mesh.rows,
                         .cols = mesh.cols,
                         .clusters = mesh.rows * mesh.cols,
                         .channels = sm_virtual_channels(settings),
                         .routing = (sm_routing)settings->routing,
                         .torus = settings->noc_topology == SM_TOPOLOGY_TORUS,
                         .edge_turns = settings->router == SM_ROUTER_VC,
                         .loopback = sm_has_loopback(settings)};
}

sm_status sm_topology_init(sm_topology *topology, const sm_settings *settings, sm_error *error)
{
    *topology = outline(settings);
    SM_TRY(check_choices(settings, error));
    sm_outer_places places;
    sm_status status = sm_outer_places_read(&places, settings, error);
    if (status == SM_OK) {
        status = build(topology, settings, &places, error);
    }
    free(places.places);
    return status;
}

void sm_topology_free(sm_topology *topology)
{
    free(topology->cells);
    free(topology->sides);
    free(topology->router_at);
    free(topology->neighbours);
    free(topology->tables);
    free(topology->table_hops);
    free(topology->ports);
    free(topology->chosen_ports);
    *topology = (sm_topology){0};
}

static bool has_default_places(const sm_settings *settings)
{
    return settings->dram_ports[0] == '\0' && settings->outer_routers[0] == '\0';
}

sm_status sm_topology_check(const sm_settings *settings, sm_error *error)
{
    if (has_default_places(settings) && settings->removed_links[0] == '\0' &&
        settings->noc_topology == SM_TOPOLOGY_MESH && settings->routing != SM_ROUTING_ADAPTIVE) {
        return sm_collectives_check(settings, error);
    }
    sm_topology topology;
    const sm_status status = sm_topology_init(&topology, settings, error);
    sm_topology_free(&topology);
    return status;
}

int64_t sm_router_count(const sm_settings *settings)
{
    sm_topology topology = outline(settings);
    sm_outer_places places = {0};
    if (!has_default_places(settings) && sm_outer_places_read(&places, settings, NULL) == SM_OK) {
        (void)place_routers(&topology, &places, NULL);
    }
    free(places.places);
    free(topology.router_at);
    return sm_max(topology.clusters, topology.routers);
}
