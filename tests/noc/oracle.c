#include "oracle.h"

#include <stdlib.h>

enum {
    UNIT = SM_PORT_COUNT, /* the sixth input of an arbiter */
    INPUTS,
    UNIT_FIFO_FLITS = 2
};

typedef struct {
    oracle_flit *flits;
    int32_t depth, first, count;
    int32_t count_at_start; /* of the cycle: all decisions look at this one */
} fifo;

typedef struct {
    fifo input, output;
    oracle_arbiter arbiter;
    oracle_port port;
    int64_t flits;
    uint32_t copied; /* the outputs that have the flit in front of the input */
    bool locked;     /* the output's owner is a long packet */
} side_state;

/* A router's arithmetic. */
typedef struct {
    fifo operands, adder, results;
    sm_cycles *done;  /* for each slot of the adder */
    uint32_t working; /* the inputs of the sum whose address has won an output */
    sm_port output;   /* of that sum */
    bool busy;        /* from that grant to the last result */
} unit_state;

struct oracle_mesh {
    const sm_topology *topology;
    sm_arbiter arbiter;
    int32_t side_count;
    int64_t flits_inside;
    sm_cycles now, last_move;
    side_state *sides;
    unit_state *units;
};

void *oracle_allocate(size_t count, size_t size)
{
    void *memory = calloc(count > 0 ? count : 1, size);
    if (memory == NULL) {
        abort();
    }
    return memory;
}

static bool asks(uint32_t requests, int32_t input)
{
    return (requests >> input & 1) != 0;
}

void oracle_arbitrate(oracle_arbiter *arbiter, sm_arbiter kind, uint32_t requests)
{
    if (arbiter->owner != 0 || requests == 0) {
        return;
    }
    const int32_t pointer = arbiter->pointer;
    int32_t winner = 0;
    int32_t best = INT32_MAX;
    for (int32_t input = 0; input < INPUTS; input++) {
        const int32_t rank =
            kind == SM_ARBITER_FLOONOC ? input ^ pointer : (input - pointer + INPUTS) % INPUTS;
        if (asks(requests, input) && rank < best) {
            best = rank;
            winner = input;
        }
    }
    arbiter->owner = winner + 1;
    if (kind == SM_ARBITER_ROUND_ROBIN) {
        arbiter->pointer = (winner + 1) % INPUTS;
        return;
    }
    do {
        arbiter->pointer = (arbiter->pointer + 1) % INPUTS;
    } while (!asks(requests, arbiter->pointer));
}

static bool has_room(const fifo *queue)
{
    return queue->count_at_start < queue->depth;
}

static void push(fifo *queue, oracle_flit flit)
{
    queue->flits[(queue->first + queue->count++) % queue->depth] = flit;
}

static void pop(fifo *queue)
{
    queue->first = (queue->first + 1) % queue->depth;
    queue->count--;
}

static oracle_flit front(const fifo *queue)
{
    return queue->flits[queue->first];
}

static fifo make_fifo(int64_t depth)
{
    return (fifo){.flits = oracle_allocate((size_t)depth, sizeof(oracle_flit)),
                  .depth = (int32_t)depth};
}

oracle_mesh *oracle_mesh_create(const sm_settings *settings, const sm_topology *topology)
{
    oracle_mesh *mesh = oracle_allocate(1, sizeof *mesh);
    mesh->topology = topology;
    mesh->arbiter = (sm_arbiter)settings->arbiter;
    mesh->side_count = topology->routers * SM_PORT_COUNT;
    mesh->sides = oracle_allocate((size_t)mesh->side_count, sizeof(side_state));
    mesh->units = oracle_allocate((size_t)topology->routers, sizeof(unit_state));
    for (sm_side side = 0; side < mesh->side_count; side++) {
        mesh->sides[side].input = make_fifo(settings->input_fifo_flits);
        mesh->sides[side].output = make_fifo(settings->output_fifo_flits);
    }
    for (int32_t router = 0; router < topology->routers; router++) {
        const int64_t latency = settings->reduction_latency_cycles;
        mesh->units[router] =
            (unit_state){.operands = make_fifo(UNIT_FIFO_FLITS),
                         .adder = make_fifo(latency),
                         .results = make_fifo(UNIT_FIFO_FLITS),
                         .done = oracle_allocate((size_t)latency, sizeof(sm_cycles))};
    }
    return mesh;
}

