#include "noc/floonoc/merge.h"

#include "noc/floonoc/flit.h"
#include "noc/floonoc/fork.h"

static sm_link *router_of(const sm_floonoc *fabric, sm_link *input)
{
    return output_of(&fabric->rules, input, 0);
}

/* That the flit in front of an input is bound for. */
static sm_link *output_for(const sm_floonoc *fabric, sm_link *input)
{
    return output_of(&fabric->rules, input, input->turn);
}

static void wake_merger(sm_floonoc *fabric, const sm_link *router, sm_cycles cycle)
{
    sm_merger *merger = sm_merger_of(fabric, router);
    if (cycle < merger->alarm) {
        merger->alarm = cycle;
        set_alarm(fabric, SM_ALARM_MERGER, router, cycle);
    }
}

/* The router compares nothing but the root and the mask. */
static bool matches(const sm_packet *a, const sm_packet *b)
{
    return a->motion == b->motion && a->goal.row == b->goal.row && a->goal.col == b->goal.col &&
           a->goal.port == b->goal.port && a->set.row_mask == b->set.row_mask &&
           a->set.col_mask == b->set.col_mask && a->flits == b->flits;
}

uint32_t sm_merge_missing(const sm_floonoc *fabric, sm_link *link)
{
    const uint32_t inputs = link->mover.expected;
    const sm_link *router = router_of(fabric, link);
    uint32_t missing = inputs;
    for (uint32_t bits = inputs & sm_merger_of(fabric, router)->fronts; bits != 0;
         bits &= bits - 1) {
        if (matches(link->front, feeder_of(fabric, router, lowest(bits))->front)) {
            missing &= ~(bits & -bits);
        }
    }
    return missing;
}

/* From when all that the flit in front of a link expects is in front, or SM_NEVER. */
static sm_cycles complete_from(const sm_floonoc *fabric, sm_link *link)
{
    if (sm_merge_missing(fabric, link) != 0) {
        return SM_NEVER;
    }
    sm_cycles cycle = fabric->wheel.now;
    for (uint32_t bits = link->mover.expected; bits != 0; bits &= bits - 1) {
        cycle = sm_max(cycle, feeder_of(fabric, router_of(fabric, link), lowest(bits))->ready);
    }
    return cycle;
}

/* Some flits have stopped waiting for an output. */
static void remove_fronts(const sm_floonoc *fabric, sm_link *output, uint32_t inputs)
{
    sm_merger *merger = sm_merger_of(fabric, output);
    merger->fronts &= (uint8_t)~inputs;
    for (uint32_t bits = merger->fronts; bits != 0; bits &= bits - 1) {
        if (feeder_of(fabric, output, lowest(bits))->turn == output->port) {
            return;
        }
    }
    output->asking &= (uint8_t)~SM_ASKING_MERGE;
    output->flags &= (uint8_t)~SM_LINK_WATCHED;
}

/* The unit turns to the head of another sum on a lower input, and drops the one that it is at. */
static void distract_unit(sm_floonoc *fabric, sm_link *link)
{
    const sm_link *unit = output_of(&fabric->rules, link, SM_INPUT_UNIT);
    sm_link *pair = unit->mover.filler;
    if (link->front->motion != SM_AS_SUM || unit->mover.passed == 0 ||
        link->far_port >= pair->far_port || pair->mover.partner == NULL) {
        return;
    }
    pair->mover.pause = sm_min(pair->mover.pause, link->ready);
    if ((unit->flags & SM_LINK_FILLING) != 0) {
        wake_mover(fabric, pair, link->ready - 1);
    }
}

void sm_merge_add(sm_floonoc *fabric, sm_link *link, uint32_t inputs)
{
    link->turn = (uint8_t)route(fabric, &fabric->rules, link, link->front->goal);
    link->mover.expected = (uint8_t)inputs;
    sm_link *output = output_for(fabric, link);
    sm_merger_of(fabric, output)->fronts |= (uint8_t)(1U << link->far_port);
    output->asking |= SM_ASKING_MERGE;
    if ((output->flags & SM_LINK_YIELDING) != 0) {
        wake_mover(fabric, output->mover.filler, 0);
    }
    if (link->front->motion == SM_AS_JOIN) {
        output->flags |= SM_LINK_WATCHED;
        if ((output->flags & SM_LINK_DRAINING) != 0) {
            wake_mover(fabric, output->mover.drainer, 0);
        }
    }
    distract_unit(fabric, link);
    /* A join that lacks an input has nothing to wake for; the last to come will. */
    if (link->front->motion == SM_AS_SUM ||
        sm_merger_of(fabric, output)->fronts != 1U << link->far_port ||
        inputs == 1U << link->far_port) {
        wake_merger(fabric, router_of(fabric, link), link->ready);
    }
}

