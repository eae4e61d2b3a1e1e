#include "noc/floonoc/stream.h"

#include "noc/floonoc/sink.h"

enum {
    ENDLESS = INT32_MAX
};

/* For how many cycles from `start` on the packet's next flit is in front of the link. */
SM_INLINE int32_t supply(const sm_floonoc *fabric, uint32_t id, const sm_packet *packet,
                         sm_cycles start)
{
    const sm_link *link = &fabric->links[id];
    const int32_t known = backlog(link);
    if (link->kind == SM_LINK_LANE) {
        return known;
    }
    if (link->stalled) {
        return 0;
    }
    for (int32_t i = 0; i < known; i++) {
        const sm_slot *slot = slot_of(fabric, id, link->left + (uint32_t)i);
        if (slot->packet != packet || slot->cycle > start + i) {
            return i;
        }
    }
    if ((link->flags & SM_LINK_FILLING) != 0) {
        const sm_mover *filler = &fabric->movers[fabric->movers[id].filler];
        if (filler->packet == packet &&
            filler->since + shape_of(fabric, id)->latency <= start + known) {
            return ENDLESS;
        }
    }
    return (int32_t)sm_max(0, known);
}

/* For how many cycles from `start` on the link has a credit. */
SM_INLINE int32_t room(const sm_floonoc *fabric, uint32_t id, sm_cycles start)
{
    const sm_link *link = &fabric->links[id];
    const sm_link_shape *shape = shape_of(fabric, id);
    if (link->kind == SM_LINK_EJECT) {
        return link->entered == link->left && link->ready <= start + shape->latency ? ENDLESS : 0;
    }
    if (!link->busy) {
        return 0;
    }
    const int32_t known = shape->capacity - backlog(link);
    /* Credits are at least a cycle apart, so the last one is the latest. */
    int32_t sure = known;
    while (sure > 0 &&
           slot_of(fabric, id, link->left - (uint32_t)(known - sure) - 1)->cycle >= start + sure) {
        sure--;
    }
    if (sure == known && (link->flags & SM_LINK_DRAINING) != 0 &&
        fabric->movers[fabric->movers[id].drainer].since + shape->credit_latency <= start + known) {
        return ENDLESS;
    }
    return (int32_t)sm_max(0, sure);
}

/* Sets the alarm for the last cycle in which the mover is sure to pass a flit. False if the next
 * cycle is not one. A long packet's tail is left to fork.c. */
SM_INLINE bool sleep_while_sure(sm_floonoc *fabric, uint32_t id, bool train)
{
    sm_mover *mover = &fabric->movers[id];
    const sm_cycles now = fabric->wheel.now;
    int64_t cycles = supply(fabric, id, mover->packet, now + 1);
    if (train) {
        const uint32_t output = mover->first_output;
        cycles =
            sm_min(cycles, first_request(fabric, output, fabric->links[output].asking) - now - 1);
    } else {
        cycles = sm_min(sm_min(cycles, mover->pause - now - 1),
                        mover->packet->flits - 1 - mover->passed);
        if (mover->partner != SM_NO_LINK) {
            const sm_packet *operand = fabric->movers[mover->partner].packet;
            cycles = sm_min(cycles, supply(fabric, mover->partner, operand, now + 1));
        }
    }
    for (uint32_t bits = mover->outputs; bits != 0 && cycles > 0; bits &= bits - 1) {
        cycles = sm_min(cycles, room(fabric, mover->first_output + lowest(bits), now + 1));
    }
    if (cycles <= 0) {
        return false;
    }
    mover->since = now + 1;
    mover->alarm = SM_NEVER;
    if (cycles < ENDLESS) {
        wake_mover(fabric, id, now + cycles);
    }
    return true;
}

bool sm_stream_begin(sm_floonoc *fabric, uint32_t id)
{
    const sm_mover *mover = &fabric->movers[id];
    const bool train = mover->packet->motion == SM_AS_TRAIN;
    if (!fabric->streams || !sleep_while_sure(fabric, id, train)) {
        return false;
    }
    fabric->links[id].flags |= SM_LINK_DRAINING;
    fabric->movers[id].drainer = id;
    if (mover->partner != SM_NO_LINK) {
        fabric->links[mover->partner].flags |= SM_LINK_DRAINING;
    }
    for (uint32_t bits = mover->outputs; bits != 0; bits &= bits - 1) {
        const uint32_t output = mover->first_output + lowest(bits);
        fabric->links[output].flags |= train ? SM_LINK_FILLING | SM_LINK_YIELDING : SM_LINK_FILLING;
        fabric->movers[output].filler = id;
    }
    return true;
}

