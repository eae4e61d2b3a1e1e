#include "noc/graph.h"

#include <igraph.h>
#include <stdlib.h>
#include <string.h>

#include "noc/routing.h"

/* A job for igraph. It reports igraph's failures, which can only be a lack of memory or a failed
 * write, as false. `edges` is an empty vector with room for the dependencies of every channel. */
typedef bool graph_job(const sm_topology *topology, igraph_vector_int_t *edges, void *context);

static bool run_job(graph_job *job, const sm_topology *topology, void *context)
{
    bool done = false;
#pragma omp critical(sm_igraph)
    {
        igraph_error_handler_t *handler = igraph_set_error_handler(igraph_error_handler_ignore);
        igraph_vector_int_t edges;
        if (igraph_vector_int_init(&edges, 0) == IGRAPH_SUCCESS) {
            const igraph_integer_t classes = sm_routing_classes(topology);
            const igraph_integer_t room =
                2 * classes * classes * SM_DIRECTIONS * SM_DIRECTIONS * topology->routers;
            done = igraph_vector_int_reserve(&edges, room) == IGRAPH_SUCCESS &&
                   job(topology, &edges, context);
            igraph_vector_int_destroy(&edges);
        }
        igraph_set_error_handler(handler);
    }
    return done;
}

/* Cannot fail, since run_job reserved the room. */
static void add_edge(igraph_vector_int_t *edges, int32_t from, int32_t to)
{
    (void)igraph_vector_int_push_back(edges, from);
    (void)igraph_vector_int_push_back(edges, to);
}

static void list_links(const sm_topology *topology, igraph_vector_int_t *edges)
{
    igraph_vector_int_clear(edges);
    for (int32_t router = 0; router < topology->routers; router++) {
        for (sm_port port = 0; port < SM_PORT_LOCAL; port++) {
            if (sm_topology_has_link(topology, router, port)) {
                add_edge(edges, router, sm_topology_step(topology, router, port));
            }
        }
    }
}

/* Sets the int32_t at `context` to a router that router 0 cannot reach, if there is one. */
static bool find_unreachable(const sm_topology *topology, igraph_vector_int_t *edges, void *context)
{
    igraph_t graph;
    list_links(topology, edges);
    if (igraph_create(&graph, edges, topology->routers, IGRAPH_DIRECTED) != IGRAPH_SUCCESS) {
        return false;
    }
    igraph_vector_int_t *component = edges;
    const bool done =
        igraph_connected_components(&graph, component, NULL, NULL, IGRAPH_WEAK) == IGRAPH_SUCCESS;
    for (int32_t router = topology->routers - 1; done && router > 0; router--) {
        if (VECTOR(*component)[router] != VECTOR(*component)[0]) {
            *(int32_t *)context = router;
        }
    }
    igraph_destroy(&graph);
    return done;
}

sm_status sm_graph_find_unreachable(const sm_topology *topology, int32_t *router, sm_error *error)
{
    *router = -1;
    return run_job(find_unreachable, topology, router) ? SM_OK : SM_NO_MEMORY(error);
}

static bool find_distances(const sm_topology *topology, igraph_vector_int_t *edges, void *context)
{
    igraph_t graph;
    igraph_matrix_t found;
    list_links(topology, edges);
    if (igraph_matrix_init(&found, 0, 0) != IGRAPH_SUCCESS) {
        return false;
    }
    bool done = igraph_create(&graph, edges, topology->routers, IGRAPH_DIRECTED) == IGRAPH_SUCCESS;
    if (done) {
        done = igraph_distances(&graph, &found, igraph_vss_1(0), igraph_vss_all(), IGRAPH_OUT) ==
               IGRAPH_SUCCESS;
        igraph_destroy(&graph);
    }
    for (int32_t router = 0; done && router < topology->routers; router++) {
        ((int32_t *)context)[router] = (int32_t)MATRIX(found, 0, router);
    }
    igraph_matrix_destroy(&found);
    return done;
}