/* Passes the join in front of a link if it can go now. Otherwise returns when it can. */
static sm_cycles pass_join(sm_floonoc *fabric, sm_link *link)
{
    const sm_rules *rules = &fabric->rules;
    const sm_cycles now = fabric->wheel.now;
    const sm_cycles complete = complete_from(fabric, link);
    sm_link *output = output_for(fabric, link);
    sm_packet *packet = link->front;
    if (complete > now) {
        return complete;
    }
    /* The RTL would cut into a long packet, and hang. Here its release calls us again. */
    if (output->wake == SM_LINK_OWNED &&
        feeder_of(fabric, output, output->granted)->front->flits > 1) {
        return SM_NEVER;
    }
    const sm_cycles cycle = entry_cycle(rules, output, output->kind, packet, now);
    if (cycle == SM_NEVER) {
        stall(fabric, output);
    }
    if (cycle > now) {
        return cycle;
    }
    remove_fronts(fabric, output, link->mover.expected);
    for (uint32_t bits = link->mover.expected; bits != 0; bits &= bits - 1) {
        sm_link *input = feeder_of(fabric, output, lowest(bits));
        if (input != link) {
            drop_tail(fabric, input->front);
        }
        remove_flit(fabric, rules, input, false, now);
        vacate_link(fabric, rules, input, now);
    }
    put_flit(fabric, rules, output, output->kind, packet, now);
    return SM_NEVER;
}

/* Has the unit ask for the output of the sum in front of a link if it can go now. Otherwise returns
 * when it can. */
static sm_cycles offer_sum(sm_floonoc *fabric, sm_link *link)
{
    const sm_link *unit = output_of(&fabric->rules, link, SM_INPUT_UNIT);
    if (unit->mover.passed > 0) {
        return SM_NEVER;
    }
    const sm_cycles cycle = sm_max(complete_from(fabric, link), unit->ready);
    if (cycle > fabric->wheel.now) {
        return cycle;
    }
    sm_merger_of(fabric, unit)->pair = link->mover.expected;
    ask(fabric, output_for(fabric, link), SM_INPUT_UNIT, cycle);
    return SM_NEVER;
}

void sm_merge_step(sm_floonoc *fabric, sm_link *router)
{
    sm_merger *merger = sm_merger_of(fabric, router);
    if (merger->pair != 0) {
        output_for(fabric, feeder_of(fabric, router, lowest(merger->pair)))->asking &=
            (uint8_t) ~(1U << SM_INPUT_UNIT);
        merger->pair = 0;
    }
    bool unit_looks = true;
    sm_cycles next = SM_NEVER;
    uint32_t joins = 0;
    for (uint32_t bits = merger->fronts; bits != 0; bits &= bits - 1) {
        sm_link *link = feeder_of(fabric, router, lowest(bits));
        if (link->front->motion == SM_AS_JOIN) {
            joins |= bits & -bits;
        } else if (link->ready > fabric->wheel.now) {
            next = sm_min(next, link->ready);
        } else if (unit_looks) {
            unit_looks = false;
            next = sm_min(next, offer_sum(fabric, link));
        }
    }
    /* After the unit has asked, for an output picks its owner even in a cycle that a join takes. */
    for (; joins != 0; joins &= (joins - 1) & merger->fronts) {
        next = sm_min(next, pass_join(fabric, feeder_of(fabric, router, lowest(joins))));
    }
    wake_merger(fabric, router, next);
}

sm_link *sm_merge_grant(sm_floonoc *fabric, sm_link *output)
{
    sm_merger *merger = sm_merger_of(fabric, output);
    const uint32_t pair = merger->pair;
    sm_link *link = feeder_of(fabric, output, lowest(pair));
    merger->pair = 0;
    remove_fronts(fabric, output, pair);
    sm_fork_prepare_pair(fabric, link, feeder_of(fabric, output, lowest(pair & (pair - 1))));
    for (uint32_t bits = merger->fronts; bits != 0; bits &= bits - 1) {
        distract_unit(fabric, feeder_of(fabric, output, lowest(bits)));
    }
    return link;
}
