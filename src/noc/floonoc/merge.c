#include "noc/floonoc/merge.h"

#include "noc/floonoc/flit.h"
#include "noc/floonoc/fork.h"

static void wake_merger(sm_floonoc *fabric, uint32_t router, sm_cycles cycle)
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
    return a->motion == b->motion && a->row == b->row && a->col == b->col && a->port == b->port &&
           a->set.row_mask == b->set.row_mask && a->set.col_mask == b->set.col_mask &&
           a->flits == b->flits;
}

static uint32_t missing_of(const sm_floonoc *fabric, uint32_t router, const sm_packet *packet,
                           uint32_t inputs)
{
    uint32_t missing = inputs;
    for (uint32_t bits = inputs & sm_merger_of(fabric, router)->fronts; bits != 0;
         bits &= bits - 1) {
        if (matches(packet, front_of(fabric, fabric->feeders[router + lowest(bits)]))) {
            missing &= ~(bits & -bits);
        }
    }
    return missing;
}

uint32_t sm_merge_missing(const sm_floonoc *fabric, uint32_t id)
{
    const sm_link *link = &fabric->links[id];
    const sm_packet *packet = front_of(fabric, id);
    return missing_of(fabric, link->far, packet, sm_merge_inputs(fabric, link, packet));
}

/* From when all that the flit in front of a link expects is in front, or SM_NEVER. */
static sm_cycles complete_from(const sm_floonoc *fabric, uint32_t id, uint32_t *inputs)
{
    const sm_link *link = &fabric->links[id];
    const sm_packet *packet = front_of(fabric, id);
    *inputs = sm_merge_inputs(fabric, link, packet);
    if (missing_of(fabric, link->far, packet, *inputs) != 0) {
        return SM_NEVER;
    }
    sm_cycles cycle = fabric->wheel.now;
    for (uint32_t bits = *inputs; bits != 0; bits &= bits - 1) {
        cycle = sm_max(cycle, fabric->links[fabric->feeders[link->far + lowest(bits)]].ready);
    }
    return cycle;
}

/* Some flits have stopped waiting. */
static void remove_fronts(const sm_floonoc *fabric, uint32_t router, uint32_t inputs,
                          uint32_t output)
{
    sm_merger *merger = sm_merger_of(fabric, router);
    merger->fronts &= (uint8_t)~inputs;
    for (uint32_t bits = merger->fronts; bits != 0; bits &= bits - 1) {
        if (router + fabric->links[fabric->feeders[router + lowest(bits)]].turn == output) {
            return;
        }
    }
    fabric->links[output].asking &= (uint8_t)~SM_ASKING_MERGE;
}

/* The unit turns to the head of another sum on a lower input, and drops the one that it is at. */
static void distract_unit(sm_floonoc *fabric, uint32_t id)
{
    const sm_link *link = &fabric->links[id];
    const uint32_t unit = sm_unit_of(fabric, link->far);
    const uint32_t pair = fabric->movers[unit].filler;
    if (fabric->movers[unit].passed == 0 || front_of(fabric, id)->motion != SM_AS_SUM ||
        link->far_port >= fabric->links[pair].far_port ||
        fabric->movers[pair].partner == SM_NO_LINK) {
        return;
    }
    fabric->movers[pair].pause = sm_min(fabric->movers[pair].pause, link->ready);
    if ((fabric->links[unit].flags & SM_LINK_FILLING) != 0) {
        wake_mover(fabric, pair, link->ready - 1);
    }
}

void sm_merge_add(sm_floonoc *fabric, uint32_t id)
{
    sm_link *link = &fabric->links[id];
    link->turn = (uint8_t)route(fabric, link, front_of(fabric, id));
    const uint32_t output = link->far + link->turn;
    sm_merger_of(fabric, link->far)->fronts |= (uint8_t)(1U << link->far_port);
    fabric->links[output].asking |= SM_ASKING_MERGE;
    if ((fabric->links[output].flags & SM_LINK_YIELDING) != 0) {
        wake_mover(fabric, fabric->movers[output].filler, 0);
    }
    distract_unit(fabric, id);
    wake_merger(fabric, link->far, link->ready);
}

