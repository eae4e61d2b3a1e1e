#include "noc/ports.h"

#include <string.h>

typedef struct {
    sm_topology *topology;
    const sm_outer_place *places; /* of each port */
    int32_t *users;               /* scratch: a count for each endpoint */
    int32_t *in_line;             /* scratch: room for all the ports */
} chooser;

static int32_t *choice(const chooser *c, int32_t cluster, sm_heading heading)
{
    return &c->topology->chosen_ports[cluster * SM_HEADING_COUNT + (int32_t)heading];
}

static void clear_users(const chooser *c)
{
    memset(c->users, 0, (size_t)c->topology->endpoints * sizeof *c->users);
}

static sm_status find_port(const chooser *c, sm_outer_place place, int32_t *port, sm_error *error)
{
    const sm_topology *topology = c->topology;
    const sm_cell first = topology->cells[0];
    const bool vertical = sm_port_is_vertical(place.edge);
    const int32_t first_line = vertical ? first.col : first.row;
    const int32_t lines = vertical ? topology->width : topology->height;
    if (place.steps > 0) {
        const sm_cell cell = sm_outer_place_cell(place, (sm_mesh){topology->rows, topology->cols});
        *port = sm_topology_router_at(topology, first.row + cell.row, first.col + cell.col);
    } else if (first_line + place.line >= 0 && first_line + place.line < lines) {
        *port = sm_topology_edge(topology, place.edge, first_line + place.line);
    } else {
        return SM_REFUSE(error, "dram.ports holds %s; expected a %s from %d to %d",
                         sm_outer_place_name(place).text, vertical ? "column" : "row", -first_line,
                         lines - first_line - 1);
    }
    if (c->users[*port]++ > 0) {
        return SM_REFUSE(error, "dram.ports names %s twice; expected each place once",
                         sm_outer_place_name(place).text);
    }
    if (sm_topology_relay(topology, 0, *port) < 0 ||
        sm_topology_relay(topology, topology->clusters - 1, *port) < 0) {
        return SM_REFUSE(error,
                         "dram.ports holds %s, which the clusters cannot reach by rows and "
                         "columns; noc.routing = shortest reaches it",
                         sm_outer_place_name(place).text);
    }
    return SM_OK;
}

/* The cluster at some place along a row, or along a column. */
static int32_t cluster_in(const sm_topology *topology, bool row, int32_t line, int32_t along)
{
    return row ? line * topology->cols + along : along * topology->cols + line;
}

static int32_t position_of(const sm_topology *topology, bool row, int32_t port)
{
    const sm_port side = sm_side_port(topology->sides[port]);
    return row ? topology->cells[port].col + sm_port_east(side)
               : topology->cells[port].row + sm_port_south(side);
}

/* Shares the ports at the ends of a row, or column, among its clusters, in their order. */
static void share_line(const chooser *c, bool row, int32_t line)
{
    const sm_topology *topology = c->topology;
    int32_t count = 0;
    for (int32_t i = 0; i < topology->port_count; i++) {
        if (sm_port_is_horizontal(c->places[i].edge) != row || c->places[i].line != line) {
            continue;
        }
        int32_t at = count++;
        for (; at > 0 && position_of(topology, row, c->in_line[at - 1]) >
                             position_of(topology, row, topology->ports[i]);
             at--) {
            c->in_line[at] = c->in_line[at - 1];
        }
        c->in_line[at] = topology->ports[i];
    }
    const int32_t length = row ? topology->cols : topology->rows;
    for (int32_t along = 0; along < length; along++) {
        const int32_t cluster = cluster_in(topology, row, line, along);
        const int32_t port = count > 0 ? c->in_line[along * count / length] : -1;
        *choice(c, cluster, row ? SM_ALONG_ROW : SM_ALONG_COL) = port;
        *choice(c, cluster, row ? SM_FOR_ROW : SM_FOR_COL) = port;
    }
}

/* The nearest of the ports with the fewest users, where any number up to `fair` counts as that. */
static int32_t pick_port(const chooser *c, int32_t cluster, int32_t fair)
{
    const sm_topology *topology = c->topology;
    int32_t best = -1;
    int64_t least = INT64_MAX;
    for (int32_t i = 0; i < topology->port_count; i++) {
        const int32_t port = topology->ports[i];
        const int64_t cost =
            sm_max(c->users[port], fair) * INT32_MAX +
            sm_topology_distance(topology, topology->sides[cluster], topology->sides[port]);
        if (cost < least) {
            least = cost;
            best = port;
        }
    }
    c->users[best]++;
    return best;
}

/* A cluster with no port in its row takes that of its column, and the other way round. One with
 * neither takes the nearest that does not have its share of the clusters yet. */
