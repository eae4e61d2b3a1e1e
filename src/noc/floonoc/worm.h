/* Moves a long unicast packet, which keeps each link from its head to its tail.
 *
 * With T[h][k] the cycle in which flit k enters link h of the route, and G the least gap between
 * flits, the routers' rules come to
 *
 *     T[h][0] = max(grant, credit)
 *     T[h][k] = max(T[h][k - 1] + G, credit)        credit = T[h + 1][k - C] + L
 *
 * where a negative k - C means a flit of an earlier packet. The body never waits for flits behind
 * it, because C * G >= 2 * L for all FIFO depths. Others need only the times at which the last C
 * flits leave each link. So each of the first C flits that enters the foremost link pulls one flit
 * into the hindmost, and the flits in between are never looked at.
 *
 * Ten flits go to a neighbour, whose local output is taken until cycle 6:
 *
 *     cycle          0  1  2  3  4  5  6  7  8  9 10 11 12 13 14 15 16
 *     inject, C = 2  0  1  2  3  4  5  .  .  .  .  6  7  8  9
 *     inner,  C = 4     0  1  2  3  .  .  .  .  4  5  6  7  8  9
 *     eject,  C = 2                          0  1  2  3  4  5  6  7  8  9
 *
 * There are two arbitrations. That of cycle 1 fixes flits 0 to 3 in the inner link, which pull 2 to
 * 5 out of the source one cycle later. That of cycle 7 fixes all the rest: the tail enters the
 * inject link in cycle 13, the inner link in 14 and the eject link in 16. */
#ifndef SM_NOC_FLOONOC_WORM_H
#define SM_NOC_FLOONOC_WORM_H

#include "noc/floonoc/flit.h"

/* The link that the packet in front of this one has gone on to. */
SM_INLINE uint32_t next_link(const sm_link *link)
{
    return link->far + link->turn;
}

/* ---- The tail ---- */

/* The earliest for the next flit to enter the hindmost link, given how the first flits entered each
 * link before the foremost: a link's origin is T[h][k] - k * G as far as that link decides it. In a
 * tight fabric the foremost always decides. */
static sm_cycles bound_by_body(const sm_floonoc *fabric, const sm_worm *worm, uint32_t foremost)
{
    sm_cycles bound = 0;
    int64_t flit = worm->pulled;
    int64_t delay = 0;
    for (uint32_t id = worm->hindmost; id != foremost; id = next_link(&fabric->links[id])) {
        const sm_link_shape *shape = shape_of(fabric, id);
        bound = sm_max(bound, fabric->origins[id] + flit * shape->gap + delay);
        flit -= shape->capacity;
        delay += shape->latency;
    }
    return bound;
}

/* The tail enters the hindmost link in `cycle`. */
SM_INLINE void move_tail(sm_floonoc *fabric, sm_packet *packet, uint32_t foremost, sm_cycles cycle)
{
    sm_worm *worm = &packet->worm;
    const uint32_t id = worm->hindmost;
    sm_link *link = &fabric->links[id];
    const sm_link_shape *shape = shape_of(fabric, id);
    release(fabric, id, cycle);
    vacate(fabric, worm->vacating, cycle);
    /* Only the last flits to leave this link give credits that another packet can use. */
    worm->pulled = (int32_t)sm_max(0, packet->flits - shape->capacity);
    link->left += link->kind == SM_LINK_EJECT ? 0 : (uint32_t)worm->pulled;
    worm->vacating = id;
    worm->hindmost = id == foremost ? SM_NO_LINK : next_link(link);
    worm->delay -= id == foremost ? 0 : shape->latency;
    packet->begun = true;
}

/* `count` flits enter the foremost link, `gap` apart from `cycle` on, and pull as many into the
 * hindmost. */
static void pull_tail(sm_floonoc *fabric, sm_packet *packet, uint32_t foremost, int32_t count,
                      sm_cycles cycle, int64_t gap)
{
    sm_worm *worm = &packet->worm;
    while (count > 0) {
        const int32_t run = (int32_t)sm_min(count, packet->flits - worm->pulled);
        sm_cycles start = cycle + worm->delay;
        if (!fabric->tight) {
            start = sm_max(start, bound_by_body(fabric, worm, foremost));
        }
        if (packet->begun) {
            give_credits(fabric, worm->vacating, run, start, gap);
        }
        worm->pulled += run;
        count -= run;
        cycle += run * gap;
        if (worm->pulled == packet->flits) {
            move_tail(fabric, packet, foremost, start + (run - 1) * gap);
        }
    }
}

/* The same. At the source only the time of the last flit matters. */
SM_INLINE void pull(sm_floonoc *fabric, sm_packet *packet, uint32_t foremost, int32_t count,
                    sm_cycles cycle, int64_t gap)
{
    sm_worm *worm = &packet->worm;
    if (!packet->begun) {
        if (worm->pulled + count < packet->flits) {
            worm->pulled += count;
            return;
        }
        const int32_t skipped = packet->flits - 1 - worm->pulled;
        worm->pulled += skipped;
        count -= skipped;
        cycle += skipped * gap;
    }
    pull_tail(fabric, packet, foremost, count, cycle, gap);
}

/* ---- The head ---- */

