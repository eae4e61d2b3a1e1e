#include "noc/floonoc/run.h"

#include "noc/floonoc/fork.h"
#include "noc/floonoc/merge.h"
#include "noc/floonoc/stream.h"
#include "noc/floonoc/worm.h"

/* ---- Collectives ---- */

/* Joins pass before anything else at a router's outputs, and its unit asks before they arbitrate.
 */
static void merge_first(sm_floonoc *fabric, sm_link *output)
{
    if (output->kind != SM_LINK_INJECT && sm_merger_of(fabric, output)->fronts != 0) {
        sm_merge_step(fabric, beside(&fabric->rules, output, -output->port));
    }
}

static void step_fork(sm_floonoc *fabric, sm_link *link)
{
    if (link->mover.pending != 0) {
        sm_link *router = output_of(&fabric->rules, link, 0);
        merge_first(fabric, router);
        sm_fork_step(fabric, link);
        if (link->kind == SM_LINK_UNIT) { /* which may be empty now */
            merge_first(fabric, router);
        }
    }
}

static void collective_in_front(sm_floonoc *fabric, sm_link *link)
{
    const sm_packet *packet = link->front;
    if (link->mover.passed > 0) {
        step_fork(fabric, link->mover.drainer);
        return;
    }
    uint32_t outputs = 1; /* of a lane */
    if (link->kind != SM_LINK_LANE && packet->motion == SM_AS_MULTICAST) {
        outputs = sm_set_ports(fabric->topology, packet->set,
                               (sm_cell){packet->goal.row, packet->goal.col},
                               (sm_cell){link->far_row, link->far_col}, false);
    } else if (link->kind != SM_LINK_LANE) {
        const uint32_t inputs = sm_merge_inputs(fabric, link, packet);
        if (packet->motion == SM_AS_JOIN || (inputs & (inputs - 1)) != 0) {
            sm_merge_add(fabric, link, inputs);
            return;
        }
        outputs = 1U << route(fabric, &fabric->rules, link, packet->goal);
    }
    sm_fork_prepare(link, outputs);
    for (; outputs != 0; outputs &= outputs - 1) {
        ask(fabric, output_of(&fabric->rules, link, lowest(outputs)), link->far_port, link->ready);
    }
}

/* ---- Moving the owner of a link ---- */

/* A flit cannot enter the link in the present cycle, but in `cycle`. True if that is certain. */
SM_INLINE bool can_pass_later(sm_floonoc *fabric, const sm_rules *rules, sm_link *link,
                              sm_link_kind kind, sm_link *from, sm_cycles cycle)
{
    if (!rules->unicast && kind != SM_LINK_INJECT && fabric->mergers != NULL &&
        from->front->motion == SM_AS_FLIT) {
        sm_fork_prepare(from, 1U << link->port); /* a join may yet take its place */
        sm_fork_grant(from, link);
        sm_fork_step(fabric, from);
        return false;
    }
    if (cycle == SM_NEVER) {
        stall(fabric, link);
    }
    return cycle != SM_NEVER;
}

/* Passes a packet of one flit as soon from `cycle` on as it can go. */
SM_INLINE void pass_flit(sm_floonoc *fabric, const sm_rules *rules, sm_link *link,
                         sm_link_kind kind, sm_link *from, bool train, sm_cycles cycle)
{
    sm_packet *packet = from->front;
    cycle = entry_cycle(rules, link, kind, packet, cycle);
    const bool now = cycle == fabric->wheel.now;
    if (!now && !can_pass_later(fabric, rules, link, kind, from, cycle)) {
        return;
    }
    const bool may_stream = train && now && packet->tails > 1;
    remove_flit(fabric, rules, from, kind == SM_LINK_INJECT, cycle);
    put_flit(fabric, rules, link, kind, packet, cycle);
    if (may_stream && begin_stream(fabric, rules, from, true)) {
        return;
    }
    release(fabric, link, cycle);
    (kind == SM_LINK_INJECT ? vacate : vacate_link)(fabric, rules, from, cycle);
}

/* Moves the unicast, or the join in a lane, that has just won a link or has been waiting for it. */
SM_INLINE void move_into(sm_floonoc *fabric, const sm_rules *rules, sm_link *link,
                         sm_link_kind kind, sm_link *from, bool won, sm_cycles cycle)
{
    sm_packet *packet = from->front;
    if (rules->unicast && packet->motion == SM_AS_FLIT) { /* a shorter copy of the next */
        pass_flit(fabric, rules, link, kind, from, false, cycle);
        return;
    }
    if (packet->motion != SM_AS_WORM) {
        pass_flit(fabric, rules, link, kind, from, packet->motion == SM_AS_TRAIN, cycle);
        return;
    }
    if (won) {
        grant_worm(rules, link, kind, packet, cycle);
    }
    enter_worm(fabric, rules, link, kind, packet);
}