void oracle_mesh_destroy(oracle_mesh *mesh)
{
    for (sm_side side = 0; side < mesh->side_count; side++) {
        free(mesh->sides[side].input.flits);
        free(mesh->sides[side].output.flits);
    }
    for (int32_t router = 0; router < mesh->topology->routers; router++) {
        free(mesh->units[router].operands.flits);
        free(mesh->units[router].adder.flits);
        free(mesh->units[router].results.flits);
        free(mesh->units[router].done);
    }
    free(mesh->sides);
    free(mesh->units);
    free(mesh);
}

int64_t oracle_mesh_rest(const oracle_mesh *mesh)
{
    return mesh->now - mesh->last_move;
}

oracle_port *oracle_mesh_port(oracle_mesh *mesh, sm_side side)
{
    return &mesh->sides[side].port;
}

int64_t oracle_mesh_flits(const oracle_mesh *mesh, sm_side side)
{
    return mesh->sides[side].flits;
}

/* Moves a flit from a router to its neighbour or its sink, if that will take it. */
static bool leave(oracle_mesh *mesh, sm_side side, oracle_flit flit)
{
    const int32_t router = sm_side_router(side);
    const sm_port port = sm_side_port(side);
    if (sm_topology_has_link(mesh->topology, router, port)) {
        const int32_t next = sm_topology_step(mesh->topology, router, port);
        fifo *input = &mesh->sides[sm_side_of(next, sm_port_opposite(port))].input;
        if (!has_room(input)) {
            return false;
        }
        push(input, flit);
    } else {
        oracle_port *sink = &mesh->sides[side].port;
        if (sink->refusing_heads && flit.head && !flit.response && !flit.ungated) {
            return false;
        }
        sink->delivering = true;
        sink->delivered = flit;
        mesh->flits_inside--;
    }
    mesh->sides[side].flits++;
    mesh->last_move = mesh->now;
    return true;
}

/* Moves a flit to an output, if that has room. */
static bool cross(oracle_mesh *mesh, sm_side side, oracle_flit flit)
{
    fifo *output = &mesh->sides[side].output;
    if (output->depth == 0 ? !leave(mesh, side, flit) : !has_room(output)) {
        return false;
    }
    if (output->depth > 0) {
        push(output, flit);
    }
    mesh->flits_inside++;
    mesh->last_move = mesh->now;
    return true;
}

static void consume(oracle_mesh *mesh, side_state *sides, uint32_t inputs)
{
    for (int32_t input = 0; input < SM_PORT_COUNT; input++) {
        if (asks(inputs, input)) {
            pop(&sides[input].input);
            sides[input].copied = 0;
            mesh->flits_inside--;
        }
    }
}

/* A coordinate of a router, and the same of a collective's hub and set. */
typedef struct {
    int32_t at, hub, low, high;
    bool in_set;
} axis;

static void find_axes(const sm_topology *topology, int32_t router, sm_side hub, sm_cluster_set set,
                      axis *x, axis *y)
{
    sm_topology_locate(topology, sm_side_of(router, SM_PORT_LOCAL), &x->at, &y->at);
    sm_topology_locate(topology, sm_side_of(sm_side_router(hub), SM_PORT_LOCAL), &x->hub, &y->hub);
    sm_topology_locate(topology, sm_side_of(set.first, SM_PORT_LOCAL), &x->low, &y->high);
    x->high = x->low + set.col_mask;
    y->low = y->high - set.row_mask;
    x->in_set = ((x->at - x->low) & ~set.col_mask) == 0;
    y->in_set = ((y->at - y->low) & ~set.row_mask) == 0;
}

static uint32_t ports_along(axis line, sm_port up, sm_port down)
{
    return (uint32_t)((line.hub <= line.at && line.at < line.high) << up |
                      (line.low < line.at && line.at <= line.hub) << down);
}