/* Passes the join in front of a link if it can go now. Otherwise returns when it can. */
static sm_cycles pass_join(sm_floonoc *fabric, uint32_t id)
{
    const sm_cycles now = fabric->wheel.now;
    const uint32_t router = fabric->links[id].far;
    const uint32_t output = router + fabric->links[id].turn;
    const sm_link *link = &fabric->links[output];
    sm_packet *packet = front_of(fabric, id);
    uint32_t inputs = 0;
    const sm_cycles complete = complete_from(fabric, id, &inputs);
    if (complete > now) {
        return complete;
    }
    /* The RTL would cut into a long packet, and hang. Here its release calls us again. */
    if (link->wake == SM_LINK_OWNED && link->owner->flits > 1) {
        return SM_NEVER;
    }
    const sm_cycles cycle = entry_cycle(fabric, output, packet, now);
    if (cycle == SM_NEVER) {
        stall(fabric, output);
    }
    if (cycle > now) {
        return cycle;
    }
    remove_fronts(fabric, router, inputs, output);
    for (; inputs != 0; inputs &= inputs - 1) {
        const uint32_t input = fabric->feeders[router + lowest(inputs)];
        if (input != id) {
            drop_tail(fabric, front_of(fabric, input));
        }
        remove_flit(fabric, input, now);
        vacate(fabric, input, now);
    }
    put_flit(fabric, output, packet, now);
    return SM_NEVER;
}

static uint32_t output_of_pair(const sm_floonoc *fabric, uint32_t router, uint32_t pair)
{
    return router + fabric->links[fabric->feeders[router + lowest(pair)]].turn;
}

/* Has the unit ask for the output of the sum in front of a link if it can go now. Otherwise returns
 * when it can. */
static sm_cycles offer_sum(sm_floonoc *fabric, uint32_t id)
{
    const uint32_t router = fabric->links[id].far;
    const uint32_t unit = sm_unit_of(fabric, router);
    uint32_t inputs = 0;
    const sm_cycles cycle = sm_max(complete_from(fabric, id, &inputs), fabric->links[unit].ready);
    if (fabric->movers[unit].passed > 0) {
        return SM_NEVER;
    }
    if (cycle > fabric->wheel.now) {
        return cycle;
    }
    sm_merger_of(fabric, router)->pair = (uint8_t)inputs;
    ask(fabric, output_of_pair(fabric, router, inputs), SM_INPUT_UNIT, cycle);
    return SM_NEVER;
}

void sm_merge_step(sm_floonoc *fabric, uint32_t router)
{
    sm_merger *merger = sm_merger_of(fabric, router);
    if (merger->pair != 0) {
        fabric->links[output_of_pair(fabric, router, merger->pair)].asking &=
            (uint8_t) ~(1U << SM_INPUT_UNIT);
        merger->pair = 0;
    }
    bool unit_looks = true;
    sm_cycles next = SM_NEVER;
    for (uint32_t input = 0; merger->fronts >> input != 0; input++) {
        const uint32_t id = fabric->feeders[router + input];
        if ((merger->fronts >> input & 1) == 0) {
            continue;
        }
        if (front_of(fabric, id)->motion == SM_AS_JOIN) {
            next = sm_min(next, pass_join(fabric, id));
        } else if (fabric->links[id].ready > fabric->wheel.now) {
            next = sm_min(next, fabric->links[id].ready);
        } else if (unit_looks) {
            unit_looks = false;
            next = sm_min(next, offer_sum(fabric, id));
        }
    }
    wake_merger(fabric, router, next);
}

uint32_t sm_merge_grant(sm_floonoc *fabric, uint32_t router)
{
    sm_merger *merger = sm_merger_of(fabric, router);
    const uint32_t pair = merger->pair;
    const uint32_t id = fabric->feeders[router + lowest(pair)];
    merger->pair = 0;
    remove_fronts(fabric, router, pair, output_of_pair(fabric, router, pair));
    sm_fork_prepare_pair(fabric, id, fabric->feeders[router + lowest(pair & (pair - 1))]);
    for (uint32_t bits = merger->fronts; bits != 0; bits &= bits - 1) {
        distract_unit(fabric, fabric->feeders[router + lowest(bits)]);
    }
    return id;
}