/* How many of the next `most` flits can enter `gap` apart from `start` on, if the first can. */
SM_INLINE int32_t unbroken_run(const sm_floonoc *fabric, uint32_t id, uint32_t slot, int32_t most,
                               sm_cycles start, int64_t gap)
{
    /* Credits are at least a cycle apart, so at full rate the last one is the latest. */
    if (gap == 1 && slot_of(fabric, id, slot + (uint32_t)most - 1)->cycle < start + most) {
        return most;
    }
    int32_t run = 1;
    while (run < most && slot_of(fabric, id, slot + (uint32_t)run)->cycle <= start + run * gap) {
        run++;
    }
    return run;
}

/* Moves as many of the owner's first flits into the link as the known credits allow. When they are
 * all in, the worm lines up at the far end. */
SM_INLINE void enter_worm(sm_floonoc *fabric, uint32_t id)
{
    sm_link *link = &fabric->links[id];
    sm_packet *packet = link->owner;
    sm_worm *worm = &packet->worm;
    const sm_link_shape *shape = shape_of(fabric, id);
    const int64_t gap = shape->gap;
    const int32_t fit = (int32_t)sm_min(packet->flits, shape->capacity);
    sm_slot *head = slot_of(fabric, id, link->entered - (uint32_t)worm->sent);
    if (fit == 0) {
        *head = (sm_slot){worm->ready, packet};
    }
    while (worm->sent < fit) {
        const int32_t room = shape->capacity - backlog(link);
        if (room <= 0) {
            stall(fabric, id);
            return;
        }
        const uint32_t slot = link->entered - (uint32_t)shape->capacity;
        const sm_cycles start = sm_max(worm->ready, slot_of(fabric, id, slot)->cycle);
        const int32_t run =
            unbroken_run(fabric, id, slot, (int32_t)sm_min(room, fit - worm->sent), start, gap);
        /* A sink needs the arrival of each flit that waits for it. */
        for (int32_t i = 0; link->kind == SM_LINK_EJECT && i < run; i++) {
            slot_of(fabric, id, link->entered + (uint32_t)i)->cycle =
                start + i * gap + shape->latency;
        }
        if (worm->sent == 0) {
            *head = (sm_slot){start + shape->latency, packet};
            if (link->kind == SM_LINK_INJECT) {
                accept(fabric, id, packet, start);
            }
        }
        link->entered += (uint32_t)run;
        worm->sent += run;
        worm->ready = start + run * gap;
        pull(fabric, packet, id, run, start, gap);
    }
    link->entered += (uint32_t)(packet->flits - fit);
    if (link->kind == SM_LINK_EJECT) {
        drain_soon(fabric, id);
        return;
    }
    if (worm->hindmost != SM_NO_LINK) {
        worm->delay += shape->latency;
        if (!fabric->tight) {
            fabric->origins[id] = worm->ready - fit * gap;
        }
    }
    if (!link->busy) {
        come_to_front(fabric, id, packet, head->cycle);
    }
}

/* The link's owner is a worm whose head could enter from `cycle` on. True if that is all there is
 * to it; otherwise enter_worm comes next. */
SM_INLINE bool grant_worm(sm_floonoc *fabric, uint32_t id, sm_cycles cycle)
{
    sm_link *link = &fabric->links[id];
    sm_packet *packet = link->owner;
    const sm_link_shape *shape = shape_of(fabric, id);
    cycle = sm_max(cycle, link->free + shape->entry_delay);
    link->flits += packet->flits;
    if (packet->worm.hindmost == SM_NO_LINK) {
        packet->worm.hindmost = id;
    }
    if (link->kind == SM_LINK_EJECT && sink_keeps_up(fabric, link, packet, cycle)) {
        const sm_cycles head = cycle + shape->latency;
        pull(fabric, packet, id, packet->flits, cycle, shape->gap);
        deliver(fabric, link, packet,
                (sm_passage){head, head + (int64_t)(packet->flits - 1) * shape->gap});
        return true;
    }
    packet->worm.sent = 0;
    packet->worm.ready = cycle;
    return false;
}

/* The sink takes a head that had to wait, in `head`, and then the rest as it comes. */
static void take_worm_late(sm_floonoc *fabric, uint32_t id, sm_packet *packet, sm_cycles head)
{
    sm_link *link = &fabric->links[id];
    const sm_link_shape *shape = &fabric->shapes[SM_LINK_EJECT];
    const int64_t gap = shape->gap;
    const int32_t held = packet->worm.sent;
    const int32_t rest = packet->flits - held;
    const sm_cycles resumed = sm_max(packet->worm.ready, head + shape->latency);
    if (rest > 0) {
        pull(fabric, packet, id, rest, resumed, gap);
    }
    sm_cycles tail = resumed + (rest - 1) * gap;
    for (int32_t flit = packet->flits - held; flit < packet->flits; flit++) {
        sm_slot *slot = slot_of(fabric, id, link->left + (uint32_t)flit);
        tail = sm_max(head + flit, flit < held ? slot->cycle : resumed + (flit - held) * gap + 1);
        slot->cycle = tail + 1;
    }
    link->left += (uint32_t)packet->flits;
    resume_if_stalled(fabric, id);
    deliver(fabric, link, packet, (sm_passage){head, tail});
}

#endif
