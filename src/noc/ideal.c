/* The ideal network: no arbitration and no back-pressure. A transfer reserves each link of its
 * route in turn, cutting through, so its end is known when it starts, for O(hops) work. */
#include <stdlib.h>

#include "base/calendar.h"
#include "base/pages.h"
#include "noc/collective.h"
#include "noc/kind.h"

typedef struct {
    sm_calendar calendar;
    int64_t flits;
} link;

typedef struct {
    const sm_settings *settings;
    const sm_topology *topology;
    size_t link_count;
    link *links;  /* the routers' outputs, port by port, so that those along a row lie together */
    link *inputs; /* after them, the link from each endpoint into its router */
    link *exits; /* on a torus, last: the link to each endpoint, which on an edge has no side of its
                    own */
    sm_memory *memory;
    bool failed; /* memory ran out */
} sm_ideal;

static sm_status create(const sm_network_parts *parts, void **state, sm_error *error)
{
    const sm_topology *topology = parts->topology;
    const size_t sides = (size_t)topology->routers * SM_PORT_COUNT;
    const size_t link_count = sides + (size_t)topology->endpoints * (topology->torus ? 2 : 1);
    sm_ideal *ideal = malloc(sizeof *ideal);
    link *links = sm_pages_calloc(link_count, sizeof *links);
    if (ideal == NULL || links == NULL) {
        free(ideal);
        free(links);
        return SM_NO_MEMORY(error);
    }
    *ideal = (sm_ideal){.settings = parts->settings,
                        .memory = parts->memory,
                        .topology = topology,
                        .link_count = link_count,
                        .links = links,
                        .inputs = links + sides,
                        .exits = topology->torus ? links + sides + topology->endpoints : NULL};
    *state = ideal;
    return SM_OK;
}

static void destroy(void *state)
{
    sm_ideal *ideal = state;
    if (ideal == NULL) {
        return;
    }
    for (size_t i = 0; i < ideal->link_count; i++) {
        sm_calendar_free(&ideal->links[i].calendar);
    }
    free(ideal->links);
    free(ideal);
}

static void reset(void *state)
{
    sm_ideal *ideal = state;
    for (size_t i = 0; i < ideal->link_count; i++) {
        sm_calendar_clear(&ideal->links[i].calendar);
        ideal->links[i].flits = 0;
    }
}

static link *output(const sm_ideal *ideal, int32_t router, sm_port port)
{
    return &ideal->links[(int32_t)port * ideal->topology->routers + router];
}

static int64_t flits_out(const void *state, sm_side side)
{
    return output(state, sm_side_router(side), sm_side_port(side))->flits;
}

/* These are all the links if the peer is the east or south neighbour, as it is along a chain. */
static void prefetch(const void *state, int32_t cluster, int32_t peer)
{
    const sm_ideal *ideal = state;
    const link *links[] = {
        &ideal->inputs[cluster],
        output(ideal, cluster,
               peer - cluster < ideal->topology->cols ? SM_PORT_EAST : SM_PORT_SOUTH),
        output(ideal, peer, SM_PORT_LOCAL)};
    for (size_t i = 0; i < SM_COUNT(links); i++) {
        __builtin_prefetch(&links[i]->calendar);
        __builtin_prefetch(&links[i]->flits);
    }
}

/* Cycles that a request or a response, which takes no bandwidth, needs between two endpoints. */
static sm_cycles message_cycles(const sm_ideal *ideal, int32_t from, int32_t to)
{
    return sm_hop_cycles(ideal->settings) * sm_topology_hops(ideal->topology, from, to);
}

static sm_side side_of(const sm_ideal *ideal, int32_t endpoint)
{
    return sm_topology_side(ideal->topology, endpoint);
}

/* Flits on their way. */
typedef struct {
    sm_cycles now, hop_cycles;
    int64_t flits;
    int64_t slots; /* the cycles for which they take a link: more, if they come with gaps */
    sm_cycles end; /* the cycle after the last has entered the last link so far, or SM_NEVER */
} stream;

/* Takes a link from cycle `earliest` on. */
static inline void take(sm_ideal *ideal, link *next, stream *s, sm_cycles earliest)
{
    next->flits = sm_add_sat(next->flits, s->flits);
    s->end = sm_calendar_reserve(&next->calendar, s->now, earliest, s->slots);
    if (s->end < 0) {
        ideal->failed = true;
        s->end = SM_NEVER;
    }
}

/* A link is asked for no sooner than the link before could feed it without a gap. */
static inline void cross(sm_ideal *ideal, link *next, stream *s)
{
    if (s->end != SM_NEVER) {
        take(ideal, next, s, sm_add_sat(s->end - s->slots, s->hop_cycles));
    }
}

/* Flits that could leave an endpoint without a gap from cycle `ready` on enter its router. */
static inline stream inject(sm_ideal *ideal, sm_cycles now, sm_cycles ready, int32_t endpoint,
                            int64_t flits, int64_t slots)
{
    stream s = {now, sm_hop_cycles(ideal->settings), flits, slots, SM_NEVER};
    if (ready != SM_NEVER) {
        take(ideal, &ideal->inputs[endpoint], &s, ready);
    }
    return s;
}

