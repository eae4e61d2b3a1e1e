/* A link is stuck if its next flit never leaves. Each stuck link waits for another, so a walk from
 * any of them ends in a cycle, or at a source or a sink that holds something back. */
#include "noc/floonoc/standstill.h"

#include "noc/floonoc/fork.h"
#include "noc/floonoc/link.h"
#include "noc/floonoc/merge.h"

typedef struct {
    uint32_t link;
    const sm_packet *packet; /* that is in front there, or that the link is part way through */
    const sm_packet *sought; /* if there is none: the reduction whose flit should come this way */
} place;

static place place_at(const sm_floonoc *fabric, uint32_t id, const sm_packet *sought)
{
    const sm_link *link = &fabric->links[id];
    place at = {.link = id, .sought = sought};
    if (fabric->movers[id].passed > 0) {
        at.packet = fabric->movers[id].packet;
    } else if (link->busy && backlog(link) >= 0 && link->kind != SM_LINK_EJECT) {
        at.packet = front_of(fabric, id);
    }
    return at;
}

/* A worm's slot may have been overwritten, but it owns the link that it goes on to. */
static place front_at(const sm_floonoc *fabric, uint32_t id, const sm_packet *sought)
{
    place at = place_at(fabric, id, sought);
    const sm_link *link = &fabric->links[id];
    if (link->busy && link->kind != SM_LINK_EJECT && fabric->movers[id].passed == 0) {
        const sm_link *next = &fabric->links[link->far + link->turn];
        if (next->wake == SM_LINK_OWNED && next->granted == link->far_port) {
            at.packet = next->owner;
        }
    }
    return at;
}

/* The link out of which the owner of another comes. */
static uint32_t holder_of(const sm_floonoc *fabric, uint32_t id)
{
    const sm_link *link = &fabric->links[id];
    return (link->flags & SM_LINK_FORKED) != 0 ? fabric->movers[id].filler
                                               : feeder_of(fabric, id, link->granted);
}

/* What keeps the flit in front of link `id` out of an output: its owner, or else its full queue. */
static uint32_t obstacle_at(const sm_floonoc *fabric, uint32_t id, uint32_t output)
{
    const bool owned = fabric->links[output].wake == SM_LINK_OWNED;
    return owned && holder_of(fabric, output) != id ? holder_of(fabric, output) : output;
}

/* Where the flit that an empty link waits for is held up. */
static uint32_t upstream_of(const sm_floonoc *fabric, place at)
{
    const sm_link *link = &fabric->links[at.link];
    if (link->wake == SM_LINK_OWNED) {
        return holder_of(fabric, at.link);
    }
    if (link->kind != SM_LINK_INNER || at.sought == NULL) {
        return SM_NO_LINK;
    }
    const uint32_t router = at.link - link->port;
    const sm_link *local = &fabric->links[fabric->feeders[router + SM_PORT_LOCAL]];
    const uint32_t inputs = sm_merge_inputs(fabric, local, at.sought);
    const uint32_t present = inputs & sm_merger_of(fabric, router)->fronts;
    return fabric->feeders[router + lowest(present != 0 ? present : inputs)];
}

static uint32_t awaited_by_merge(const sm_floonoc *fabric, place at)
{
    const sm_link *link = &fabric->links[at.link];
    const uint32_t unit = sm_unit_of(fabric, link->far);
    const uint32_t missing = sm_merge_missing(fabric, at.link);
    if (missing != 0) {
        return fabric->feeders[link->far + lowest(missing)];
    }
    if (at.packet->motion == SM_AS_SUM) {
        const sm_merger *merger = sm_merger_of(fabric, link->far);
        if (fabric->movers[unit].passed > 0) {
            return unit;
        }
        if (merger->pair == 0) {
            return fabric->feeders[link->far + lowest(merger->fronts)];
        }
    }
    return obstacle_at(fabric, at.link, link->far + link->turn);
}

static uint32_t awaited_by_fork(const sm_floonoc *fabric, uint32_t id)
{
    const sm_mover *mover = &fabric->movers[id];
    const sm_link *link = &fabric->links[id];
    if (mover->pause != SM_NEVER) {
        return fabric->feeders[link->far + lowest(sm_merger_of(fabric, link->far)->fronts)];
    }
    if (mover->partner != SM_NO_LINK && !fabric->links[mover->partner].busy) {
        return mover->partner;
    }
    return obstacle_at(fabric, id, mover->first_output + lowest(mover->pending));
}

