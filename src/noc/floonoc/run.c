#include "noc/floonoc/run.h"

#include "base/array.h"
#include "noc/floonoc/fork.h"
#include "noc/floonoc/merge.h"
#include "noc/floonoc/stream.h"
#include "noc/floonoc/worm.h"

enum {
    BLOCK_PACKETS = 256
};

/* Joins pass before anything else at a router's outputs, and its unit asks before they arbitrate.
 */
SM_INLINE void merge_first(sm_floonoc *fabric, uint32_t router)
{
    if (fabric->mergers != NULL && router < fabric->first_source &&
        sm_merger_of(fabric, router)->fronts != 0) {
        sm_merge_step(fabric, router);
    }
}

static void step_fork(sm_floonoc *fabric, uint32_t id)
{
    const sm_link *link = &fabric->links[id];
    merge_first(fabric, link->far);
    sm_fork_step(fabric, id);
    if (link->kind == SM_LINK_UNIT) { /* which may be empty now */
        merge_first(fabric, link->far);
    }
}

/* A train's flit has just passed from one link into another. */
static bool begin_stream(sm_floonoc *fabric, uint32_t from, uint32_t id, sm_packet *packet)
{
    sm_mover *mover = &fabric->movers[from];
    mover->packet = packet;
    mover->partner = SM_NO_LINK;
    mover->first_output = id;
    mover->outputs = 1;
    mover->pending = 0;
    return sm_stream_begin(fabric, from);
}

/* Passes the link's owner, a packet of one flit, as soon from `cycle` on as it can go. */
SM_INLINE void pass_flit(sm_floonoc *fabric, uint32_t id, uint32_t from, sm_cycles cycle)
{
    sm_packet *packet = fabric->links[id].owner;
    const sm_cycles now = fabric->wheel.now;
    cycle = entry_cycle(fabric, id, packet, cycle);
    if (cycle != now) {
        if (fabric->mergers != NULL && packet->motion == SM_AS_FLIT && id < fabric->first_source) {
            sm_fork_prepare(fabric, from, 1U << fabric->links[id].port);
            sm_fork_grant(fabric, from, id);
            sm_fork_step(fabric, from);
            return;
        }
        if (cycle == SM_NEVER) {
            stall(fabric, id);
            return;
        }
    }
    const bool may_stream = packet->motion == SM_AS_TRAIN && cycle == now && packet->tails > 1;
    remove_flit(fabric, from, cycle);
    put_flit(fabric, id, packet, cycle);
    if (!may_stream || !begin_stream(fabric, from, id, packet)) {
        release(fabric, id, cycle);
        vacate(fabric, from, cycle);
    }
}

/* Of the inputs that ask for a link, those that do so by now. */
SM_INLINE uint32_t due_requests(sm_floonoc *fabric, uint32_t id, sm_cycles now)
{
    const sm_link *link = &fabric->links[id];
    if (link->asking >= SM_ASKING_MERGE) {
        sm_merge_step(fabric, id - link->port);
    }
    uint32_t due = link->asking & 1U << SM_INPUT_UNIT;
    for (uint32_t bits = link->asking % (1U << SM_INPUT_UNIT); bits != 0; bits &= bits - 1) {
        const uint32_t input = lowest(bits);
        due |= (uint32_t)(fabric->links[feeder_of(fabric, id, input)].ready <= now) << input;
    }
    return due;
}

/* The link had woken for a merge, and no packet wants it yet. */
static void sleep_on(sm_floonoc *fabric, uint32_t id)
{
    sm_link *link = &fabric->links[id];
    link->wake = first_request(fabric, id, link->asking % (1U << SM_INPUT_UNIT));
    if (link->wake != SM_NEVER) {
        set_alarm(fabric, SM_ALARM_ARBITER, id, link->wake);
    }
}

