/* The flits that cross each link when every sender offers one. */
#include <math.h>

#include "traffic/pattern.h"

typedef struct {
    const sm_topology *topology;
    double *flits;    /* for each side */
    double *passing;  /* scratch, for each router */
    int32_t *feeders; /* likewise */
} tally;

/* Adds a trip along a row or a column, and returns where it ends. At half way round a ring, half of
 * the flits go each way. */
static int32_t add_leg(const tally *t, int32_t from, int32_t to, bool along_row, double flits)
{
    const sm_topology *topology = t->topology;
    const sm_cell a = topology->cells[from];
    const sm_cell b = topology->cells[to];
    const int32_t ways = topology->torus ? 2 : 1;
    int32_t router = from;
    for (int32_t way = 0; way < ways; way++) {
        const int32_t offset =
            along_row ? sm_topology_offset(topology, topology->width, a.col, b.col, way == 0)
                      : sm_topology_offset(topology, topology->height, a.row, b.row, way == 0);
        const sm_port port =
            sm_dimension_order(SM_ROUTING_XY, along_row ? offset : 0, along_row ? 0 : offset);
        router = from;
        for (int32_t steps = abs(offset); steps > 0; steps--) {
            t->flits[sm_side_of(router, port)] += flits / ways;
            router = sm_topology_step(topology, router, port);
        }
    }
    return router;
}

static void add_trip(const tally *t, int32_t from, int32_t to, double flits)
{
    const sm_topology *topology = t->topology;
    t->flits[sm_side_of(to, SM_PORT_LOCAL)] += flits;
    if (topology->tables == NULL) {
        const bool row_first = topology->routing != SM_ROUTING_YX;
        (void)add_leg(t, add_leg(t, from, to, row_first, flits), to, !row_first, flits);
        return;
    }
    while (from != to) {
        const sm_port port = sm_topology_route(topology, from, topology->sides[to]);
        t->flits[sm_side_of(from, port)] += flits;
        from = sm_topology_step(topology, from, port);
    }
}

/* Trips from every cluster to one. Their routes form a tree, which is emptied from its leaves. */
static void add_tree(const tally *t, int32_t goal, double flits)
{
    const sm_topology *topology = t->topology;
    const sm_side target = topology->sides[goal];
    for (int32_t router = 0; router < topology->routers; router++) {
        t->passing[router] = router < topology->clusters ? flits : 0;
        t->feeders[router] = 1; /* itself */
    }
    for (int32_t router = 0; router < topology->routers; router++) {
        if (router != goal) {
            t->feeders[sm_topology_step(topology, router,
                                        sm_topology_route(topology, router, target))]++;
        }
    }
    for (int32_t leaf = 0; leaf < topology->routers; leaf++) {
        for (int32_t router = leaf; router != goal && --t->feeders[router] == 0;) {
            const sm_port port = sm_topology_route(topology, router, target);
            const int32_t next = sm_topology_step(topology, router, port);
            t->flits[sm_side_of(router, port)] += t->passing[router];
            t->passing[next] += t->passing[router];
            router = next;
        }
    }
}

/* In dimension order every row of clusters carries the same trips, one for each pair of columns and
 * each row; and likewise every column. */
static void add_lines(const tally *t, bool rows, double flits)
{
    const sm_topology *topology = t->topology;
    const int32_t lines = rows ? topology->rows : topology->cols;
    const int32_t length = rows ? topology->cols : topology->rows;
    const int32_t stride = rows ? 1 : topology->cols;
    for (int32_t pair = 0; pair < length * length; pair++) {
        (void)add_leg(t, pair / length * stride, pair % length * stride, rows, flits * lines);
    }
    const sm_cell first = topology->cells[0];
    for (int32_t router = 0; router < topology->routers; router++) {
        const sm_cell cell = topology->cells[router];
        const int32_t line = rows ? cell.row - first.row : cell.col - first.col;
        const int32_t model = sm_topology_router_at(topology, rows ? first.row : cell.row,
                                                    rows ? cell.col : first.col);
        for (sm_port port = 0; line > 0 && line < lines && model >= 0 && port < SM_PORT_LOCAL;
             port++) {
            if (sm_port_is_horizontal(port) == rows) {
                t->flits[sm_side_of(router, port)] = t->flits[sm_side_of(model, port)];
            }
        }
    }
}