/* `count` flits have left the link from cycle `since` on. Only the credits that are not yet spent
 * go into the ring. */
SM_INLINE void book_exits(sm_floonoc *fabric, uint32_t id, int32_t count, sm_cycles since)
{
    sm_link *link = &fabric->links[id];
    const int32_t spent =
        link->kind == SM_LINK_LANE
            ? count
            : (int32_t)sm_max(0, sm_max(count, backlog(link)) - shape_of(fabric, id)->capacity);
    const int32_t skipped = (int32_t)sm_min(spent, count);
    link->left += (uint32_t)skipped;
    give_credits(fabric, id, count - skipped, since + skipped, 1);
}

/* The same for flits that have entered. Only those that may still be there go into the ring. */
SM_INLINE void book_entries(sm_floonoc *fabric, uint32_t id, sm_packet *packet, int32_t count,
                            sm_cycles since)
{
    sm_link *link = &fabric->links[id];
    const sm_link_shape *shape = shape_of(fabric, id);
    const sm_cycles arrival = since + shape->latency;
    link->flits += count;
    link->free = since + count;
    if (link->kind == SM_LINK_EJECT) {
        take_run(fabric, link, packet, count, arrival + count - 1);
        return;
    }
    for (int64_t i = sm_max(0, sm_max(count - shape->capacity, -backlog(link))); i < count; i++) {
        *slot_of(fabric, id, link->entered + (uint32_t)i) = (sm_slot){arrival + i, packet};
    }
    link->entered += (uint32_t)count;
    if (!link->busy && backlog(link) > 0) {
        come_to_front(fabric, id, packet, slot_of(fabric, id, link->left)->cycle);
    }
}

/* A stream that fills the link can go on only until it has spent the last credit. */
SM_INLINE void stop_draining(sm_floonoc *fabric, uint32_t id)
{
    sm_link *link = &fabric->links[id];
    link->flags &= (uint8_t)~SM_LINK_DRAINING;
    if ((link->flags & SM_LINK_FILLING) != 0) {
        const uint32_t filler = fabric->movers[id].filler;
        const int32_t credits = shape_of(fabric, id)->capacity - backlog(link);
        wake_mover(fabric, filler, fabric->movers[filler].since + credits - 1);
    }
}

/* And one that drains it, until it has taken the last flit. */
SM_INLINE void stop_filling(sm_floonoc *fabric, uint32_t id)
{
    sm_link *link = &fabric->links[id];
    link->flags &= (uint8_t) ~(SM_LINK_FILLING | SM_LINK_YIELDING);
    if ((link->flags & SM_LINK_DRAINING) != 0) {
        const uint32_t drainer = fabric->movers[id].drainer;
        wake_mover(fabric, drainer, fabric->movers[drainer].since + backlog(link) - 1);
    }
}

bool sm_stream_continue(sm_floonoc *fabric, uint32_t id)
{
    sm_mover *mover = &fabric->movers[id];
    const bool train = mover->packet->motion == SM_AS_TRAIN;
    const int32_t count = (int32_t)(fabric->wheel.now + 1 - mover->since);
    if (count > 0) {
        book_exits(fabric, id, count, mover->since);
        if (mover->partner != SM_NO_LINK) {
            book_exits(fabric, mover->partner, count, mover->since);
        }
        for (uint32_t bits = mover->outputs; bits != 0; bits &= bits - 1) {
            book_entries(fabric, mover->first_output + lowest(bits), mover->packet, count,
                         mover->since);
        }
        mover->passed += train ? 0 : count;
        if (train) { /* each of these flits won an arbitration alone */
            sm_link *output = &fabric->links[mover->first_output];
            output->pointer = fabric->choices[output->pointer][1U << output->granted] / 8;
        }
    }
    if (sleep_while_sure(fabric, id, train)) {
        return true;
    }
    stop_draining(fabric, id);
    if (mover->partner != SM_NO_LINK) {
        stop_draining(fabric, mover->partner);
    }
    for (uint32_t bits = mover->outputs; bits != 0; bits &= bits - 1) {
        stop_filling(fabric, mover->first_output + lowest(bits));
    }
    return false;
}
