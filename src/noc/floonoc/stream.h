/* Skips the cycles in which a mover passes a flit of one packet, or one train, in every cycle.
 *
 * After a flit has moved, the mover works out how long it is sure to go on, taking it that the
 * streams next to it never stop, and sleeps until the last of those cycles. Then it books the flits
 * that it has passed, and looks again. Whatever could cut it short wakes it in time: a neighbour
 * that stops, a rival for a train's output, or anybody who needs to know of a flit or a credit. */
#ifndef SM_NOC_FLOONOC_STREAM_H
#define SM_NOC_FLOONOC_STREAM_H

#include "noc/floonoc/sink.h"

enum {
    SM_ENDLESS = INT32_MAX
};

/* Below, `train` says whether the mover's packet is one. It then has one output and no partner. */

/* For how many cycles from `start` on the next flit of the same packet is in front of the link. */
SM_INLINE int32_t supply(const sm_rules *rules, sm_link *link, sm_cycles start)
{
    const int32_t known = backlog(link);
    if (link->kind == SM_LINK_LANE) {
        return known;
    }
    if (link->stalled || (link->flags & SM_LINK_WATCHED) != 0) {
        return 0;
    }
    for (int32_t i = 0; i < known; i++) {
        const sm_slot *slot = slot_of(rules, link, link->left + i);
        if (slot->packet != link->front || slot->cycle > start + i) {
            return i;
        }
    }
    if ((link->flags & SM_LINK_FILLING) != 0) {
        const sm_link *filler = link->mover.filler;
        if (filler->front == link->front &&
            filler->mover.since + rules->shapes[link->kind].latency <= start + known) {
            return SM_ENDLESS;
        }
    }
    return known;
}

/* For how many cycles from `start` on the link has a credit. */
SM_INLINE int32_t room(const sm_rules *rules, sm_link *link, sm_cycles start)
{
    const sm_link_shape *shape = &rules->shapes[link->kind];
    if (link->kind == SM_LINK_EJECT) {
        return link->entered == link->left && link->ready <= start + shape->latency ? SM_ENDLESS
                                                                                    : 0;
    }
    const int32_t known = shape->capacity - backlog(link);
    /* Credits are at least a cycle apart, so if the last is in time, all are. */
    if (!link->busy ||
        (known > 0 && slot_of(rules, link, link->left - 1)->cycle >= start + known)) {
        return 0;
    }
    if ((link->flags & SM_LINK_DRAINING) != 0 &&
        link->mover.drainer->mover.since + shape->credit_latency <= start + known) {
        return SM_ENDLESS;
    }
    return known;
}

/* Sets the alarm for the last cycle in which the mover is sure to pass a flit. False if the next
 * cycle is not one. A long packet's tail is left to fork.c. */
SM_INLINE bool sleep_while_sure(sm_floonoc *fabric, const sm_rules *rules, sm_link *link,
                                bool train)
{
    sm_mover *mover = &link->mover;
    const sm_cycles start = fabric->wheel.now + 1;
    int64_t cycles = supply(rules, link, start);
    if (train && cycles > 0) {
        sm_link *output = output_of(rules, link, link->turn);
        cycles = sm_min(cycles, room(rules, output, start));
        if (output->asking != 0) {
            cycles = sm_min(cycles, first_request(fabric, output, output->asking) - start);
        }
    } else if (!train) {
        cycles =
            sm_min(sm_min(cycles, mover->pause - start), link->front->flits - 1 - mover->passed);
        if (mover->partner != NULL) {
            cycles = sm_min(cycles, supply(rules, mover->partner, start));
        }
        for (uint32_t bits = mover->outputs; bits != 0; bits &= bits - 1) {
            cycles = sm_min(cycles, room(rules, output_of(rules, link, lowest(bits)), start));
        }
    }
    if (cycles <= 0) {
        return false;
    }
    mover->since = start;
    mover->alarm = SM_NEVER;
    if (cycles < SM_ENDLESS) {
        mover->alarm = start + cycles - 1;
        set_alarm(fabric, SM_ALARM_MOVER, link, mover->alarm);
    }
    return true;
}

/* The link's mover has passed a flit in the present cycle, and has neither vacated its inputs nor
 * released its outputs. True if it goes on as a stream. */
SM_INLINE bool begin_stream(sm_floonoc *fabric, const sm_rules *rules, sm_link *link, bool train)
{
    if (rules->gap > 1 || !sleep_while_sure(fabric, rules, link, train)) {
        return false;
    }
    link->flags |= SM_LINK_DRAINING;
    if (train) {
        sm_link *output = output_of(rules, link, link->turn);
        link->mover.drainer = link;
        link->mover.pending = 0;
        output->mover.filler = link;
        output->flags |= SM_LINK_FILLING | SM_LINK_YIELDING;
        return true;
    }
    if (link->mover.partner != NULL) {
        link->mover.partner->flags |= SM_LINK_DRAINING;
    }
    for (uint32_t bits = link->mover.outputs; bits != 0; bits &= bits - 1) {
        output_of(rules, link, lowest(bits))->flags |= SM_LINK_FILLING;
    }
    return true;
}