/* Trips between all pairs of clusters. They must be the first that are added. */
static void add_all_pairs(const tally *t, double flits, int32_t targets)
{
    const sm_topology *topology = t->topology;
    if (topology->tables == NULL) {
        add_lines(t, true, flits);
        add_lines(t, false, flits);
    }
    for (int32_t goal = 0; goal < topology->clusters; goal++) {
        t->flits[sm_side_of(goal, SM_PORT_LOCAL)] = flits * targets;
        if (topology->tables != NULL) {
            add_tree(t, goal, flits);
        }
    }
}

static void add_pattern(const tally *t, sm_pattern pattern, const sm_hotspot *spot)
{
    const sm_topology *topology = t->topology;
    const int32_t targets = topology->clusters - !topology->loopback;
    double common = 1;
    for (int32_t cluster = 0; cluster < topology->clusters; cluster++) {
        common = fmin(common, sm_pattern_flow(topology, pattern, spot, cluster).uniform_share);
    }
    if (common > 0) {
        add_all_pairs(t, common / targets, targets);
    }
    for (int32_t from = 0; from < topology->clusters; from++) {
        const sm_flow flow = sm_pattern_flow(topology, pattern, spot, from);
        if (flow.partner >= 0) {
            add_trip(t, from, flow.partner, 1 - flow.uniform_share);
        }
        for (int32_t to = 0; flow.uniform_share > common && to < topology->clusters; to++) {
            if (to != from || topology->loopback) {
                add_trip(t, from, to, (flow.uniform_share - common) / targets);
            }
        }
    }
}

/* The mean over the links that leave the clusters' rows, or columns, by a port at one place. */
static double mean_across(const tally *t, sm_cell cell, sm_port port)
{
    const sm_topology *topology = t->topology;
    const bool rows = sm_port_is_horizontal(port);
    const int32_t lines = rows ? topology->rows : topology->cols;
    const sm_cell first = topology->cells[0];
    double sum = 0;
    for (int32_t line = 0; line < lines; line++) {
        const int32_t router = sm_topology_router_at(topology, rows ? first.row + line : cell.row,
                                                     rows ? cell.col : first.col + line);
        sum += router >= 0 ? t->flits[sm_side_of(router, port)] : 0;
    }
    return sum / lines;
}

sm_status sm_pattern_bound(const sm_settings *settings, const sm_topology *topology,
                           sm_pattern pattern, const sm_hotspot *spot, double *load,
                           sm_error *error)
{
    const size_t routers = (size_t)topology->routers;
    const tally t = {topology, calloc(routers, SM_PORT_COUNT * sizeof(double)),
                     calloc(routers, sizeof(double)), calloc(routers, sizeof(int32_t))};
    const bool made = t.flits != NULL && t.passing != NULL && t.feeders != NULL;
    double most = 1; /* a source's own link */
    if (made) {
        add_pattern(&t, pattern, spot);
    }
    const double rate = sm_link_rate(settings);
    for (sm_side side = 0; made && side < topology->routers * SM_PORT_COUNT; side++) {
        const sm_port port = sm_side_port(side);
        double flits = t.flits[side];
        if (port != SM_PORT_LOCAL && topology->routing == SM_ROUTING_ADAPTIVE) {
            flits = mean_across(&t, topology->cells[sm_side_router(side)], port);
        }
        most = fmax(most, port == SM_PORT_LOCAL ? flits : flits / rate);
    }
    /* Rounded, so that a bound of 1/2 is not a hair less because of the sums above. */
    *load = round(1e12 / most) / 1e12;
    free(t.flits);
    free(t.passing);
    free(t.feeders);
    return made ? SM_OK : SM_NO_MEMORY(error);
}