/* Picks the owner of a link among some inputs, and returns its input. */
SM_INLINE uint32_t choose(const sm_floonoc *fabric, sm_link *link, uint32_t requests)
{
    const uint32_t choice = fabric->choices[link->pointer][requests];
    const uint32_t winner = choice % 8;
    link->pointer = (uint8_t)(choice / 8);
    link->asking &= (uint8_t) ~(1U << winner);
    link->granted = (uint8_t)winner;
    link->wake = SM_LINK_OWNED;
    return winner;
}

SM_INLINE void arbitrate(sm_floonoc *fabric, uint32_t id, sm_cycles now)
{
    sm_link *link = &fabric->links[id];
    uint32_t requests = link->asking;
    if ((requests & (requests - 1)) != 0 || fabric->mergers != NULL) {
        requests = due_requests(fabric, id, now);
        if (requests == 0) {
            sleep_on(fabric, id);
            return;
        }
    }
    const uint32_t winner = choose(fabric, link, requests);
    const uint32_t from = winner == SM_INPUT_UNIT ? sm_merge_grant(fabric, id - link->port)
                                                  : feeder_of(fabric, id, winner);
    link->owner = front_of(fabric, from);
    if (link->owner->motion == SM_AS_WORM) {
        if (!grant_worm(fabric, id, now)) {
            enter_worm(fabric, id);
        }
    } else if (link->owner->motion <= SM_AS_JOIN) {
        pass_flit(fabric, id, from, now);
    } else {
        sm_fork_grant(fabric, from, id);
        sm_fork_step(fabric, from);
    }
}

/* ---- Jobs ---- */

SM_INLINE void enter(sm_floonoc *fabric, uint32_t id)
{
    const sm_link *link = &fabric->links[id];
    if (link->asking >= SM_ASKING_MERGE) {
        sm_merge_step(fabric, id - link->port);
    }
    if (link->wake != SM_LINK_OWNED || (link->flags & SM_LINK_FILLING) != 0) {
        return;
    }
    if ((link->flags & SM_LINK_FORKED) != 0) {
        step_fork(fabric, fabric->movers[id].filler);
    } else if (link->owner->motion == SM_AS_WORM) {
        enter_worm(fabric, id);
    } else {
        const uint32_t from = feeder_of(fabric, id, link->granted);
        pass_flit(fabric, id, from, sm_max(fabric->wheel.now, fabric->links[from].ready));
    }
}

static void drain(sm_floonoc *fabric, uint32_t id)
{
    sm_link *link = &fabric->links[id];
    while (link->entered != link->left) {
        const sm_slot slot = *slot_of(fabric, id, link->left);
        const sm_cycles cycle =
            sm_max(sm_max(slot.cycle, link->ready), gate_for(fabric, link, slot.packet));
        if (cycle == SM_NEVER) {
            break;
        }
        if (slot.packet->motion != SM_AS_WORM) {
            give_credits(fabric, id, 1, cycle, 1);
            take_flit(fabric, link, slot.packet, cycle);
        } else if (backlog(link) >= slot.packet->flits) {
            take_worm_late(fabric, id, slot.packet, cycle);
        } else {
            break; /* it is still entering */
        }
    }
    link->busy = false;
}

static void collective_in_front(sm_floonoc *fabric, uint32_t id)
{
    const sm_link *link = &fabric->links[id];
    const sm_packet *packet = front_of(fabric, id);
    if (fabric->movers[id].passed > 0) {
        step_fork(fabric, fabric->movers[id].drainer);
        return;
    }
    uint32_t outputs = 1; /* of a lane */
    if (link->kind != SM_LINK_LANE && packet->motion == SM_AS_MULTICAST) {
        outputs = sm_set_ports(fabric->topology, packet->set, (sm_cell){packet->row, packet->col},
                               (sm_cell){link->far_row, link->far_col}, false);
    } else if (link->kind != SM_LINK_LANE) {
        const uint32_t inputs = sm_merge_inputs(fabric, link, packet);
        if (packet->motion == SM_AS_JOIN || (inputs & (inputs - 1)) != 0) {
            sm_merge_add(fabric, id);
            return;
        }
        outputs = 1U << route(fabric, link, packet);
    }
    sm_fork_prepare(fabric, id, outputs);
    for (; outputs != 0; outputs &= outputs - 1) {
        ask(fabric, link->far + lowest(outputs), link->far_port, link->ready);
    }
}

