/* The ideal network: no arbitration and no back-pressure. A transfer reserves each link of its
 * route in turn, cutting through, so its end is known when it starts, for O(hops) work. */
#include <stdlib.h>

#include "base/calendar.h"
#include "base/pages.h"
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
    sm_memory *memory;
} sm_ideal;

static sm_status create(const sm_network_parts *parts, void **state, sm_error *error)
{
    const sm_topology *topology = parts->topology;
    const size_t sides = (size_t)topology->routers * SM_PORT_COUNT;
    const size_t link_count = sides + (size_t)topology->endpoints;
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
                        .inputs = links + sides};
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
static sm_cycles message_cycles(const sm_ideal *ideal, sm_side from, sm_side to)
{
    return sm_hop_cycles(ideal->settings) * sm_topology_distance(ideal->topology, from, to);
}

/* Flits on their way. */
typedef struct {
    sm_cycles now, hop_cycles;
    int64_t flits;
    sm_cycles end; /* the cycle after the last has entered the last link so far; SM_NEVER; or -1 */
} stream;

/* A link is asked for no sooner than the link before could feed it without a gap. */
static inline void cross(link *next, stream *s)
{
    if (s->end >= 0 && s->end != SM_NEVER) {
        next->flits = sm_add_sat(next->flits, s->flits);
        s->end = sm_calendar_reserve(&next->calendar, s->now,
                                     sm_add_sat(s->end - s->flits, s->hop_cycles), s->flits);
    }
}

/* Carries flits that could leave `from` without a gap from cycle `ready` on. Returns the cycle in
 * which the last one arrives, or -1. */
static sm_cycles carry(sm_ideal *ideal, sm_cycles now, sm_cycles ready, sm_side from, sm_side to,
                       int64_t flits)
{
    const sm_topology *topology = ideal->topology;
    const int32_t goal = sm_side_router(to);
    int32_t router = sm_side_router(from);
    link *input =
        &ideal->inputs[sm_side_port(from) == SM_PORT_LOCAL ? router
                                                           : sm_topology_endpoint(topology, from)];
    stream s = {now, sm_hop_cycles(ideal->settings), flits,
                sm_calendar_reserve(&input->calendar, now, ready, flits)};
    while (router != goal) {
        const sm_leg leg = sm_topology_leg(topology, router, to);
        for (int32_t i = 0; i < leg.routers; i++) {
            cross(output(ideal, router + i * leg.stride, leg.port), &s);
        }
        router = leg.next;
    }
    cross(output(ideal, goal, sm_side_port(to)), &s);
    return s.end < 0 || s.end == SM_NEVER ? s.end : s.end - 1;
}

static sm_cycles load(sm_ideal *ideal, sm_cycles now, sm_side cluster, sm_side port,
                      const sm_extent *extent)
{
    const int64_t flits = sm_transfer_flits(ideal->settings, extent, false);
    const sm_cycles asked = sm_add_sat(now, message_cycles(ideal, cluster, port));
    const sm_cycles read = sm_memory_access(ideal->memory, now, asked, false, extent);
    if (read < 0 || read == SM_NEVER) {
        return read;
    }
    const sm_cycles ready =
        sm_add_sat(sm_max(asked, read - (flits - 1)), sm_memory_latency_cycles(ideal->settings));
    return carry(ideal, now, ready, port, cluster, flits);
}

/* The cycle in which a transfer ends: SM_NEVER if that is out of range, and -1 if memory ran out.
 */
static sm_cycles end_of(sm_ideal *ideal, sm_cycles now, const sm_transfer *transfer)
{
    const sm_side cluster = sm_side_of(transfer->cluster, SM_PORT_LOCAL);
    const sm_side target = sm_topology_side(ideal->topology, transfer->target);
    if (transfer->kind == SM_READ) {
        return load(ideal, now, cluster, target, &transfer->extent);
    }
    const int64_t flits = sm_transfer_flits(ideal->settings, &transfer->extent, true);
    sm_cycles written = carry(ideal, now, now, cluster, target, flits);
    int64_t latency = ideal->settings->cluster_latency_cycles;
    if (sm_topology_is_memory(ideal->topology, transfer->target) && written >= 0 &&
        written != SM_NEVER) {
        const sm_cycles stored =
            sm_memory_access(ideal->memory, now, written - (flits - 2), true, &transfer->extent);
        written = stored < 0 ? stored : sm_max(written, stored);
        latency = sm_memory_latency_cycles(ideal->settings);
    }
    return written < 0 ? written
                       : sm_add_sat(written, latency + message_cycles(ideal, target, cluster));
}

static sm_status start(void *state, sm_cycles now, const sm_transfer *transfer, sm_cycles *end,
                       sm_error *error)
{
    *end = end_of(state, now, transfer);
    if (*end > SM_LAST_CYCLE) {
        return SM_TOO_LONG(error);
    }
    return *end < 0 ? SM_NO_MEMORY(error) : SM_OK;
}

const sm_network_kind sm_ideal_network = {.create = create,
                                          .destroy = destroy,
                                          .reset = reset,
                                          .start = start,
                                          .prefetch = prefetch,
                                          .flits = flits_out};
