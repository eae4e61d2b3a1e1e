/* The units that compute, and what they and the DMA lose to each other in the TCDM.
 *
 * An event cannot be taken back. So work is put on the agenda for the end that is known when it
 * starts; a rival that starts later moves that end, and the event is then put off when it comes. */
#include <math.h>

#include "engine/state.h"

static const sm_worker DMA = {SM_UNIT_DMA, 0};

static sm_worker worker_of(const sm_engine *engine, const sm_turns *turns)
{
    const sm_node *node = &engine->nodes[turns->running];
    return (sm_worker){node->unit, node->duty};
}

/* The cycles that the DMA has yet to lose to the jobs under way. */
static sm_cycles losses_ahead(const sm_dma_clock *clock, sm_cycles cycle)
{
    return cycle < clock->until_cycle
               ? (sm_cycles)(clock->loss * (double)(clock->until_cycle - cycle))
               : 0;
}

static int64_t dma_time_at(const sm_dma_clock *clock, sm_cycles cycle)
{
    return cycle - clock->lost_cycles + losses_ahead(clock, cycle);
}

/* Jobs on two ports count as one, which lasts as long as both and never quite closes the TCDM. */
static void slow_dma(sm_dma_clock *clock, sm_range job, double loss)
{
    const sm_cycles earlier = losses_ahead(clock, job.begin);
    const sm_cycles cycles = sm_max(clock->until_cycle, job.end) - job.begin;
    const sm_cycles lost =
        sm_min(earlier + (sm_cycles)(loss * (double)sm_size(job) + 0.5), cycles - 1);
    if (lost > 0) {
        clock->lost_cycles += lost - earlier;
        clock->until_cycle = job.begin + cycles;
        clock->loss = fmin((double)lost / (double)cycles, 1 - 0x1p-20);
        clock->slowdown = 1 / (1 - clock->loss);
    }
}

/* Sets the work that has just started in `turns` against all else that is under way. */
static void contend(sm_engine *engine, sm_cluster *cluster, sm_turns *turns)
{
    const sm_sharing *sharing = &engine->sharing;
    const sm_worker worker = worker_of(engine, turns);
    const sm_cycles now = engine->now;
    for (sm_turns *other = cluster->turns; other < cluster->turns + SM_UNIT_DMA; other++) {
        if (other != turns && other->running != SM_NO_NODE) {
            const sm_worker rival = worker_of(engine, other);
            turns->end_cycle = sm_sharing_delay(turns->end_cycle, (sm_range){now, other->end_cycle},
                                                sm_sharing_loss(sharing, worker, rival));
            other->end_cycle = sm_sharing_delay(other->end_cycle, (sm_range){now, turns->end_cycle},
                                                sm_sharing_loss(sharing, rival, worker));
        }
    }
    if (worker.unit == SM_UNIT_CORES) {
        return;
    }
    if (sharing->array_first) {
        slow_dma(&cluster->dma, (sm_range){now, turns->end_cycle},
                 sm_sharing_loss(sharing, DMA, worker));
    } else { /* then DMA time is the engine's */
        const sm_cycles beats =
            sm_max(cluster->dma.read_due - now, 0) + sm_max(cluster->dma.write_due - now, 0);
        turns->end_cycle = sm_sharing_delay(turns->end_cycle, (sm_range){now, now + beats},
                                            sm_sharing_loss(sharing, worker, DMA));
    }
}

void sm_units_run_next(sm_engine *engine, sm_cluster *cluster, sm_turns *turns)
{
    if (turns->running != SM_NO_NODE || turns->queued.head == SM_NO_NODE) {
        return;
    }
    const int32_t node = sm_list_pop(engine, &turns->queued);
    sm_account_until_now(engine, cluster);
    turns->running = node;
    turns->part = engine->nodes[node].part;
    turns->end_cycle = sm_min(sm_add_sat(engine->now, engine->nodes[node].cycles), SM_LAST_CYCLE);
    if (engine->sharing.contended) {
        contend(engine, cluster, turns);
    }
    sm_engine_begin(engine, node);
    sm_engine_schedule(engine, node, turns->end_cycle, SM_FROM_CLUSTER);
}

void sm_units_begin(sm_engine *engine, int32_t node)
{
    sm_cluster *cluster = &engine->clusters[engine->nodes[node].cluster];
    sm_turns *turns = &cluster->turns[engine->turns_of[engine->nodes[node].unit]];
    sm_list_push(engine, &turns->queued, node);
    sm_units_run_next(engine, cluster, turns);
}

/* With priority, the DMA's accesses hold up the jobs that are under way. */
static void hold_up_jobs(const sm_engine *engine, sm_cluster *cluster, sm_range accesses)
{
    for (sm_turns *turns = cluster->turns; turns < cluster->turns + SM_UNIT_CORES; turns++) {
        if (turns->running != SM_NO_NODE) {
            turns->end_cycle =
                sm_sharing_delay(turns->end_cycle, accesses,
                                 sm_sharing_loss(&engine->sharing, worker_of(engine, turns), DMA));
        }
    }
}

int64_t sm_units_serve_dma(sm_engine *engine, sm_cluster *cluster, bool write, int64_t beats,
                           sm_cycles first_cycle)
{
    sm_dma_clock *clock = &cluster->dma;
    int64_t *due = write ? &clock->write_due : &clock->read_due;
    *due = sm_max(*due, dma_time_at(clock, engine->now)) + beats;
    if (!engine->sharing.array_first) {
        hold_up_jobs(engine, cluster, (sm_range){*due - beats, *due});
    }
    return sm_max(*due, dma_time_at(clock, first_cycle) + beats);
}