static void review_stream(sm_floonoc *fabric, uint32_t id)
{
    const sm_mover *mover = &fabric->movers[id];
    const bool train = mover->packet->motion == SM_AS_TRAIN;
    if (sm_stream_continue(fabric, id)) {
        return;
    }
    if (train) {
        release(fabric, mover->first_output, fabric->wheel.now);
        vacate(fabric, id, fabric->wheel.now);
    } else {
        sm_fork_advance(fabric, id);
    }
}

/* Works out all that has become certain. */
SM_INLINE void do_jobs(sm_floonoc *fabric)
{
    while (fabric->job_count > 0) {
        const sm_job job = fabric->jobs[--fabric->job_count];
        if (job.kind == SM_JOB_ENTER) {
            enter(fabric, job.link);
        } else if (job.kind == SM_JOB_STREAM) {
            review_stream(fabric, job.link);
        } else if (job.kind == SM_JOB_DRAIN) {
            drain(fabric, job.link);
        } else {
            collective_in_front(fabric, job.link);
        }
    }
}

/* ---- Alarms ---- */

/* A stream looks again at the end of the cycle, when it can see which of its neighbours go on. */
SM_INLINE void ring_mover(sm_floonoc *fabric, uint32_t id, sm_cycles now)
{
    if ((fabric->links[id].flags & SM_LINK_DRAINING) != 0) {
        fabric->movers[id].alarm = now - 1; /* so that it rings no more */
        add_job(fabric, (sm_job){SM_JOB_STREAM, id});
    } else {
        fabric->movers[id].alarm = SM_NEVER;
        step_fork(fabric, id);
    }
}

/* An alarm is void if its owner has set another since. */
SM_INLINE void ring(sm_floonoc *fabric, uint32_t alarm, sm_cycles now)
{
    const uint32_t id = alarm / SM_ALARM_KINDS;
    if (alarm % SM_ALARM_KINDS == SM_ALARM_ARBITER) {
        if (fabric->links[id].wake == now) {
            arbitrate(fabric, id, now);
        }
    } else if (alarm % SM_ALARM_KINDS == SM_ALARM_MOVER) {
        if (fabric->movers[id].alarm == now) {
            ring_mover(fabric, id, now);
        }
    } else if (sm_merger_of(fabric, id)->alarm == now) {
        sm_merger_of(fabric, id)->alarm = SM_NEVER;
        sm_merge_step(fabric, id);
    }
}

/* Asks for the memory that the next alarms of this cycle need, so that the waits for it overlap,
 * and returns their number. It changes no result. */
static uint32_t prefetch_alarms(const sm_floonoc *fabric)
{
    uint32_t count = 0;
    const uint32_t *alarms = sm_wheel_next_alarms(&fabric->wheel, &count);
    for (uint32_t i = 0; i < count; i++) {
        const size_t id = alarms[i] / SM_ALARM_KINDS;
        __builtin_prefetch(&fabric->links[id]);
        __builtin_prefetch(&fabric->slots[id << fabric->ring_bits]);
    }
    return count;
}

bool sm_floonoc_run(sm_fabric *base)
{
    sm_floonoc *fabric = (sm_floonoc *)base;
    for (;;) {
        do_jobs(fabric);
        if (fabric->failed || fabric->wheel.failed) {
            return false;
        }
        if (!sm_wheel_turn(&fabric->wheel, base->limit)) {
            return true;
        }
        const sm_cycles now = fabric->wheel.now;
        uint32_t alarm = 0;
        for (uint32_t prefetched = 0;; prefetched -= prefetched > 0) {
            if (fabric->large && prefetched == 0) {
                prefetched = prefetch_alarms(fabric);
            }
            if (!sm_wheel_ring(&fabric->wheel, now, &alarm)) {
                break;
            }
            ring(fabric, alarm, now);
        }
    }
}