static void serve_the_rest(const chooser *c)
{
    const sm_topology *topology = c->topology;
    clear_users(c);
    for (int32_t cluster = 0; cluster < topology->clusters; cluster++) {
        int32_t *by_row = choice(c, cluster, SM_ALONG_ROW);
        int32_t *by_col = choice(c, cluster, SM_ALONG_COL);
        *by_row = *by_row >= 0 ? *by_row : *by_col;
        *by_col = *by_col >= 0 ? *by_col : *by_row;
        if (*by_row >= 0) {
            c->users[*by_row]++;
        }
    }
    const int32_t share = (int32_t)sm_ceil_div(topology->clusters, topology->port_count);
    for (int32_t cluster = 0; cluster < topology->clusters; cluster++) {
        if (*choice(c, cluster, SM_ALONG_ROW) < 0) {
            const int32_t port = pick_port(c, cluster, share - 1);
            *choice(c, cluster, SM_ALONG_ROW) = port;
            *choice(c, cluster, SM_ALONG_COL) = port;
        }
    }
}

/* Each row, or column, with no port of its own takes the least used one, nearest to where it
 * crosses the diagonal, so that the streams of different lines share few links. With `own` this
 * only counts the lines that have a port. */
static void feed_lines(const chooser *c, bool row, bool own)
{
    const sm_topology *topology = c->topology;
    const sm_heading heading = row ? SM_FOR_ROW : SM_FOR_COL;
    const int32_t lines = row ? topology->rows : topology->cols;
    const int32_t length = row ? topology->cols : topology->rows;
    for (int32_t line = 0; line < lines; line++) {
        const int32_t first = *choice(c, cluster_in(topology, row, line, 0), heading);
        if (own && first >= 0) {
            c->users[first]++;
        } else if (!own && first < 0) {
            const int32_t port =
                pick_port(c, cluster_in(topology, row, line, line * length / lines), 0);
            for (int32_t along = 0; along < length; along++) {
                *choice(c, cluster_in(topology, row, line, along), heading) = port;
            }
        }
    }
}

static sm_port_use use_of(const chooser *c, sm_heading heading)
{
    const sm_topology *topology = c->topology;
    const int32_t stride = heading == SM_FOR_ROW ? topology->cols : 1;
    const int32_t count = heading == SM_FOR_COL ? topology->cols : topology->clusters / stride;
    sm_port_use use = {0};
    clear_users(c);
    for (int32_t cluster = 0; cluster < count * stride; cluster += stride) {
        const int32_t port = *choice(c, cluster, heading);
        use.ports += c->users[port]++ == 0;
        use.sharing = (int32_t)sm_max(use.sharing, c->users[port]);
        use.mean_hops += sm_topology_hops(topology, port, cluster);
        use.forwarded_share +=
            topology->forwards && sm_topology_relay(topology, cluster, port) != cluster;
    }
    use.mean_hops /= count;
    use.forwarded_share /= count;
    return use;
}

static sm_status choose(const chooser *c, sm_error *error)
{
    sm_topology *topology = c->topology;
    for (int32_t i = 0; i < topology->port_count; i++) {
        SM_TRY(find_port(c, c->places[i], &topology->ports[i], error));
    }
    for (int32_t line = 0; line < topology->rows + topology->cols; line++) {
        const bool row = line < topology->rows;
        share_line(c, row, row ? line : line - topology->rows);
    }
    serve_the_rest(c);
    clear_users(c);
    feed_lines(c, true, true);
    feed_lines(c, false, true);
    feed_lines(c, true, false);
    feed_lines(c, false, false);
    for (int32_t i = 0; i < topology->clusters * SM_HEADING_COUNT; i++) {
        const int32_t cluster = i / SM_HEADING_COUNT;
        const int32_t relay = sm_topology_relay(topology, cluster, topology->chosen_ports[i]);
        if (relay < 0) {
            return SM_REFUSE(error,
                             "cluster %d cannot reach its memory port by rows and columns; "
                             "noc.routing = shortest reaches every port",
                             cluster);
        }
        topology->forwards |= relay != cluster;
    }
    for (sm_heading heading = 0; heading < SM_HEADING_COUNT; heading++) {
        topology->port_use[heading] = use_of(c, heading);
    }
    return SM_OK;
}

sm_status sm_ports_assign(sm_topology *topology, const sm_outer_places *places, sm_error *error)
{
    topology->port_count = places->ports;
    topology->ports = calloc((size_t)places->ports, sizeof(int32_t));
    topology->chosen_ports = calloc((size_t)topology->clusters, SM_HEADING_COUNT * sizeof(int32_t));
    int32_t *scratch = calloc((size_t)topology->endpoints + (size_t)places->ports, sizeof *scratch);
    const sm_status status =
        topology->ports == NULL || topology->chosen_ports == NULL || scratch == NULL
            ? SM_NO_MEMORY(error)
            : choose(&(chooser){topology, places->places, scratch, scratch + topology->endpoints},
                     error);
    free(scratch);
    return status;
}
