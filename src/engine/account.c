/* Counting where the cycles go.
 *
 * A cycle in which a unit works belongs to that unit's task, the array's first. A wait belongs to
 * the chain of transfers that ended it: to the DRAM or to the network, whichever took more of the
 * chain's time. What is left of a wait that was longer than its chain was spent waiting for
 * another cluster to compute, and is idle. */
#include "engine/barrier.h"
#include "engine/state.h"

static void count_wait(sm_counts *counts, sm_cycles cycles, sm_cause cause)
{
    const sm_cycles explained = sm_min(cycles, cause.dram_cycles + cause.network_cycles);
    counts
        ->part_cycles[cause.dram_cycles >= cause.network_cycles ? SM_PART_DRAM : SM_PART_NETWORK] +=
        explained;
    counts->part_cycles[SM_PART_IDLE] += cycles - explained;
}

void sm_account_until_now(sm_engine *engine, sm_cluster *cluster)
{
    const sm_cycles cycles = engine->now - cluster->counted_cycle;
    cluster->counted_cycle = engine->now;
    for (int32_t unit = 0; unit < SM_UNIT_DMA; unit++) {
        if (cluster->turns[unit].running != SM_NO_NODE) {
            engine->counts.part_cycles[cluster->turns[unit].part] += cycles;
            return;
        }
    }
    if (cluster->has_computed) {
        count_wait(&engine->counts, cycles, engine->cause);
    } else {
        engine->counts.part_cycles[SM_PART_FILL] += cycles;
        cluster->has_computed = true;
    }
}

void sm_account_observe(const sm_engine *engine, int32_t node)
{
    static const sm_track unit_tracks[] = {SM_TRACK_REDMULE, SM_TRACK_SOFTEX, SM_TRACK_CORES};
    static const sm_track kind_tracks[] = {
        [SM_TASK_COPY] = SM_TRACK_LOAD,      [SM_TASK_LOAD] = SM_TRACK_LOAD,
        [SM_TASK_STORE] = SM_TRACK_STORE,    [SM_TASK_SEND] = SM_TRACK_SEND,
        [SM_TASK_MULTICAST] = SM_TRACK_SEND, [SM_TASK_REDUCE] = SM_TRACK_SEND};
    const sm_task *task = &engine->tasks[node];
    const sm_node *state = &engine->nodes[node];
    const bool to_one = task->kind == SM_TASK_SEND || task->kind == SM_TASK_REDUCE;
    if (task->kind == SM_TASK_RECEIVE ||
        (task->kind == SM_TASK_REDUCE && state->peer == state->cluster)) {
        return;
    }
    const sm_program *program = engine->program;
    const bool compute = task->kind == SM_TASK_COMPUTE;
    const sm_span span = {
        .cluster = engine->clusters[state->cluster].router,
        .track = compute ? unit_tracks[task->unit] : kind_tracks[task->kind],
        .start_cycle = engine->epoch_cycle + state->start_cycle,
        .end_cycle = engine->epoch_cycle + engine->now,
        .operator_name = program->name,
        .task_name = compute ? program->kernel_names[task->kernel]
                             : program->tcdm.rings[task->views[0].buffer / SM_MAX_COPIES].name,
        .bytes = compute ? 0 : task->views[0].bytes,
        .peer = to_one ? engine->clusters[state->peer].router : -1};
    engine->observer->span(engine->observer->context, &span);
}

void sm_account_close(sm_engine *engine)
{
    sm_counts *counts = &engine->counts;
    const sm_cycles barrier_cycles = sm_barrier_cycles(engine->settings, engine->mesh);
    const int64_t unused = engine->whole.rows * engine->whole.cols - sm_cluster_count(engine);
    counts->cycles = engine->now + barrier_cycles;
    counts->memory = engine->memory->counts;
    counts->part_cycles[SM_PART_IDLE] += sm_mul_sat(unused, counts->cycles);
    counts->finished_cycles = sm_mul_sat(unused, counts->cycles);
    for (int32_t i = 0; i < sm_cluster_count(engine); i++) {
        const sm_cluster *cluster = &engine->clusters[i];
        count_wait(counts, cluster->last_end_cycle - cluster->counted_cycle, cluster->last_cause);
        counts->part_cycles[SM_PART_IDLE] += engine->now - cluster->last_end_cycle;
        counts->part_cycles[SM_PART_NETWORK] += barrier_cycles;
        counts->finished_cycles += counts->cycles - cluster->last_end_cycle;
        counts->inbound_flits = sm_max(counts->inbound_flits, cluster->inbound_flits);
        if (engine->observer != NULL && barrier_cycles > 0) {
            const sm_span span = {.cluster = cluster->router,
                                  .track = SM_TRACK_CORES,
                                  .start_cycle = engine->epoch_cycle + engine->now,
                                  .end_cycle = engine->epoch_cycle + counts->cycles,
                                  .operator_name = engine->program->name,
                                  .task_name = "barrier",
                                  .peer = -1};
            engine->observer->span(engine->observer->context, &span);
        }
    }
    engine->epoch_cycle += counts->cycles;
}

void sm_counts_add(sm_counts *sum, const sm_counts *counts, int64_t times)
{
    sum->cycles += times * counts->cycles;
    for (sm_part part = 0; part < SM_PART_COUNT; part++) {
        sum->part_cycles[part] += times * counts->part_cycles[part];
        for (sm_unit unit = 0; unit < SM_UNIT_DMA; unit++) {
            sum->work_cycles[unit][part] += times * counts->work_cycles[unit][part];
        }
    }
    sum->finished_cycles += times * counts->finished_cycles;
    sum->merged_bytes += times * counts->merged_bytes;
    sm_memory_counts_add(&sum->memory, &counts->memory, times);
    sum->macs += times * counts->macs;
    sum->tasks += times * counts->tasks;
    sum->dram_read_bytes += times * counts->dram_read_bytes;
    sum->dram_write_bytes += times * counts->dram_write_bytes;
    sum->byte_hops += times * counts->byte_hops;
    sum->inbound_flits += times * counts->inbound_flits;
}