/* The outputs that a multicast needs, or the inputs on which a reduction is expected. */
static uint32_t tree_ports(const oracle_mesh *mesh, int32_t router, oracle_flit flit)
{
    const bool multicast = flit.kind == SM_PACKET_MULTICAST;
    axis x;
    axis y;
    find_axes(mesh->topology, router, multicast ? flit.source : flit.target, flit.set, &x, &y);
    const uint32_t row = ports_along(x, SM_PORT_EAST, SM_PORT_WEST);
    const uint32_t column = ports_along(y, SM_PORT_NORTH, SM_PORT_SOUTH);
    const uint32_t local = (uint32_t)(x.in_set && y.in_set) << SM_PORT_LOCAL;
    if (multicast == (mesh->topology->routing == SM_ROUTING_XY)) {
        return (y.at == y.hub ? row : 0) | (x.in_set ? column : 0) | local;
    }
    return (y.in_set ? row : 0) | (x.at == x.hub ? column : 0) | local;
}

/* What a router sees at the start of a cycle. */
typedef struct {
    oracle_flit flits[INPUTS];
    uint32_t needs[INPUTS];           /* the outputs of each ordinary flit */
    uint32_t expected[SM_PORT_COUNT]; /* the inputs of each flit that is to be merged */
    uint32_t requests[SM_PORT_COUNT]; /* for each output */
    uint32_t address;                 /* the inputs whose address flit the unit offers */
} view;

static bool is_complete(const view *seen, int32_t input)
{
    const oracle_flit *flit = &seen->flits[input];
    bool complete = seen->expected[input] != 0;
    for (int32_t other = 0; other < SM_PORT_COUNT; other++) {
        const oracle_flit *peer = &seen->flits[other];
        complete &= !asks(seen->expected[input], other) ||
                    (seen->expected[other] != 0 && peer->kind == flit->kind &&
                     peer->target == flit->target && peer->set.row_mask == flit->set.row_mask &&
                     peer->set.col_mask == flit->set.col_mask && peer->length == flit->length);
    }
    return complete;
}

static void look_at_inputs(const oracle_mesh *mesh, int32_t router, view *seen)
{
    for (sm_port input = 0; input < SM_PORT_COUNT; input++) {
        const side_state *at = &mesh->sides[sm_side_of(router, input)];
        if (at->input.count_at_start == 0) {
            continue;
        }
        const oracle_flit flit = seen->flits[input] = front(&at->input);
        const uint32_t tree = flit.kind != SM_PACKET_UNICAST ? tree_ports(mesh, router, flit) : 0;
        if (flit.kind == SM_PACKET_MULTICAST) {
            seen->needs[input] = tree;
        } else if (flit.kind == SM_PACKET_JOIN || __builtin_popcount(tree) > 1) {
            seen->expected[input] = tree;
        } else {
            seen->needs[input] = 1U << sm_topology_route(mesh->topology, router, flit.target);
        }
    }
}

/* The unit looks at the lowest input with an operand, and works on one sum at a time. */
static void step_unit(oracle_mesh *mesh, int32_t router, view *seen)
{
    unit_state *unit = &mesh->units[router];
    int32_t input = 0;
    while (input < SM_PORT_COUNT &&
           (seen->expected[input] == 0 || seen->flits[input].kind != SM_PACKET_SUM)) {
        input++;
    }
    const bool paired = input < SM_PORT_COUNT && is_complete(seen, input) &&
                        (!unit->busy || seen->expected[input] == unit->working);
    if (unit->results.count > 0) {
        seen->flits[UNIT] = front(&unit->results);
        seen->needs[UNIT] = 1U << unit->output;
    } else if (paired && seen->flits[input].head) {
        seen->flits[UNIT] = seen->flits[input];
        seen->needs[UNIT] =
            1U << sm_topology_route(mesh->topology, router, seen->flits[input].target);
        seen->address = seen->expected[input];
    }
    const bool has_operands = unit->operands.count > 0;
    if (paired && !seen->flits[input].head && unit->operands.count < UNIT_FIFO_FLITS) {
        push(&unit->operands, seen->flits[input]);
        mesh->flits_inside++;
        consume(mesh, &mesh->sides[sm_side_of(router, 0)], unit->working);
        unit->working = seen->flits[input].tail ? 0 : unit->working;
    }
    fifo *adder = &unit->adder;
    if (adder->count > 0 && unit->done[adder->first] <= mesh->now &&
        unit->results.count < UNIT_FIFO_FLITS) {
        push(&unit->results, front(adder));
        pop(adder);
    }
    if (has_operands && adder->count < adder->depth) {
        unit->done[(adder->first + adder->count) % adder->depth] = mesh->now + adder->depth;
        push(adder, front(&unit->operands));
        pop(&unit->operands);
    }
}