/* The same, with a copy of the code for each kind of link. */
SM_INLINE void move_owner(sm_floonoc *fabric, const sm_rules *rules, sm_link *link, sm_link *from,
                          bool won, sm_cycles cycle)
{
    if (!rules->usual) {
        move_into(fabric, rules, link, link->kind, from, won, cycle);
    } else if (link->kind == SM_LINK_INNER) {
        move_into(fabric, rules, link, SM_LINK_INNER, from, won, cycle);
    } else if (link->kind == SM_LINK_EJECT) {
        move_into(fabric, rules, link, SM_LINK_EJECT, from, won, cycle);
    } else {
        move_into(fabric, rules, link, SM_LINK_INJECT, from, won, cycle);
    }
}

/* ---- Arbitration ---- */

/* Of the inputs that ask for a link, those that do so by now. If there is none, as when the link
 * has woken for a merge, it goes back to sleep. */
static uint32_t due_requests(sm_floonoc *fabric, sm_link *link, sm_cycles now)
{
    if (link->asking >= SM_ASKING_MERGE) {
        merge_first(fabric, link);
    }
    uint32_t due = link->asking & 1U << SM_INPUT_UNIT;
    sm_cycles first = SM_NEVER;
    for (uint32_t bits = link->asking % (1U << SM_INPUT_UNIT); bits != 0; bits &= bits - 1) {
        const sm_cycles request = feeder_of(fabric, link, lowest(bits))->ready;
        due |= request <= now ? bits & -bits : 0;
        first = sm_min(first, request);
    }
    if (due == 0) {
        link->wake = first;
        if (first != SM_NEVER) {
            set_alarm(fabric, SM_ALARM_ARBITER, link, first);
        }
    }
    return due;
}

SM_INLINE void arbitrate(sm_floonoc *fabric, const sm_rules *rules, sm_link *link, sm_cycles now)
{
    uint32_t requests = link->asking;
    if ((requests & (requests - 1)) != 0 || (!rules->unicast && fabric->mergers != NULL)) {
        requests = due_requests(fabric, link, now);
        if (requests == 0) {
            return;
        }
    }
    const sm_grant *choice = &fabric->choices[requests][link->pointer];
    const uint32_t winner = choice->winner;
    link->pointer = choice->pointer;
    link->asking ^= choice->bit;
    link->granted = (uint8_t)winner;
    link->wake = SM_LINK_OWNED;
    sm_link *from = !rules->unicast && winner == SM_INPUT_UNIT ? sm_merge_grant(fabric, link)
                                                               : feeder_of(fabric, link, winner);
    if (rules->unicast || from->front->motion < SM_AS_MULTICAST) {
        move_owner(fabric, rules, link, from, true, now);
    } else {
        sm_fork_grant(from, link);
        sm_fork_step(fabric, from);
    }
}

/* ---- Jobs ---- */

SM_INLINE void enter(sm_floonoc *fabric, const sm_rules *rules, sm_link *link)
{
    if (!rules->unicast && link->asking >= SM_ASKING_MERGE) {
        merge_first(fabric, link);
    }
    if (link->wake != SM_LINK_OWNED || (link->flags & SM_LINK_FILLING) != 0) {
        return;
    }
    if (!rules->unicast && (link->flags & SM_LINK_FORKED) != 0) {
        step_fork(fabric, link->mover.filler);
    } else {
        sm_link *from = feeder_of(fabric, link, link->granted);
        move_owner(fabric, rules, link, from, false,
                   sm_max(fabric->wheel.now, sm_max(from->ready, link->free)));
    }
}

SM_INLINE void review_stream(sm_floonoc *fabric, const sm_rules *rules, sm_link *link)
{
    if (link->front->motion != SM_AS_TRAIN) {
        sm_fork_review(fabric, link);
    } else if (!continue_stream(fabric, rules, link, true)) {
        release(fabric, output_of(rules, link, link->turn), fabric->wheel.now);
        vacate(fabric, rules, link, fabric->wheel.now);
    }
}

static void drain(sm_floonoc *fabric, sm_link *link)
{
    const sm_rules *rules = &fabric->rules;
    while (link->entered != link->left) {
        const sm_slot slot = *slot_of(rules, link, link->left);
        const sm_cycles cycle = wait_for_sink(link, slot.packet, slot.cycle);
        if (cycle == SM_NEVER) {
            break;
        }
        if (slot.packet->motion != SM_AS_WORM) {
            give_credits(fabric, rules, link, 1, cycle, 1);
            take_flit(fabric, link, slot.packet, cycle);
        } else if (slot.packet->sent ==
                   sm_min(slot.packet->flits, rules->shapes[SM_LINK_EJECT].capacity)) {
            take_worm_late(fabric, link, slot.packet, cycle);
        } else {
            break; /* it is still entering */
        }
    }
    link->busy = false;
}

