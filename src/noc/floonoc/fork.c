#include "noc/floonoc/fork.h"

#include "noc/floonoc/flit.h"
#include "noc/floonoc/stream.h"

void sm_fork_prepare(sm_link *link, uint32_t outputs)
{
    link->mover = (sm_mover){.alarm = SM_NEVER,
                             .pause = SM_NEVER,
                             .filler = link->mover.filler,
                             .drainer = link,
                             .outputs = (uint8_t)outputs,
                             .pending = (uint8_t)outputs};
}

void sm_fork_prepare_pair(const sm_floonoc *fabric, sm_link *link, sm_link *partner)
{
    sm_link *unit = output_of(&fabric->rules, link, SM_INPUT_UNIT);
    sm_fork_prepare(link, 1U << link->turn);
    sm_fork_prepare(partner, 0);
    sm_fork_prepare(unit, 1U << link->turn);
    link->mover.partner = partner;
    partner->mover.drainer = link;
    partner->mover.passed = 1;
    unit->front = link->front;
    unit->mover.filler = link;
    unit->mover.passed = 1;
}

void sm_fork_grant(sm_link *link, sm_link *output)
{
    link->mover.granted |= (uint8_t)(1U << output->port);
    output->mover.filler = link;
    output->flags |= SM_LINK_FORKED;
}

/* After a pair's address flit. */
static void turn_to_unit(const sm_rules *rules, sm_link *link)
{
    sm_link *unit = output_of(rules, link, SM_INPUT_UNIT);
    sm_fork_grant(unit, output_of(rules, link, link->turn));
    link->mover.outputs = 1U << SM_INPUT_UNIT;
    unit->wake = SM_LINK_OWNED;
    sm_fork_grant(link, unit);
}

/* The mover has passed a flit in the present cycle, and goes on with the next. */
SM_INLINE void advance(sm_floonoc *fabric, const sm_rules *rules, sm_link *link)
{
    sm_link *partner = link->mover.partner;
    link->mover.pending = link->mover.outputs;
    link->mover.alarm = SM_NEVER;
    vacate(fabric, rules, link, fabric->wheel.now);
    if (partner != NULL) {
        vacate_link(fabric, rules, partner, fabric->wheel.now);
    }
}

/* Copies the flit in front to those outputs that can take it now, and returns when the next can. */
SM_INLINE sm_cycles copy_flit(sm_floonoc *fabric, const sm_rules *rules, sm_link *link, bool tail)
{
    const sm_cycles now = fabric->wheel.now;
    sm_mover *mover = &link->mover;
    sm_packet *packet = link->front;
    sm_cycles next = SM_NEVER;
    for (uint32_t bits = mover->pending & mover->granted; bits != 0; bits &= bits - 1) {
        sm_link *output = output_of(rules, link, lowest(bits));
        const sm_cycles cycle = entry_cycle(rules, output, output->kind, packet, now);
        if (cycle == SM_NEVER) {
            stall(fabric, output);
        } else if (cycle > now) {
            next = sm_min(next, cycle);
        } else {
            mover->pending &= (uint8_t) ~(bits & -bits);
            packet->tails += tail && mover->pending != 0;
            put_flit(fabric, rules, output, output->kind, packet, now);
            if (tail) {
                output->flags &= (uint8_t)~SM_LINK_FORKED;
                release(fabric, output, now);
            }
        }
    }
    return next;
}

SM_INLINE void step(sm_floonoc *fabric, const sm_rules *rules, sm_link *link)
{
    sm_mover *mover = &link->mover;
    sm_link *partner = mover->partner;
    const sm_link *other = partner != NULL ? partner : link;
    const sm_cycles now = fabric->wheel.now;
    const sm_cycles ready = sm_max(now, sm_max(link->ready, other->ready));
    if (!other->busy || ready >= mover->pause) {
        return;
    }
    const bool tail = mover->passed + 1 == link->front->flits;
    const sm_cycles next = ready > now ? ready : copy_flit(fabric, rules, link, tail);
    if (mover->pending != 0) {
        wake_mover(fabric, link, next);
        return;
    }
    remove_flit(fabric, rules, link, link->kind == SM_LINK_LANE, now);
    if (partner != NULL) {
        remove_flit(fabric, rules, partner, false, now);
    }
    mover->passed++;
    if (tail) {
        mover->outputs = 0;
        mover->passed = 0;
        if (partner != NULL) {
            drop_tail(fabric, partner->front);
            partner->mover.passed = 0;
        }
    } else if (partner != NULL && mover->passed == 1) {
        turn_to_unit(rules, link);
    } else if (begin_stream(fabric, rules, link, false)) {
        return;
    }
    advance(fabric, rules, link);
}

/* The usual rules know nothing of the unit. */
static bool is_usual(const sm_floonoc *fabric, const sm_link *link)
{
    return fabric->usual && link->front->motion != SM_AS_SUM;
}

void sm_fork_step(sm_floonoc *fabric, sm_link *link)
{
    if (link->mover.pending == 0 || !link->busy) {
        return;
    }
    if (is_usual(fabric, link)) {
        step(fabric, &SM_USUAL_RULES, link);
    } else {
        step(fabric, &fabric->rules, link);
    }
}

SM_INLINE void review(sm_floonoc *fabric, const sm_rules *rules, sm_link *link)
{
    if (!continue_stream(fabric, rules, link, false)) {
        advance(fabric, rules, link);
    }
}

void sm_fork_review(sm_floonoc *fabric, sm_link *link)
{
    if (is_usual(fabric, link)) {
        review(fabric, &SM_USUAL_RULES, link);
    } else {
        review(fabric, &fabric->rules, link);
    }
}