/* True if a join has taken the output in this cycle. */
static bool pass_join(oracle_mesh *mesh, int32_t router, sm_port port, const view *seen)
{
    const sm_side side = sm_side_of(router, port);
    for (int32_t input = 0; input < SM_PORT_COUNT && !mesh->sides[side].locked; input++) {
        if (is_complete(seen, input) && seen->flits[input].kind == SM_PACKET_JOIN &&
            sm_topology_route(mesh->topology, router, seen->flits[input].target) == port) {
            if (cross(mesh, side, seen->flits[input])) {
                consume(mesh, &mesh->sides[sm_side_of(router, 0)], seen->expected[input]);
            }
            return true;
        }
    }
    return false;
}

static void pass_owner(oracle_mesh *mesh, int32_t router, sm_port port, const view *seen)
{
    side_state *sides = &mesh->sides[sm_side_of(router, 0)];
    unit_state *unit = &mesh->units[router];
    const int32_t owner = sides[port].arbiter.owner - 1;
    const oracle_flit flit = seen->flits[owner];
    if (!asks(seen->requests[port], owner) || !cross(mesh, sm_side_of(router, port), flit)) {
        return;
    }
    if (flit.tail) {
        sides[port].arbiter.owner = 0;
        sides[port].locked = false;
    }
    if (owner != UNIT) {
        sides[owner].copied |= 1U << port;
        consume(mesh, sides, sides[owner].copied == seen->needs[owner] ? 1U << owner : 0);
    } else if (flit.head) {
        consume(mesh, sides, seen->address);
    } else {
        pop(&unit->results);
        mesh->flits_inside--;
        unit->busy = !flit.tail;
    }
}

static void step_output(oracle_mesh *mesh, int32_t router, sm_port port, const view *seen)
{
    side_state *at = &mesh->sides[sm_side_of(router, port)];
    if (at->output.count_at_start > 0 &&
        leave(mesh, sm_side_of(router, port), front(&at->output))) {
        pop(&at->output);
    }
    const bool joined = pass_join(mesh, router, port, seen);
    if (at->arbiter.owner == 0 && seen->requests[port] != 0) {
        oracle_arbitrate(&at->arbiter, mesh->arbiter, seen->requests[port]);
        at->locked = !seen->flits[at->arbiter.owner - 1].tail;
        if (at->arbiter.owner - 1 == UNIT) {
            mesh->units[router].working = seen->address;
            mesh->units[router].output = port;
            mesh->units[router].busy = true;
        }
    }
    if (at->arbiter.owner != 0 && !joined) {
        pass_owner(mesh, router, port, seen);
    }
}

static void step_router(oracle_mesh *mesh, int32_t router)
{
    const side_state *sides = &mesh->sides[sm_side_of(router, 0)];
    int32_t flits = mesh->units[router].busy;
    for (sm_port port = 0; port < SM_PORT_COUNT; port++) {
        flits += sides[port].input.count_at_start + sides[port].output.count_at_start;
    }
    if (flits == 0) {
        return;
    }
    view seen = {.address = 0};
    look_at_inputs(mesh, router, &seen);
    step_unit(mesh, router, &seen);
    for (int32_t input = 0; input < INPUTS; input++) {
        const uint32_t wanted = seen.needs[input] & ~(input != UNIT ? sides[input].copied : 0);
        for (sm_port port = 0; port < SM_PORT_COUNT; port++) {
            seen.requests[port] |= (uint32_t)asks(wanted, (int32_t)port) << input;
        }
    }
    for (sm_port port = 0; port < SM_PORT_COUNT; port++) {
        step_output(mesh, router, port, &seen);
    }
}

