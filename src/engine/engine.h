/* The discrete-event engine: runs one program on every cluster of a mesh until all are done. */
#ifndef SM_ENGINE_ENGINE_H
#define SM_ENGINE_ENGINE_H

#include "engine/task.h"
#include "engine/trace.h"
#include "memory/memory.h"

/* What one program did. Cycle counts other than `cycles` are sums over the clusters. */
typedef struct {
    sm_cycles cycles;
    sm_cycles part_cycles[SM_PART_COUNT];
    sm_cycles work_cycles[SM_UNIT_DMA][SM_PART_COUNT]; /* of each unit, as if it were alone */
    sm_cycles finished_cycles; /* in which a cluster has no task left, or had none */
    int64_t macs, tasks;
    int64_t dram_read_bytes, dram_write_bytes;
    int64_t byte_hops;     /* bytes times the routers that they cross */
    int64_t merged_bytes;  /* of the results of the routers' arithmetic */
    int64_t inbound_flits; /* into the cluster that takes in most */
    sm_memory_counts memory;
} sm_counts;

/* The cycles of all that one unit did. */
static inline sm_cycles sm_unit_cycles(const sm_counts *counts, sm_unit unit)
{
    sm_cycles cycles = 0;
    for (sm_part part = 0; part < SM_PART_COUNT; part++) {
        cycles += counts->work_cycles[unit][part];
    }
    return cycles;
}

/* Adds what a program did, so many times over. */
void sm_counts_add(sm_counts *sum, const sm_counts *counts, int64_t times);

/* Any of these may be NULL. */
typedef struct {
    void *context;
    /* May change a task as it is issued, or return false to leave it out. */
    bool (*rewrite)(void *context, int32_t cluster, sm_task *task);
    /* Called as a task starts and as it ends. `send` is a receive's send or multicast. */
    void (*begin)(void *context, int32_t cluster, const sm_task *task);
    void (*end)(void *context, int32_t cluster, const sm_task *task, const sm_task *send);
    /* Called before a reduction's tasks end, for each member but the root, in their order. */
    void (*merge)(void *context, int32_t root, const sm_task *result, int32_t member,
                  const sm_task *operand);
    /* Called after every 65,536 tasks, with their number. False cancels the run. */
    bool (*proceed)(void *context, int64_t tasks);
} sm_hooks;

/* The network is FlooNoC's in wormhole mode, and the ideal one otherwise. The engine borrows the
 * settings and the topology. */
sm_status sm_engine_create(const sm_settings *settings, const sm_topology *topology,
                           sm_engine **engine, sm_error *error);
void sm_engine_destroy(sm_engine *engine);

/* Both may be NULL, and must outlive the runs. The observer's clock runs on from run to run. */
void sm_engine_watch(sm_engine *engine, const sm_hooks *hooks, const sm_observer *observer);

/* Runs a program on a machine at rest, so its time depends on nothing that ran before, and
 * then the barrier that follows an operator. Refuses one that does not fit the TCDM. If it gets
 * stuck, the error says who waits for what. After a failure the engine can only be destroyed. */
sm_status sm_engine_run(sm_engine *engine, const sm_program *program, sm_counts *counts,
                        sm_error *error);

/* The flits that left each router output in the last run. */
const int64_t *sm_engine_link_flits(sm_engine *engine);

#endif