/* Works out all that has become certain. */
SM_INLINE void do_jobs(sm_floonoc *fabric, const sm_rules *rules)
{
    while (fabric->next_job != fabric->jobs) {
        const sm_job job = *--fabric->next_job;
        if (job.kind == SM_JOB_ENTER) {
            enter(fabric, rules, job.link);
        } else if (job.kind == SM_JOB_STREAM) {
            review_stream(fabric, rules, job.link);
        } else if (job.kind == SM_JOB_DRAIN) {
            drain(fabric, job.link);
        } else {
            collective_in_front(fabric, job.link);
        }
    }
}

/* ---- Alarms ---- */

SM_INLINE sm_link *link_of(const sm_floonoc *fabric, uint32_t alarm)
{
    return (sm_link *)(fabric->links + (size_t)(alarm / SM_ALARM_KINDS) * SM_CACHE_LINE_BYTES);
}

/* An alarm is void if its owner has set another since. A stream looks again only at the end of the
 * cycle, when it can see which of its neighbours go on. */
SM_INLINE void ring(sm_floonoc *fabric, const sm_rules *rules, uint32_t alarm, sm_cycles now)
{
    sm_link *link = link_of(fabric, alarm);
    if (alarm % SM_ALARM_KINDS == SM_ALARM_ARBITER) {
        if (link->wake == now) {
            arbitrate(fabric, rules, link, now);
        }
    } else if (alarm % SM_ALARM_KINDS == SM_ALARM_MERGER) {
        if (sm_merger_of(fabric, link)->alarm == now) {
            sm_merger_of(fabric, link)->alarm = SM_NEVER;
            sm_merge_step(fabric, link);
        }
    } else if (link->mover.alarm == now && (link->flags & SM_LINK_DRAINING) != 0) {
        link->mover.alarm = now - 1; /* so that it rings no more */
        add_job(fabric, SM_JOB_STREAM, link);
    } else if (link->mover.alarm == now) {
        link->mover.alarm = SM_NEVER;
        step_fork(fabric, link);
    }
}

/* Asks for the memory that the next alarms of this cycle need, so that the waits for it overlap,
 * and returns their number. It changes no result. */
static uint32_t prefetch_alarms(const sm_floonoc *fabric)
{
    uint32_t count = 0;
    const uint32_t *alarms = sm_wheel_next_alarms(&fabric->wheel, &count);
    for (uint32_t i = 0; i < count; i++) {
        const sm_link *link = link_of(fabric, alarms[i]);
        __builtin_prefetch(link);
        __builtin_prefetch(link->ring);
    }
    for (uint32_t i = 0; i < count; i++) {
        const sm_link *link = link_of(fabric, alarms[i]);
        if (alarms[i] % SM_ALARM_KINDS != SM_ALARM_ARBITER) {
            __builtin_prefetch(&link->mover);
        } else if (link->asking % SM_ASKING_MERGE != 0) {
            const sm_link *from = feeder_of(fabric, link, lowest(link->asking));
            __builtin_prefetch(from);
            __builtin_prefetch(from->ring);
        }
    }
    return count;
}

SM_INLINE bool run(sm_floonoc *fabric, const sm_rules *rules)
{
    for (;;) {
        do_jobs(fabric, rules);
        if (!sm_wheel_turn(&fabric->wheel, fabric->base.limit)) {
            return !fabric->failed && !fabric->wheel.failed;
        }
        const sm_cycles now = fabric->wheel.now;
        uint32_t alarm = 0;
        for (uint32_t prefetched = fabric->large ? 1 : 0;;) {
            if (--prefetched == 0) {
                prefetched = prefetch_alarms(fabric);
            }
            if (!sm_wheel_ring(&fabric->wheel, now, &alarm)) {
                break;
            }
            ring(fabric, rules, alarm, now);
        }
    }
}

static __attribute__((noinline)) bool run_any(sm_floonoc *fabric)
{
    return fabric->usual ? run(fabric, &SM_USUAL_RULES) : run(fabric, &fabric->rules);
}

bool sm_floonoc_run(sm_fabric *base)
{
    sm_floonoc *fabric = (sm_floonoc *)base;
    return fabric->usual && fabric->mergers == NULL ? run(fabric, &SM_UNICAST_RULES)
                                                    : run_any(fabric);
}
