/* A link is stuck if its next flit never leaves. Each stuck link waits for another, so a walk from
 * any of them ends in a cycle, or at a source or a sink that holds something back. */
#include "noc/floonoc/standstill.h"

#include "noc/floonoc/link.h"
#include "noc/floonoc/merge.h"

typedef struct {
    sm_link *link;
    const sm_packet *packet; /* that is in front there, or that the link is part way through */
    const sm_packet *sought; /* if there is none: the reduction whose flit should come this way */
} place;

static place place_at(sm_link *link, const sm_packet *sought)
{
    const bool holds = link->kind != SM_LINK_EJECT && (link->busy || link->mover.passed > 0);
    return (place){link, holds ? link->front : NULL, sought};
}

/* The link out of which the owner of another comes. */
static sm_link *holder_of(const sm_floonoc *fabric, const sm_link *link)
{
    return (link->flags & SM_LINK_FORKED) != 0 ? link->mover.filler
                                               : feeder_of(fabric, link, link->granted);
}

/* What keeps the flit in front of a link out of an output: its owner, or else its full queue. */
static sm_link *obstacle_at(const sm_floonoc *fabric, sm_link *link, uint32_t port)
{
    sm_link *output = output_of(&fabric->rules, link, port);
    const bool owned = output->wake == SM_LINK_OWNED;
    return owned && holder_of(fabric, output) != link ? holder_of(fabric, output) : output;
}

/* Where the flit that an empty link waits for is held up. */
static sm_link *upstream_of(const sm_floonoc *fabric, place at)
{
    const sm_link *link = at.link;
    if (link->wake == SM_LINK_OWNED) {
        return holder_of(fabric, link);
    }
    if (link->kind != SM_LINK_INNER || at.sought == NULL) {
        return NULL;
    }
    const uint32_t inputs =
        sm_merge_inputs(fabric, feeder_of(fabric, link, SM_PORT_LOCAL), at.sought);
    const uint32_t present = inputs & sm_merger_of(fabric, link)->fronts;
    return inputs != 0 ? feeder_of(fabric, link, lowest(present != 0 ? present : inputs)) : NULL;
}

static sm_link *awaited_by_merge(const sm_floonoc *fabric, sm_link *link)
{
    sm_link *unit = output_of(&fabric->rules, link, SM_INPUT_UNIT);
    const sm_merger *merger = sm_merger_of(fabric, unit);
    const uint32_t missing = sm_merge_missing(fabric, link);
    if (missing != 0) {
        return feeder_of(fabric, unit, lowest(missing));
    }
    if (link->front->motion == SM_AS_SUM && unit->mover.passed > 0) {
        return unit;
    }
    if (link->front->motion == SM_AS_SUM && merger->pair == 0) {
        return feeder_of(fabric, unit, lowest(merger->fronts));
    }
    return obstacle_at(fabric, link, link->turn);
}

static sm_link *awaited_by_fork(const sm_floonoc *fabric, sm_link *link)
{
    const sm_mover *mover = &link->mover;
    const sm_link *router = output_of(&fabric->rules, link, 0);
    if (mover->pause != SM_NEVER) {
        return feeder_of(fabric, router, lowest(sm_merger_of(fabric, router)->fronts));
    }
    if (mover->partner != NULL && !mover->partner->busy) {
        return mover->partner;
    }
    return obstacle_at(fabric, link, lowest(mover->pending));
}

/* The link that a stuck one waits for, or NULL. */
static sm_link *awaited_by(const sm_floonoc *fabric, place at)
{
    sm_link *link = at.link;
    if (link->kind == SM_LINK_EJECT) {
        return NULL;
    }
    if (!link->busy) {
        return upstream_of(fabric, at);
    }
    if (link->kind != SM_LINK_LANE && fabric->mergers != NULL &&
        (sm_merger_of(fabric, output_of(&fabric->rules, link, 0))->fronts >> link->far_port & 1) !=
            0) {
        return awaited_by_merge(fabric, link);
    }
    if (at.packet->motion >= SM_AS_MULTICAST) {
        return link->mover.drainer != link ? link->mover.drainer : awaited_by_fork(fabric, link);
    }
    return obstacle_at(fabric, link, link->turn);
}

/* False at the end of a chain. */
static bool follow(const sm_floonoc *fabric, place *at)
{
    sm_link *next = awaited_by(fabric, *at);
    const bool reduces =
        at->packet != NULL && (at->packet->motion == SM_AS_JOIN || at->packet->motion == SM_AS_SUM);
    if (next != NULL) {
        *at = place_at(next, reduces ? at->packet : at->sought);
    }
    return next != NULL;
}

/* Adds a packet to the list, or moves it on to where it really waits. */
static void name(const sm_floonoc *fabric, place at, sm_standstill *standstill,
                 const sm_packet **last)
{
    if (at.packet == NULL || at.link->kind == SM_LINK_LANE) {
        return;
    }
    standstill->count += at.packet != *last;
    *last = at.packet;
    if (standstill->count <= SM_NAMED_PACKETS) {
        standstill->packets[standstill->count - 1].tag = at.packet->tag;
        standstill->packets[standstill->count - 1].router =
            sm_topology_router_at(fabric->topology, at.link->far_row, at.link->far_col);
    }
}

/* Lists the packets from one place on, until the chain ends or comes round. */
static void name_all(const sm_floonoc *fabric, place start, bool cyclic, size_t most_steps,
                     sm_standstill *standstill)
{
    const sm_packet *last = NULL;
    place at = start;
    /* Begin where the packet changes, so that the list does not end with its first. */
    for (size_t steps = 0; cyclic && steps < most_steps && follow(fabric, &at); steps++) {
        if (at.link == start.link || (at.packet != NULL && last != NULL && at.packet != last)) {
            break;
        }
        last = at.packet != NULL ? at.packet : last;
    }
    const sm_link *first = at.link;
    *standstill = (sm_standstill){.cyclic = cyclic};
    last = NULL;
    for (size_t steps = 0; steps < most_steps; steps++) {
        name(fabric, at, standstill, &last);
        if (!follow(fabric, &at) || at.link == first) {
            break;
        }
    }
}

/* Every link that is no sink's is the feeder of one input. */
static size_t number_of(const sm_floonoc *fabric, sm_link *link)
{
    return output_of(&fabric->rules, link, 0)->near + link->far_port;
}

bool sm_floonoc_standstill(const sm_fabric *base, sm_standstill *standstill)
{
    const sm_floonoc *fabric = (const sm_floonoc *)base;
    const size_t count = fabric->feeder_count;
    size_t *walks = calloc(count, sizeof *walks); /* 1 + the first to reach each link */
    if (walks == NULL) {
        return false;
    }
    for (size_t i = 0; i < count && !standstill->cyclic; i++) {
        sm_link *link = fabric->feeders[i];
        if (link == NULL || !link->busy || link->kind == SM_LINK_LANE || walks[i] != 0) {
            continue;
        }
        place at = place_at(link, NULL);
        bool goes_on = true;
        while (goes_on && walks[number_of(fabric, at.link)] == 0) {
            walks[number_of(fabric, at.link)] = i + 1;
            goes_on = follow(fabric, &at) && at.link->kind != SM_LINK_EJECT;
        }
        if (goes_on && walks[number_of(fabric, at.link)] == i + 1) {
            name_all(fabric, at, true, count, standstill);
        } else if (standstill->count == 0) {
            name_all(fabric, place_at(link, NULL), false, count, standstill);
        }
    }
    free(walks);
    return true;
}