/* From a router to that of `to`. */
static inline void travel(sm_ideal *ideal, int32_t router, sm_side to, stream *s)
{
    while (router != sm_side_router(to)) {
        const sm_leg leg = sm_topology_leg(ideal->topology, router, to);
        for (int32_t i = 0; i < leg.routers; i++) {
            cross(ideal, output(ideal, router + i * leg.stride, leg.port), s);
        }
        router = leg.next;
    }
}

/* Out of the router of `to`. Returns the cycle in which the last flit arrives. */
static inline sm_cycles eject(sm_ideal *ideal, int32_t to, stream s)
{
    const sm_side side = side_of(ideal, to);
    const int32_t router = sm_side_router(side);
    const sm_port port = sm_side_port(side);
    const bool beside = ideal->exits != NULL && sm_topology_has_link(ideal->topology, router, port);
    cross(ideal, beside ? &ideal->exits[to] : output(ideal, router, port), &s);
    return s.end == SM_NEVER ? s.end : s.end - 1;
}

static sm_cycles carry(sm_ideal *ideal, sm_cycles now, sm_cycles ready, int32_t from, int32_t to,
                       int64_t flits)
{
    stream s = inject(ideal, now, ready, from, flits, flits);
    travel(ideal, sm_side_router(side_of(ideal, from)), side_of(ideal, to), &s);
    return eject(ideal, to, s);
}

static sm_cycles access_memory(sm_ideal *ideal, sm_cycles now, sm_cycles earliest, bool write,
                               const sm_extent *extent)
{
    const sm_cycles end = sm_memory_access(ideal->memory, now, earliest, write, extent);
    ideal->failed |= end < 0;
    return end < 0 ? SM_NEVER : end;
}

/* These return the cycle in which a transfer ends, or SM_NEVER if that is out of range. */
static sm_cycles load(sm_ideal *ideal, sm_cycles now, int32_t cluster, int32_t port,
                      const sm_extent *extent)
{
    const int64_t flits = sm_transfer_flits(ideal->settings, extent, false);
    const sm_cycles asked = sm_add_sat(now, message_cycles(ideal, cluster, port));
    const sm_cycles read = access_memory(ideal, now, asked, false, extent);
    if (read == SM_NEVER) {
        return read;
    }
    const sm_cycles ready =
        sm_add_sat(sm_max(asked, read - (flits - 1)), sm_memory_latency_cycles(ideal->settings));
    return carry(ideal, now, ready, port, cluster, flits);
}

static sm_cycles store(sm_ideal *ideal, sm_cycles now, sm_cycles ready, int32_t cluster,
                       int32_t target, const sm_extent *extent)
{
    const int64_t flits = sm_transfer_flits(ideal->settings, extent, true);
    sm_cycles written = carry(ideal, now, ready, cluster, target, flits);
    int64_t latency = ideal->settings->cluster_latency_cycles;
    if (sm_topology_is_memory(ideal->topology, target) && written != SM_NEVER) {
        written = sm_max(written, access_memory(ideal, now, written - (flits - 2), true, extent));
        latency = sm_memory_latency_cycles(ideal->settings);
    }
    return sm_add_sat(written, latency + message_cycles(ideal, target, cluster));
}

/* ---- Collectives ---- */

/* Clusters in a row or a column, `stride` apart, of which those from 0 to `last` are members. */
typedef struct {
    int32_t stride, last;
    int32_t at; /* where the flits come in, which may be outside */
} line;

/* The next cluster of a line that flits reach, going first one way from `at` and then the other.
 * `place` starts as INT32_MIN. `s` becomes the flits there, given those at `cluster`. */
static bool spread(sm_ideal *ideal, line along, int32_t cluster, const stream *entering,
                   int32_t *place, stream *s)
{
    if (*place == INT32_MIN || (*place >= along.at && *place >= along.last)) {
        const bool begins = *place == INT32_MIN;
        *s = *entering;
        *place = along.at;
        if (begins) {
            return true;
        }
    } else if (*place >= along.at) {
        const int32_t here = cluster + (*place - along.at) * along.stride;
        travel(ideal, here, side_of(ideal, here + along.stride), s);
        ++*place;
        return true;
    }
    if (*place <= 0) {
        return false;
    }
    const int32_t here = cluster + (*place - along.at) * along.stride;
    travel(ideal, here, side_of(ideal, here - along.stride), s);
    --*place;
    return true;
}