/* `count` flits have left the link from cycle `since` on. Only the credits that are not yet spent
 * go into the ring. */
SM_INLINE void book_exits(sm_floonoc *fabric, const sm_rules *rules, sm_link *link, int32_t count,
                          sm_cycles since)
{
    const int32_t capacity = rules->shapes[link->kind].capacity; /* 0 for a lane */
    const int32_t unspent =
        (int32_t)sm_max(0, sm_min(count, capacity + sm_min(0, count - backlog(link))));
    link->left = (uint16_t)(link->left + count - unspent);
    give_credits(fabric, rules, link, unspent, since + count - unspent, 1);
}

/* The same for flits that have entered. Only those that may still be there go into the ring. */
SM_INLINE void book_entries(sm_floonoc *fabric, const sm_rules *rules, sm_link *link,
                            sm_packet *packet, int32_t count, sm_cycles since)
{
    const sm_link_shape *shape = &rules->shapes[link->kind];
    const sm_cycles arrival = since + shape->latency;
    link->flits += count;
    link->free = since + count;
    if (link->kind == SM_LINK_EJECT) {
        take_run(fabric, link, packet, count, arrival + count - 1);
        return;
    }
    const int32_t entered = link->entered;
    for (int32_t i = (int32_t)sm_max(0, sm_max(count - shape->capacity, -backlog(link))); i < count;
         i++) {
        *slot_of(rules, link, entered + i) = (sm_slot){arrival + i, packet};
    }
    link->entered = (uint16_t)(entered + count);
    if (!link->busy && backlog(link) > 0) {
        come_to_front(fabric, rules, link, packet, slot_of(rules, link, link->left)->cycle);
    }
}

/* A stream that fills the link can go on only until it has spent the last credit. */
SM_INLINE void stop_draining(sm_floonoc *fabric, const sm_rules *rules, sm_link *link)
{
    link->flags &= (uint8_t)~SM_LINK_DRAINING;
    if ((link->flags & SM_LINK_FILLING) != 0) {
        sm_link *filler = link->mover.filler;
        const int32_t credits = rules->shapes[link->kind].capacity - backlog(link);
        wake_mover(fabric, filler, filler->mover.since + credits - 1);
    }
}

/* And one that drains it, until it has taken the last flit. */
SM_INLINE void stop_filling(sm_floonoc *fabric, sm_link *link)
{
    link->flags &= (uint8_t) ~(SM_LINK_FILLING | SM_LINK_YIELDING);
    if ((link->flags & SM_LINK_DRAINING) != 0) {
        sm_link *drainer = link->mover.drainer;
        wake_mover(fabric, drainer, drainer->mover.since + backlog(link) - 1);
    }
}

/* On a stream's alarm. True if it goes on; otherwise it is as if it had just failed to begin. */
SM_INLINE bool continue_stream(sm_floonoc *fabric, const sm_rules *rules, sm_link *link, bool train)
{
    sm_link *partner = train ? NULL : link->mover.partner;
    sm_link *only = output_of(rules, link, link->turn);
    const sm_cycles since = link->mover.since;
    const int32_t count = (int32_t)(fabric->wheel.now + 1 - since);
    if (count > 0) {
        book_exits(fabric, rules, link, count, since);
        if (partner != NULL) {
            book_exits(fabric, rules, partner, count, since);
        }
        if (train) { /* each of these flits won an arbitration alone */
            only->pointer = fabric->choices[1U << link->far_port][only->pointer].pointer;
            book_entries(fabric, rules, only, link->front, count, since);
        }
        for (uint32_t bits = train ? 0 : link->mover.outputs; bits != 0; bits &= bits - 1) {
            book_entries(fabric, rules, output_of(rules, link, lowest(bits)), link->front, count,
                         since);
        }
        link->mover.passed += train ? 0 : count;
    }
    if (sleep_while_sure(fabric, rules, link, train)) {
        return true;
    }
    stop_draining(fabric, rules, link);
    if (partner != NULL) {
        stop_draining(fabric, rules, partner);
    }
    if (train) {
        stop_filling(fabric, only);
    }
    for (uint32_t bits = train ? 0 : link->mover.outputs; bits != 0; bits &= bits - 1) {
        stop_filling(fabric, output_of(rules, link, lowest(bits)));
    }
    return false;
}

#endif
