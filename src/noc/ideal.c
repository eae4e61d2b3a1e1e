#include "noc/ideal.h"

#include <stdlib.h>

#include "base/pages.h"
#include "memory/memory.h"

typedef struct {
    sm_calendar calendar;
    int64_t flits;
} link;

struct sm_ideal {
    const sm_settings *settings;
    const sm_topology *topology;
    size_t link_count;
    link *links;  /* the routers' outputs, port by port, so that those along a row lie together */
    link *inputs; /* after them, the link from each endpoint into its router */
    sm_dram dram;
};

sm_ideal *sm_ideal_create(const sm_settings *settings, const sm_topology *topology)
{
    const size_t sides = (size_t)topology->routers * SM_PORT_COUNT;
    const size_t link_count = sides + (size_t)topology->endpoints;
    sm_ideal *ideal = malloc(sizeof *ideal);
    link *links = sm_pages_calloc(link_count, sizeof *links);
    if (ideal == NULL || links == NULL) {
        free(ideal);
        free(links);
        return NULL;
    }
    *ideal = (sm_ideal){.settings = settings,
                        .topology = topology,
                        .link_count = link_count,
                        .links = links,
                        .inputs = links + sides};
    sm_dram_init(&ideal->dram, settings);
    return ideal;
}

void sm_ideal_destroy(sm_ideal *ideal)
{
    if (ideal == NULL) {
        return;
    }
    for (size_t i = 0; i < ideal->link_count; i++) {
        sm_calendar_free(&ideal->links[i].calendar);
    }
    sm_dram_free(&ideal->dram);
    free(ideal->links);
    free(ideal);
}

void sm_ideal_reset(sm_ideal *ideal)
{
    for (size_t i = 0; i < ideal->link_count; i++) {
        sm_calendar_clear(&ideal->links[i].calendar);
        ideal->links[i].flits = 0;
    }
    sm_dram_reset(&ideal->dram);
}

static link *output(const sm_ideal *ideal, int32_t router, sm_port port)
{
    return &ideal->links[(int32_t)port * ideal->topology->routers + router];
}

int64_t sm_ideal_flits(const sm_ideal *ideal, sm_side side)
{
    return output(ideal, sm_side_router(side), sm_side_port(side))->flits;
}

/* These are all the links if the peer is the east or south neighbour, as it is along a chain. */
void sm_ideal_prefetch(const sm_ideal *ideal, int32_t cluster, int32_t peer)
{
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

/* Goes `distance` routers east or south, or back if it is negative, and returns the last. */
static inline int32_t go_straight(sm_ideal *ideal, stream *s, int32_t router, bool vertical,
                                  int32_t distance)
{
    const sm_port forth = vertical ? SM_PORT_SOUTH : SM_PORT_EAST;
    const sm_port port = distance > 0 ? forth : sm_port_opposite(forth);
    const int32_t stride = sm_topology_step(ideal->topology, 0, port);
    for (int32_t left = abs(distance); left > 0; left--, router += stride) {
        cross(output(ideal, router, port), s);
    }
    return router;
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
    if (topology->tables == NULL) {
        const int32_t east = goal % topology->cols - router % topology->cols;
        const int32_t south = goal / topology->cols - router / topology->cols;
        const bool yx = topology->routing == SM_ROUTING_YX;
        router = go_straight(ideal, &s, router, yx, yx ? south : east);
        router = go_straight(ideal, &s, router, !yx, yx ? east : south);
    }
    while (router != goal) {
        const sm_port port = sm_topology_route(topology, router, to);
        cross(output(ideal, router, port), &s);
        router = sm_topology_step(topology, router, port);
    }
    cross(output(ideal, goal, sm_side_port(to)), &s);
    return s.end < 0 || s.end == SM_NEVER ? s.end : s.end - 1;
}

static sm_cycles load(sm_ideal *ideal, sm_cycles now, sm_side cluster, sm_side port, int64_t bytes)
{
    const int64_t flits = sm_transfer_flits(ideal->settings, bytes, false);
    const sm_cycles asked = sm_add_sat(now, message_cycles(ideal, cluster, port));
    const sm_cycles read = sm_dram_access(&ideal->dram, now, asked, bytes);
    if (read < 0 || read == SM_NEVER) {
        return read;
    }
    const sm_cycles ready =
        sm_add_sat(sm_max(asked, read - (flits - 1)), ideal->settings->dram_latency_cycles);
    return carry(ideal, now, ready, port, cluster, flits);
}

sm_cycles sm_ideal_transfer(sm_ideal *ideal, sm_cycles now, const sm_transfer *transfer)
{
    const sm_side cluster = sm_side_of(transfer->cluster, SM_PORT_LOCAL);
    const sm_side target = sm_topology_target(ideal->topology, transfer);
    if (sm_transfer_is_load(transfer)) {
        return load(ideal, now, cluster, target, transfer->bytes);
    }
    const int64_t flits = sm_transfer_flits(ideal->settings, transfer->bytes, true);
    sm_cycles written = carry(ideal, now, now, cluster, target, flits);
    int64_t latency = ideal->settings->cluster_latency_cycles;
    if (transfer->kind != SM_SEND && written >= 0 && written != SM_NEVER) {
        const sm_cycles stored =
            sm_dram_access(&ideal->dram, now, written - (flits - 2), transfer->bytes);
        written = stored < 0 ? stored : sm_max(written, stored);
        latency = ideal->settings->dram_latency_cycles;
    }
    return written < 0 ? written
                       : sm_add_sat(written, latency + message_cycles(ideal, target, cluster));
}