void oracle_mesh_step(oracle_mesh *mesh)
{
    for (sm_side side = 0; side < mesh->side_count; side++) {
        side_state *at = &mesh->sides[side];
        at->input.count_at_start = at->input.count;
        at->output.count_at_start = at->output.count;
        at->port.delivering = false;
        at->port.accepted = at->port.offering && has_room(&at->input);
        if (at->port.accepted) {
            push(&at->input, at->port.offered);
            mesh->flits_inside++;
            mesh->last_move = mesh->now;
        }
    }
    for (int32_t router = 0; mesh->flits_inside > 0 && router < mesh->topology->routers; router++) {
        step_router(mesh, router);
    }
    mesh->now++;
}

typedef struct {
    sm_side side;
    size_t row; /* the one being offered, or past the end */
    int32_t sent;
} source;

static void find_row(source *from, const sm_replay_row *rows, size_t count)
{
    while (from->row < count &&
           (rows[from->row].from != from->side || rows[from->row].member > 0)) {
        from->row++;
    }
}

static void offer_flit(oracle_port *port, const source *from, const sm_replay_row *rows,
                       size_t count, sm_cycles now)
{
    port->offering = from->row < count && rows[from->row].start <= now;
    if (port->offering) {
        const sm_replay_row *row = &rows[from->row];
        port->offered = (oracle_flit){.item = from->row,
                                      .target = row->to,
                                      .head = from->sent == 0,
                                      .tail = from->sent + 1 == row->length,
                                      .kind = row->kind,
                                      .set = row->set,
                                      .source = row->from,
                                      .length = row->kind == SM_PACKET_JOIN ? 1 : row->length};
    }
}

/* Whether a row holds the times at which a sink takes the packet of another. */
static bool reports(const sm_topology *topology, const sm_replay_row *rows, size_t row, size_t item,
                    sm_side sink)
{
    if (rows[row].kind == SM_PACKET_MULTICAST) {
        return row - (size_t)rows[row].member == item &&
               sm_set_member(topology, rows[row].set, rows[row].member) == sm_side_router(sink);
    }
    return rows[row].kind == rows[item].kind && rows[row].leader == rows[item].leader;
}

static void note_delivery(const sm_topology *topology, sm_replay_row *rows, size_t count,
                          oracle_flit flit, sm_side sink, sm_cycles now)
{
    const bool unicast = flit.kind == SM_PACKET_UNICAST;
    for (size_t row = unicast ? flit.item : 0; row < (unicast ? flit.item + 1 : count); row++) {
        if (unicast || reports(topology, rows, row, flit.item, sink)) {
            rows[row].first = flit.head ? now : rows[row].first;
            rows[row].last = flit.tail ? now : rows[row].last;
        }
    }
}

void oracle_run_packets(const sm_settings *settings, const sm_topology *topology,
                        sm_replay_row *rows, size_t count)
{
    oracle_mesh *mesh = oracle_mesh_create(settings, topology);
    source *sources = oracle_allocate((size_t)topology->endpoints, sizeof(source));
    source *const end = sources + topology->endpoints;
    for (source *from = sources; from < end; from++) {
        from->side = sm_topology_side(topology, (int32_t)(from - sources));
        find_row(from, rows, count);
    }
    sm_cycles last_start = 0;
    for (sm_replay_row *row = rows; row < rows + count; row++) {
        row->accept = row->first = row->last = -1;
        last_start = sm_max(last_start, row->start);
    }
    for (sm_cycles now = 0; now <= last_start || oracle_mesh_rest(mesh) < ORACLE_PATIENCE_CYCLES;
         now++) {
        for (const source *from = sources; from < end; from++) {
            offer_flit(oracle_mesh_port(mesh, from->side), from, rows, count, now);
        }
        oracle_mesh_step(mesh);
        for (source *from = sources; from < end; from++) {
            const oracle_port *port = oracle_mesh_port(mesh, from->side);
            if (port->accepted && from->sent++ == 0) {
                rows[from->row].accept = now;
            }
            if (port->accepted && port->offered.tail) {
                *from = (source){from->side, from->row + 1, 0};
                find_row(from, rows, count);
            }
            if (port->delivering && (port->delivered.head || port->delivered.tail)) {
                note_delivery(topology, rows, count, port->delivered, from->side, now);
            }
        }
    }
    for (sm_replay_row *row = rows; row < rows + count; row++) {
        row->accept = row[-row->member].accept;
    }
    free(sources);
    oracle_mesh_destroy(mesh);
}
