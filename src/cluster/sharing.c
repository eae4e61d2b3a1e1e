#include "cluster/sharing.h"

#include <math.h>

#include "cluster/redmule.h"

/* The measured cluster has 32 banks: four for each core, and twice the array's 16 words of data.
 * Other clusters are taken to keep both ratios. */
enum {
    BANKS_PER_CORE = 4,
    ELEMENTS_PER_BANK = 2
};

/* A sum of four exponentials, or a softmax of 256, as estimates take it. */
static const double USUAL_SOFTEX_DUTY = 0.5;

/* Keeps the time of a job finite, however many cores there are. */
static const double LEAST_GRANTED = 1e-6;

/* A wide request needs all its banks, which are one more than its data fills. A core that loses a
 * bank to another core asks again, which raises its rate. */
static double refusal_chance(const sm_settings *settings)
{
    const int64_t words = sm_ceil_div(sm_redmule_of(settings).width, ELEMENTS_PER_BANK);
    const double banks = (double)sm_max(BANKS_PER_CORE * settings->cores, 2 * words);
    const double rivals = (double)(settings->cores - 1) * settings->core_access_rate / banks;
    const double rate = fmin(1, settings->core_access_rate * (1 + rivals / 2));
    double granted = 1;
    for (int64_t core = 0; core < settings->cores; core++) {
        granted *= 1 - rate * (double)(words + 1) / banks;
    }
    return 1 - fmax(granted, LEAST_GRANTED);
}

static double blocked_chance(const sm_settings *settings, double wait_cycles)
{
    const double waiting = settings->core_access_rate * wait_cycles;
    return waiting / (1 + waiting);
}

sm_sharing sm_sharing_of(const sm_settings *settings)
{
    const bool array_first = settings->tcdm_priority == SM_PRIORITY_ARRAY;
    return (sm_sharing){.contended = settings->tcdm_contention,
                        .array_first = array_first,
                        .one_port = settings->accelerator_ports == 1,
                        .blocked = {blocked_chance(settings, settings->array_wait_cycles),
                                    blocked_chance(settings, settings->softex_wait_cycles)},
                        .refusal = array_first ? 0 : refusal_chance(settings),
                        .refusal_cost = settings->refusal_cost,
                        .dma_beat_cost = settings->dma_beat_cost};
}

/* FIFOs hide most refusals, until the port itself is the limit. */
static double loss_to_cores(const sm_sharing *sharing, double duty)
{
    const double granted = 1 - sharing->refusal;
    const double hidden = granted + sharing->refusal_cost * duty * duty * sharing->refusal;
    return 1 - granted / fmax(hidden, duty);
}

double sm_sharing_loss(const sm_sharing *sharing, sm_worker worker, sm_worker rival)
{
    const bool wide = worker.unit < SM_UNIT_CORES;
    if (!sharing->contended) {
        return 0;
    }
    if (wide == (rival.unit < SM_UNIT_CORES)) { /* two wide ports always collide */
        const double stalled = worker.duty * rival.duty;
        return worker.unit == SM_UNIT_SOFTEX ? stalled / (1 - rival.duty + stalled) : 0;
    }
    if (wide == sharing->array_first) {
        return 0;
    }
    if (wide) {
        return rival.unit == SM_UNIT_DMA ? sharing->dma_beat_cost
                                         : loss_to_cores(sharing, worker.duty);
    }
    return rival.duty * (worker.unit == SM_UNIT_DMA ? 1 : sharing->blocked[rival.unit]);
}

sm_cycles sm_sharing_delay(sm_cycles end, sm_range window, double loss)
{
    if (loss == 0 || end <= window.begin) {
        return end;
    }
    const double slowed = fmin((double)sm_size(window), (double)(end - window.begin) / (1 - loss));
    return sm_add_sat(end, (sm_cycles)(slowed * loss + 0.5));
}

/* Work of so many cycles, which starts together with a rival's. */
static double beside(double cycles, double rival_cycles, double loss)
{
    return cycles + loss * fmin(rival_cycles, cycles / (1 - loss));
}

double sm_sharing_cycles(const sm_sharing *sharing, const sm_cluster_work *work, bool overlap)
{
    const sm_worker cores = {SM_UNIT_CORES, 0};
    const sm_worker dma = {SM_UNIT_DMA, 0};
    const sm_worker softex = {SM_UNIT_SOFTEX, USUAL_SOFTEX_DUTY};
    const sm_worker array = {SM_UNIT_REDMULE, work->array_beats / (work->array_cycles + 1)};
    double wide = work->array_cycles + work->softex_cycles;
    if (overlap && !sharing->one_port) {
        wide = fmax(work->array_cycles, beside(work->softex_cycles, work->array_cycles,
                                               sm_sharing_loss(sharing, softex, array)));
    }
    const double moving = beside(fmax(work->in_beats, work->out_beats), work->array_cycles,
                                 sm_sharing_loss(sharing, dma, array));
    double computing = 0;
    if (overlap) {
        computing = beside(work->cores_cycles, wide, sm_sharing_loss(sharing, cores, array));
        wide = beside(wide, work->cores_cycles, sm_sharing_loss(sharing, array, cores));
    }
    wide = beside(wide, work->in_beats + work->out_beats, sm_sharing_loss(sharing, array, dma));
    return fmax(moving, overlap ? fmax(wide, computing) : wide + work->cores_cycles);
}