sm_status sm_graph_distances(const sm_topology *topology, int32_t *distances, sm_error *error)
{
    return run_job(find_distances, topology, distances) ? SM_OK : SM_NO_MEMORY(error);
}

/* The vertex of a link's channels of one class. Classes that share a channel share the vertex. */
static int32_t vertex_of(const sm_topology *topology, int32_t link, int32_t class)
{
    const int32_t classes = sm_routing_classes(topology);
    return link * classes + (topology->channels < classes
                                 ? __builtin_ctz(sm_routing_channels(topology, class))
                                 : class);
}

/* An edge from the channels of each link to those that a packet on them may wait for. */
static bool list_dependencies(const sm_topology *topology, igraph_vector_int_t *edges)
{
    const int32_t classes = sm_routing_classes(topology);
    uint16_t *turns = sm_routing_turns(topology);
    for (int32_t i = 0; turns != NULL && i < topology->routers * SM_DIRECTIONS * classes; i++) {
        const int32_t link = i / classes;
        const int32_t router = topology->neighbours[link];
        for (uint32_t left = router >= 0 ? turns[i] : 0; left != 0; left &= left - 1) {
            const int32_t turn = __builtin_ctz(left);
            const int32_t next = router * SM_DIRECTIONS + turn / SM_MAX_CLASSES;
            if (topology->neighbours[next] >= 0) {
                add_edge(edges, vertex_of(topology, link, i % classes),
                         vertex_of(topology, next, turn % SM_MAX_CLASSES));
            }
        }
    }
    const bool listed = turns != NULL;
    free(turns);
    return listed;
}

/* Sets the sm_side at `context` to a link on a cycle of dependencies, if there is one. */
static bool find_cycle(const sm_topology *topology, igraph_vector_int_t *edges, void *context)
{
    const igraph_integer_t classes = sm_routing_classes(topology);
    igraph_t graph;
    if (!list_dependencies(topology, edges) ||
        igraph_create(&graph, edges, classes * SM_DIRECTIONS * topology->routers,
                      IGRAPH_DIRECTED) != IGRAPH_SUCCESS) {
        return false;
    }
    igraph_bool_t acyclic = false;
    bool done = igraph_is_dag(&graph, &acyclic) == IGRAPH_SUCCESS;
    if (done && !acyclic) {
        igraph_vector_int_t *component = edges;
        done = igraph_connected_components(&graph, component, NULL, NULL, IGRAPH_STRONG) ==
               IGRAPH_SUCCESS;
        for (igraph_integer_t edge = igraph_ecount(&graph) - 1; done && edge >= 0; edge--) {
            const igraph_integer_t from = IGRAPH_FROM(&graph, edge);
            if (VECTOR(*component)[from] == VECTOR(*component)[IGRAPH_TO(&graph, edge)]) {
                const int32_t link = (int32_t)(from / classes);
                *(sm_side *)context =
                    sm_side_of(link / SM_DIRECTIONS, (sm_port)(link % SM_DIRECTIONS));
            }
        }
    }
    igraph_destroy(&graph);
    return done;
}

sm_status sm_graph_find_deadlock(const sm_topology *topology, sm_side *link, sm_error *error)
{
    *link = -1;
    return run_job(find_cycle, topology, link) ? SM_OK : SM_NO_MEMORY(error);
}