static sm_cycles multicast(sm_ideal *ideal, sm_cycles now, sm_cycles ready, const sm_pass *pass,
                           const sm_extent *extent)
{
    const sm_mesh mesh = sm_mesh_of(ideal->settings);
    const line row = {1, pass->set.col_mask,
                      sm_col_of(mesh, pass->hub) - sm_col_of(mesh, pass->set.first)};
    const line col = {mesh.cols, pass->set.row_mask,
                      sm_row_of(mesh, pass->hub) - sm_row_of(mesh, pass->set.first)};
    const line trunk = ideal->settings->routing == SM_ROUTING_XY ? row : col;
    const line branch = ideal->settings->routing == SM_ROUTING_XY ? col : row;
    const int64_t flits = sm_transfer_flits(ideal->settings, extent, true);
    const stream sent = inject(ideal, now, ready, pass->hub, flits, flits);
    sm_cycles end = 0;
    stream fork;
    stream leaf;
    for (int32_t i = INT32_MIN; spread(ideal, trunk, pass->hub, &sent, &i, &fork);) {
        const int32_t junction = pass->hub + (i - trunk.at) * trunk.stride;
        for (int32_t j = INT32_MIN;
             i >= 0 && i <= trunk.last && spread(ideal, branch, junction, &fork, &j, &leaf);) {
            const int32_t member = junction + (j - branch.at) * branch.stride;
            if (j >= 0 && j <= branch.last) {
                end = sm_max(end, sm_add_sat(eject(ideal, member, leaf),
                                             message_cycles(ideal, member, pass->hub)));
            }
        }
    }
    return sm_add_sat(end, ideal->settings->cluster_latency_cycles);
}

/* From the far end of the line, each member's flits join those that come by. */
static sm_cycles reduce(sm_ideal *ideal, sm_cycles now, sm_cycles ready, const sm_pass *pass,
                        const sm_extent *extent)
{
    const int64_t flits = sm_transfer_flits(ideal->settings, extent, true);
    const int64_t slots = sm_pass_cost(ideal->settings, pass, extent).busy_cycles;
    const int32_t merges = pass->set.row_mask + pass->set.col_mask;
    const int32_t stride = pass->set.row_mask != 0 ? sm_mesh_cols(ideal->settings) : 1;
    const bool from_first = pass->hub > pass->set.first;
    const int32_t farthest = pass->set.first + (from_first ? 0 : merges * stride);
    int32_t member = farthest;
    stream s = inject(ideal, now, ready, member, flits, slots);
    for (int32_t i = 0; i < merges; i++) {
        const int32_t router = member;
        member += from_first ? stride : -stride;
        travel(ideal, router, side_of(ideal, member), &s);
        s.end = sm_add_sat(sm_max(s.end, inject(ideal, now, ready, member, flits, slots).end),
                           sm_reduction_stage_cycles(ideal->settings));
    }
    travel(ideal, member, side_of(ideal, pass->hub), &s);
    return sm_add_sat(eject(ideal, pass->hub, s), ideal->settings->cluster_latency_cycles +
                                                      message_cycles(ideal, pass->hub, farthest));
}

static sm_cycles run_pass(sm_ideal *ideal, sm_cycles now, sm_cycles ready, const sm_pass *pass,
                          const sm_extent *extent)
{
    switch (pass->kind) {
    case SM_MULTICAST:
        return multicast(ideal, now, ready, pass, extent);
    case SM_REDUCE:
        return reduce(ideal, now, ready, pass, extent);
    case SM_BARRIER:
        return sm_add_sat(ready, sm_pass_cost(ideal->settings, pass, extent).cycles);
    default:
        return store(ideal, now, ready, pass->hub, pass->set.first, extent);
    }
}

static sm_cycles collective(sm_ideal *ideal, sm_cycles now, const sm_transfer *transfer)
{
    const sm_mesh mesh = sm_mesh_of(ideal->settings);
    sm_cycles end = now;
    sm_pass pass;
    for (int32_t index = 0; sm_collective_pass(mesh, transfer, index, &pass); index++) {
        const sm_cycles ready = sm_add_sat(end, index > 0);
        for (int32_t copy = 0; copy < pass.copies; copy++) {
            end = sm_max(end, run_pass(ideal, now, ready, &pass, &transfer->extent));
            pass.hub += mesh.cols;
            pass.set.first += mesh.cols;
        }
    }
    return end;
}

static sm_status start(void *state, sm_cycles now, const sm_transfer *transfer, sm_cycles *end,
                       sm_error *error)
{
    sm_ideal *ideal = state;
    if (transfer->kind == SM_WRITE) {
        *end = store(ideal, now, now, transfer->cluster, transfer->target, &transfer->extent);
    } else if (transfer->kind == SM_READ) {
        *end = load(ideal, now, transfer->cluster, transfer->target, &transfer->extent);
    } else {
        *end = collective(ideal, now, transfer);
    }
    if (ideal->failed) {
        return SM_NO_MEMORY(error);
    }
    return *end > SM_LAST_CYCLE ? SM_TOO_LONG(error) : SM_OK;
}

const sm_network_kind sm_ideal_network = {.create = create,
                                          .destroy = destroy,
                                          .reset = reset,
                                          .start = start,
                                          .prefetch = prefetch,
                                          .flits = flits_out};
