#include "noc/floonoc/fork.h"

#include "noc/floonoc/flit.h"
#include "noc/floonoc/stream.h"

void sm_fork_prepare(sm_floonoc *fabric, uint32_t id, uint32_t outputs)
{
    sm_mover *mover = &fabric->movers[id];
    *mover = (sm_mover){.alarm = SM_NEVER,
                        .pause = SM_NEVER,
                        .packet = front_of(fabric, id),
                        .partner = SM_NO_LINK,
                        .first_output = fabric->links[id].far,
                        .filler = mover->filler,
                        .drainer = id,
                        .outputs = (uint8_t)outputs,
                        .pending = (uint8_t)outputs};
}

void sm_fork_prepare_pair(sm_floonoc *fabric, uint32_t id, uint32_t partner)
{
    const uint32_t output = 1U << fabric->links[id].turn;
    sm_fork_prepare(fabric, id, output);
    sm_fork_prepare(fabric, partner, output);
    fabric->movers[id].partner = partner;
    fabric->movers[partner].drainer = id;
    fabric->movers[partner].passed = 1;
    const uint32_t unit = sm_unit_of(fabric, fabric->links[id].far);
    fabric->movers[unit] = fabric->movers[partner];
    fabric->movers[unit].packet = fabric->movers[id].packet;
    fabric->movers[unit].drainer = unit;
    fabric->movers[unit].filler = id;
}

void sm_fork_grant(sm_floonoc *fabric, uint32_t id, uint32_t output)
{
    sm_mover *mover = &fabric->movers[id];
    mover->granted |= (uint8_t)(1U << (output - mover->first_output));
    fabric->movers[output].filler = id;
    fabric->links[output].flags |= SM_LINK_FORKED;
}

/* After a pair's address flit. */
static void turn_to_unit(sm_floonoc *fabric, uint32_t id)
{
    sm_mover *mover = &fabric->movers[id];
    const uint32_t unit = sm_unit_of(fabric, mover->first_output);
    sm_fork_grant(fabric, unit, mover->first_output + lowest(mover->outputs));
    mover->first_output = unit;
    mover->outputs = 1;
    mover->granted = 0;
    fabric->links[unit].wake = SM_LINK_OWNED;
    sm_fork_grant(fabric, id, unit);
}

void sm_fork_advance(sm_floonoc *fabric, uint32_t id)
{
    sm_mover *mover = &fabric->movers[id];
    mover->pending = mover->outputs;
    mover->alarm = SM_NEVER;
    vacate(fabric, id, fabric->wheel.now);
    if (mover->partner != SM_NO_LINK) {
        vacate(fabric, mover->partner, fabric->wheel.now);
    }
}

/* Copies the flit in front to those outputs that can take it now, and returns when the next can. */
static sm_cycles copy_flit(sm_floonoc *fabric, sm_mover *mover, bool tail)
{
    const sm_cycles now = fabric->wheel.now;
    sm_packet *packet = mover->packet;
    sm_cycles next = SM_NEVER;
    for (uint32_t bits = mover->pending & mover->granted; bits != 0; bits &= bits - 1) {
        const uint32_t output = mover->first_output + lowest(bits);
        const sm_cycles cycle = entry_cycle(fabric, output, packet, now);
        if (cycle == SM_NEVER) {
            stall(fabric, output);
        } else if (cycle > now) {
            next = sm_min(next, cycle);
        } else {
            mover->pending &= (uint8_t) ~(bits & -bits);
            packet->tails += tail && mover->pending != 0;
            put_flit(fabric, output, packet, now);
            if (tail) {
                fabric->links[output].flags &= (uint8_t)~SM_LINK_FORKED;
                release(fabric, output, now);
            }
        }
    }
    return next;
}

void sm_fork_step(sm_floonoc *fabric, uint32_t id)
{
    sm_mover *mover = &fabric->movers[id];
    const sm_cycles now = fabric->wheel.now;
    const uint32_t partner = mover->partner;
    const sm_link *link = &fabric->links[id];
    const sm_link *other = partner != SM_NO_LINK ? &fabric->links[partner] : link;
    const sm_cycles ready = sm_max(now, sm_max(link->ready, other->ready));
    if (mover->pending == 0 || (link->flags & SM_LINK_DRAINING) != 0 || !link->busy ||
        !other->busy || ready >= mover->pause) {
        return;
    }
    const bool tail = mover->passed + 1 == mover->packet->flits;
    const sm_cycles next = ready > now ? ready : copy_flit(fabric, mover, tail);
    if (mover->pending != 0) {
        wake_mover(fabric, id, next);
        return;
    }
    remove_flit(fabric, id, now);
    if (partner != SM_NO_LINK) {
        remove_flit(fabric, partner, now);
    }
    mover->passed++;
    if (tail) {
        mover->outputs = 0;
        mover->passed = 0;
        if (partner != SM_NO_LINK) {
            drop_tail(fabric, fabric->movers[partner].packet);
            fabric->movers[partner].passed = 0;
        }
    } else if (partner != SM_NO_LINK && mover->passed == 1) {
        turn_to_unit(fabric, id);
    } else if (sm_stream_begin(fabric, id)) {
        return;
    }
    sm_fork_advance(fabric, id);
}