/* The flow from the first half of the routers, counted by rows or by columns, to the rest. */
static bool flow_between_halves(const sm_topology *topology, igraph_vector_int_t *edges,
                                bool by_rows, int64_t *links)
{
    /* Each half becomes one vertex. The second begins at the cell of this rank. */
    const int32_t across = by_rows ? topology->width : topology->height;
    int32_t middle = 0;
    for (int32_t count = 0; count < topology->routers / 2; middle++) {
        count += sm_topology_router_at(topology, by_rows ? middle / across : middle % across,
                                       by_rows ? middle % across : middle / across) >= 0;
    }
    list_links(topology, edges);
    for (igraph_integer_t i = 0; i < igraph_vector_int_size(edges); i++) {
        const sm_cell cell = topology->cells[VECTOR(*edges)[i]];
        VECTOR(*edges)
        [i] = (by_rows ? cell.row * across + cell.col : cell.col * across + cell.row) >= middle;
    }
    igraph_t graph;
    if (igraph_create(&graph, edges, 2, IGRAPH_DIRECTED) != IGRAPH_SUCCESS) {
        return false;
    }
    igraph_real_t flow = 0;
    const bool done = igraph_simplify(&graph, false, true, NULL) == IGRAPH_SUCCESS &&
                      igraph_maxflow_value(&graph, &flow, 0, 1, NULL, NULL) == IGRAPH_SUCCESS;
    igraph_destroy(&graph);
    *links = sm_min(*links, (int64_t)flow);
    return done;
}

static bool bisect(const sm_topology *topology, igraph_vector_int_t *edges, void *context)
{
    return flow_between_halves(topology, edges, true, context) &&
           flow_between_halves(topology, edges, false, context);
}

sm_status sm_graph_bisection_links(const sm_topology *topology, int64_t *links, sm_error *error)
{
    *links = topology->routers > 1 ? INT64_MAX : 0;
    return *links == 0 || run_job(bisect, topology, links) ? SM_OK : SM_NO_MEMORY(error);
}

static int compare_endpoints(const void *a, const void *b)
{
    return *(const int32_t *)a - *(const int32_t *)b;
}

/* The vertices are the routers, then the memory ports. */
static bool describe_vertices(const sm_topology *topology, const int32_t *ports, igraph_t *graph)
{
    bool done = true;
    for (int32_t vertex = 0; done && vertex < topology->routers + topology->port_count; vertex++) {
        const bool router = vertex < topology->routers;
        int32_t x = 0;
        int32_t y = 0;
        sm_topology_locate(
            topology, topology->sides[router ? vertex : ports[vertex - topology->routers]], &x, &y);
        done = igraph_cattribute_VAS_set(graph, "kind", vertex,
                                         router ? "router" : "memory_port") == IGRAPH_SUCCESS &&
               igraph_cattribute_VAN_set(graph, "x", vertex, x) == IGRAPH_SUCCESS &&
               igraph_cattribute_VAN_set(graph, "y", vertex, y) == IGRAPH_SUCCESS;
    }
    return done;
}

static bool write_graphml(const sm_topology *topology, igraph_vector_int_t *edges, void *context)
{
    const int32_t count = topology->port_count;
    int32_t *ports = malloc((size_t)count * sizeof *ports);
    if (ports == NULL) {
        return false;
    }
    memcpy(ports, topology->ports, (size_t)count * sizeof *ports);
    qsort(ports, (size_t)count, sizeof *ports, compare_endpoints);
    list_links(topology, edges);
    for (int32_t i = 0; i < count; i++) {
        const int32_t router = sm_side_router(topology->sides[ports[i]]);
        add_edge(edges, topology->routers + i, router);
        add_edge(edges, router, topology->routers + i);
    }
    igraph_attribute_table_t *table = igraph_set_attribute_table(&igraph_cattribute_table);
    igraph_t graph;
    bool done =
        igraph_create(&graph, edges, topology->routers + count, IGRAPH_DIRECTED) == IGRAPH_SUCCESS;
    if (done) {
        done = describe_vertices(topology, ports, &graph) &&
               igraph_write_graph_graphml(&graph, context, false) == IGRAPH_SUCCESS;
        igraph_destroy(&graph);
    }
    igraph_set_attribute_table(table);
    free(ports);
    return done;
}

sm_status sm_graph_write_graphml(const sm_topology *topology, FILE *stream, sm_error *error)
{
    if (run_job(write_graphml, topology, stream)) {
        return SM_OK;
    }
    return ferror(stream) ? SM_FAIL(error, "the graph could not be written") : SM_NO_MEMORY(error);
}