/* The link that a stuck one waits for, or SM_NO_LINK. */
static uint32_t awaited_by(const sm_floonoc *fabric, place at)
{
    const sm_link *link = &fabric->links[at.link];
    const sm_mover *mover = &fabric->movers[at.link];
    if (link->kind == SM_LINK_EJECT) {
        return SM_NO_LINK;
    }
    if (!link->busy || at.packet == NULL) {
        return upstream_of(fabric, at);
    }
    if (link->kind != SM_LINK_LANE && link->kind != SM_LINK_UNIT && fabric->mergers != NULL &&
        (sm_merger_of(fabric, link->far)->fronts >> link->far_port & 1) != 0) {
        return awaited_by_merge(fabric, at);
    }
    if (at.packet->motion >= SM_AS_MULTICAST) {
        return mover->drainer != at.link ? mover->drainer : awaited_by_fork(fabric, at.link);
    }
    return obstacle_at(fabric, at.link, link->far + link->turn);
}

/* False at the end of a chain. */
static bool follow(const sm_floonoc *fabric, place *at)
{
    const uint32_t next = awaited_by(fabric, *at);
    if (next == SM_NO_LINK) {
        return false;
    }
    const sm_packet *packet = at->packet;
    const bool reduces = packet != NULL && packet->motion != SM_AS_MULTICAST;
    *at = front_at(fabric, next, reduces && packet->motion >= SM_AS_JOIN ? packet : at->sought);
    return true;
}

/* Adds a packet to the list, or moves it on to where it really waits. */
static void name(const sm_floonoc *fabric, place at, sm_standstill *standstill,
                 const sm_packet **last)
{
    const sm_link *link = &fabric->links[at.link];
    if (at.packet == NULL || link->kind == SM_LINK_LANE) {
        return;
    }
    standstill->count += at.packet != *last;
    *last = at.packet;
    if (standstill->count <= SM_NAMED_PACKETS) {
        const int32_t routers = fabric->topology->routers;
        const int32_t router = (int32_t)(link->far / SM_PORT_COUNT);
        standstill->packets[standstill->count - 1].tag = at.packet->tag;
        standstill->packets[standstill->count - 1].plane = router / routers;
        standstill->packets[standstill->count - 1].router = router % routers;
    }
}

/* Lists the packets from one place on, until the chain ends or comes round. */
static void name_all(const sm_floonoc *fabric, place start, bool cyclic, sm_standstill *standstill)
{
    const sm_packet *last = NULL;
    place at = start;
    /* Begin where the packet changes, so that the list does not end with its first. */
    for (bool more = cyclic; more; more = at.link != start.link) {
        follow(fabric, &at);
        if (at.packet != NULL && last != NULL && at.packet != last) {
            break;
        }
        last = at.packet != NULL ? at.packet : last;
    }
    const uint32_t first = at.link;
    *standstill = (sm_standstill){.cyclic = cyclic};
    last = NULL;
    for (uint32_t steps = 0; steps < fabric->link_count; steps++) {
        name(fabric, at, standstill, &last);
        if (!follow(fabric, &at) || at.link == first) {
            break;
        }
    }
}

bool sm_floonoc_standstill(const sm_fabric *base, sm_standstill *standstill)
{
    const sm_floonoc *fabric = (const sm_floonoc *)base;
    uint32_t *walks = calloc(fabric->link_count, sizeof *walks); /* the first to reach each link */
    for (uint32_t id = 0; walks != NULL && id < fabric->first_unit && !standstill->cyclic; id++) {
        const place start = front_at(fabric, id, NULL);
        if (start.packet == NULL || walks[id] != 0 || fabric->links[id].kind == SM_LINK_LANE) {
            continue;
        }
        place at = start;
        bool goes_on = true;
        for (; goes_on && walks[at.link] == 0; goes_on = follow(fabric, &at)) {
            walks[at.link] = id + 1;
        }
        if (goes_on && walks[at.link] == id + 1) {
            name_all(fabric, at, true, standstill);
        } else if (standstill->count == 0) {
            name_all(fabric, start, false, standstill);
        }
    }
    const bool done = walks != NULL;
    free(walks);
    return done;
}