/* ---- Sources and sinks ---- */

static bool make_packets(sm_floonoc *fabric)
{
    sm_packet **blocks = sm_array_grow(fabric->blocks, fabric->block_count, sizeof(sm_packet *));
    sm_packet *block = blocks != NULL ? sm_pages_alloc(BLOCK_PACKETS, sizeof *block) : NULL;
    fabric->blocks = blocks != NULL ? blocks : fabric->blocks;
    if (block == NULL) {
        fabric->failed = true;
        return false;
    }
    blocks[fabric->block_count++] = block;
    for (size_t i = BLOCK_PACKETS; i-- > 0;) {
        block[i].unused = fabric->unused;
        fabric->unused = &block[i];
    }
    return true;
}

SM_INLINE sm_motion motion_of(const sm_offer *offer)
{
    switch (offer->kind) {
    case SM_PACKET_UNICAST:
        if (offer->flits > 1) {
            return SM_AS_WORM;
        }
        return offer->packets > 1 ? SM_AS_TRAIN : SM_AS_FLIT;
    case SM_PACKET_MULTICAST:
        return SM_AS_MULTICAST;
    case SM_PACKET_JOIN:
        return SM_AS_JOIN;
    default:
        return SM_AS_SUM;
    }
}

void sm_floonoc_offer(sm_fabric *base, int32_t terminal, sm_lane lane, const sm_offer *offer)
{
    sm_floonoc *fabric = (sm_floonoc *)base;
    if (fabric->unused == NULL && !make_packets(fabric)) {
        return;
    }
    const uint32_t id = fabric->first_source + (uint32_t)terminal * SM_SOURCE_LINKS;
    sm_link *link = &fabric->links[id];
    sm_link *queue = &fabric->links[id + lane];
    const sm_motion motion = motion_of(offer);
    const sm_cell goal = motion == SM_AS_MULTICAST ? (sm_cell){link->far_row, link->far_col}
                                                   : fabric->topology->cells[offer->target];
    sm_packet *packet = fabric->unused;
    fabric->unused = packet->unused;
    *packet = (sm_packet){.tag = offer->tag,
                          .worm = {.hindmost = SM_NO_LINK, .vacating = id + lane},
                          .flits = offer->flits,
                          .tails = offer->packets,
                          .row = (uint8_t)goal.row,
                          .col = (uint8_t)goal.col,
                          .port = (uint8_t)sm_side_port(fabric->topology->sides[offer->target]),
                          .motion = (uint8_t)motion,
                          .gated = offer->gated};
    if (motion >= SM_AS_JOIN) {
        packet->set = offer->set;
    }
    slot_of(fabric, id + lane, 0)->packet = packet;
    queue->left = 0;
    queue->entered = motion == SM_AS_WORM ? 0 : (uint32_t)(offer->flits * offer->packets);
    queue->ready = offer->ready;
    queue->busy = true;
    if (motion >= SM_AS_MULTICAST) {
        add_job(fabric, (sm_job){SM_JOB_FRONT, id + lane});
    } else if (fabric->client.both_lanes || link->wake != SM_NEVER || offer->packets > 1) {
        ask(fabric, id, lane, offer->ready);
    } else {
        /* With no rival the grant is certain at once. */
        link->wake = SM_LINK_OWNED;
        link->granted = (uint8_t)lane;
        link->owner = packet;
        if (motion == SM_AS_WORM) {
            grant_worm(fabric, id, offer->ready);
        }
        add_job(fabric, (sm_job){SM_JOB_ENTER, id});
    }
}

void sm_floonoc_open(sm_fabric *base, int32_t terminal, sm_cycles cycle)
{
    sm_floonoc *fabric = (sm_floonoc *)base;
    const uint32_t sink = fabric->terminals[terminal].sink;
    fabric->terminals[terminal].gate = cycle;
    drain_soon(fabric, sink);
    if (fabric->shapes[SM_LINK_EJECT].capacity == 0) {
        resume_if_stalled(fabric, sink);
    }
}
