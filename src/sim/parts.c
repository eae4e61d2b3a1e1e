#include "sim/parts.h"

#include <math.h>

static sm_cycles working_cycles(const sm_counts *counts)
{
    return counts->part_cycles[SM_PART_MATMUL] + counts->part_cycles[SM_PART_SOFTMAX] +
           counts->part_cycles[SM_PART_GELU] + counts->part_cycles[SM_PART_CORES];
}

/* The parts of the average cluster in one operator. The array's time is told apart into work and
 * padding. And where the DRAM is busy for longer than the cluster works, the difference is waiting
 * for the DRAM, even on a cluster that has nothing to do. */
void sm_average_parts(const sm_machine *machine, const sm_counts *counts, sm_cycles *cycles)
{
    static const sm_part other_waits[] = {SM_PART_IDLE, SM_PART_FILL, SM_PART_NETWORK};
    double parts[SM_PART_COUNT];
    for (sm_part part = 0; part < SM_PART_COUNT; part++) {
        parts[part] = (double)counts->part_cycles[part];
    }
    const double elements =
        (double)(counts->dram_read_bytes + counts->dram_write_bytes) / SM_BF16_BYTES;
    const double uncovered =
        elements * machine->dram_cycles_per_element * (double)machine->clusters -
        (double)working_cycles(counts);
    for (size_t i = 0; i < SM_COUNT(other_waits); i++) {
        const double moved = fmin(parts[other_waits[i]], fmax(0, uncovered - parts[SM_PART_DRAM]));
        parts[other_waits[i]] -= moved;
        parts[SM_PART_DRAM] += moved;
    }
    const double useful = fmin(parts[SM_PART_MATMUL],
                               (double)counts->macs / (double)sm_cluster_macs(machine->settings));
    parts[SM_PART_PADDING] = parts[SM_PART_MATMUL] - useful;
    parts[SM_PART_MATMUL] = useful;
    sm_apportion(parts, SM_PART_COUNT, counts->cycles, cycles);
}

sm_activity sm_activity_of(const sm_machine *machine, const sm_counts *counts)
{
    const double clusters = (double)machine->clusters;
    const double softmax = (double)counts->work_cycles[SM_UNIT_SOFTEX][SM_PART_SOFTMAX];
    return (sm_activity){
        .memory = counts->memory,
        .merged_bytes = counts->merged_bytes,
        .redmule_cycles = (double)sm_unit_cycles(counts, SM_UNIT_REDMULE) / clusters,
        .softmax_cycles = softmax / clusters,
        .sumexp_cycles = ((double)sm_unit_cycles(counts, SM_UNIT_SOFTEX) - softmax) / clusters,
        .cores_cycles = (double)sm_unit_cycles(counts, SM_UNIT_CORES) / clusters,
        .any_cycles = (double)working_cycles(counts) / clusters,
        .finished_cycles = (double)counts->finished_cycles / clusters};
}
