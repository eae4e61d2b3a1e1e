#include "montecarlo/paths.h"

#include <igraph.h>
#include <stdbool.h>
#include <stdlib.h>

#include "noc/graph.h"

typedef struct {
    int32_t from[2], edges;
    int32_t readers; /* successors that have yet to use the node's distance */
    int32_t slot;
} path_node;

static void read_edges(const igraph_t *graph, path_node *nodes)
{
    for (igraph_integer_t edge = 0; edge < igraph_ecount(graph); edge++) {
        const int32_t from = (int32_t)IGRAPH_FROM(graph, edge);
        path_node *to = &nodes[IGRAPH_TO(graph, edge)];
        to->from[to->edges++] = from;
        if (from < to->from[0]) {
            to->from[1] = to->from[0];
            to->from[0] = from;
        }
        nodes[from].readers++;
    }
}

static bool read_order(const igraph_t *graph, sm_paths *paths)
{
    igraph_vector_int_t order;
    if (igraph_vector_int_init(&order, 0) != IGRAPH_SUCCESS) {
        return false;
    }
    const bool sorted = igraph_topological_sorting(graph, &order, IGRAPH_OUT) == IGRAPH_SUCCESS;
    for (int32_t i = 0; sorted && i < paths->step_count; i++) {
        paths->steps[i].node = (int32_t)VECTOR(order)[i + 1];
    }
    igraph_vector_int_destroy(&order);
    return sorted;
}

/* `ends` holds the two ends of each edge. */
static bool read_graph(const igraph_integer_t *ends, size_t edges, path_node *nodes,
                       sm_paths *paths)
{
    igraph_vector_int_t view;
    igraph_t graph;
    if (igraph_create(&graph, igraph_vector_int_view(&view, ends, (igraph_integer_t)(2 * edges)),
                      paths->step_count + 1, IGRAPH_DIRECTED) != IGRAPH_SUCCESS) {
        return false;
    }
    read_edges(&graph, nodes);
    const bool sorted = read_order(&graph, paths);
    igraph_destroy(&graph);
    return sorted;
}

static void assign_slots(path_node *nodes, int32_t *spare_slots, sm_paths *paths)
{
    int32_t spare_count = 0;
    for (int32_t i = 0; i < paths->step_count; i++) {
        sm_path_step *step = &paths->steps[i];
        path_node *node = &nodes[step->node];
        step->edges = node->edges;
        for (int32_t edge = 0; edge < node->edges; edge++) {
            path_node *from = &nodes[node->from[edge]];
            step->from_slot[edge] = from->slot;
            if (--from->readers == 0) {
                spare_slots[spare_count++] = from->slot;
            }
        }
        node->slot = spare_count > 0 ? spare_slots[--spare_count] : paths->slot_count++;
        step->slot = node->slot;
    }
}

static sm_status flatten(sm_paths *paths, const igraph_integer_t *ends, size_t edges, size_t count,
                         sm_error *error)
{
    paths->steps = calloc(count, sizeof(sm_path_step));
    paths->step_count = (int32_t)count - 1;
    paths->slot_count = 1;
    path_node *nodes = calloc(count, sizeof *nodes);
    int32_t *spare_slots = calloc(count, sizeof *spare_slots);
    bool ok = paths->steps != NULL && nodes != NULL && spare_slots != NULL;
    if (ok) {
#pragma omp critical(sm_igraph)
        {
            igraph_error_handler_t *before = igraph_set_error_handler(igraph_error_handler_ignore);
            ok = read_graph(ends, edges, nodes, paths);
            igraph_set_error_handler(before);
        }
    }
    if (ok) {
        assign_slots(nodes, spare_slots, paths);
    }
    free(nodes);
    free(spare_slots);
    return ok ? SM_OK : SM_NO_MEMORY(error);
}

static igraph_integer_t *add_edge(igraph_integer_t *end, int32_t from, int32_t to)
{
    end[0] = from;
    end[1] = to;
    return end + 2;
}

sm_status sm_paths_init(sm_paths *paths, int32_t rows, int32_t cols, sm_error *error)
{
    const size_t count = (size_t)rows * (size_t)cols;
    *paths = (sm_paths){.hops = rows + cols - 2};
    igraph_integer_t *ends = calloc(count, 4 * sizeof *ends);
    if (ends == NULL) {
        return SM_NO_MEMORY(error);
    }
    igraph_integer_t *end = ends;
    for (int32_t node = 0; node < rows * cols; node++) {
        end = node >= cols ? add_edge(end, node - cols, node) : end;
        end = node % cols > 0 ? add_edge(end, node - 1, node) : end;
    }
    const sm_status status = flatten(paths, ends, (size_t)(end - ends) / 2, count, error);
    free(ends);
    return status;
}

/* Walks back from the farthest cluster. A router keeps two of the links from routers that are a
 * step nearer to the first cluster, those from the north and the west if it can; on a torus the
 * other way round only if it must. `scratch` has three zeroed elements for each router. */
static sm_status trace_back(sm_paths *paths, const sm_topology *topology, int32_t *scratch,
                            igraph_integer_t *ends, sm_error *error)
{
    static const sm_port sides[] = {SM_PORT_NORTH, SM_PORT_WEST, SM_PORT_SOUTH, SM_PORT_EAST};
    int32_t *distances = scratch;
    int32_t *queue = distances + topology->routers;
    int32_t *places = queue + topology->routers; /* in the queue, from 1 */
    SM_TRY(sm_graph_distances(topology, distances, error));
    for (int32_t cluster = 0; cluster < topology->clusters; cluster++) {
        queue[0] = distances[cluster] >= distances[queue[0]] ? cluster : queue[0];
    }
    paths->hops = distances[queue[0]];
    igraph_integer_t *end = ends;
    int32_t count = 1;
    for (int32_t head = 0; head < count; head++) {
        for (size_t i = 0, kept = 0; i < SM_COUNT(sides) && kept < 2; i++) {
            const int32_t before = sm_topology_step(topology, queue[head], sides[i]);
            if (before < 0 || distances[before] >= distances[queue[head]] ||
                (topology->torus && i >= 2 && kept > 0)) {
                continue;
            }
            if (places[before] == 0) {
                queue[count++] = before;
                places[before] = count;
            }
            end = add_edge(end, places[before], head + 1);
            kept++;
        }
    }
    for (igraph_integer_t *node = ends; node < end; node++) {
        *node = count - *node; /* the first cluster was the last to be found */
    }
    return flatten(paths, ends, (size_t)(end - ends) / 2, (size_t)count, error);
}

sm_status sm_paths_of(sm_paths *paths, const sm_settings *settings, sm_error *error)
{
    if (settings->noc_topology == SM_TOPOLOGY_MESH && settings->removed_links[0] == '\0') {
        return sm_paths_init(paths, sm_mesh_rows(settings), sm_mesh_cols(settings), error);
    }
    *paths = (sm_paths){0};
    sm_topology topology;
    sm_status status = sm_topology_init(&topology, settings, error);
    if (status == SM_OK) {
        int32_t *scratch = calloc((size_t)topology.routers, 3 * sizeof *scratch);
        igraph_integer_t *ends = calloc((size_t)topology.routers, 4 * sizeof *ends);
        status = scratch != NULL && ends != NULL
                     ? trace_back(paths, &topology, scratch, ends, error)
                     : SM_NO_MEMORY(error);
        free(scratch);
        free(ends);
    }
    sm_topology_free(&topology);
    return status;
}

void sm_paths_free(sm_paths *paths)
{
    free(paths->steps);
    *paths = (sm_paths){0};
}
