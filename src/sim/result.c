#include "sim/result.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef enum {
    WHOLE,
    WHOLE_IF_KNOWN, /* 0 stands for no value */
    REAL,
    TRUTH, /* a bool */
    WORD,  /* a pointer to static text */
    NAME   /* an array of the result's own */
} storage;

typedef struct {
    sm_result_field field;
    storage storage;
    size_t offset;
} column;

#define AT(name, member, storage, unit, help)                                                      \
    {                                                                                              \
        {name, unit, help}, storage, offsetof(sm_result, member)                                   \
    }
#define FIELD(member, storage, unit, help) AT(#member, member, storage, unit, help)
#define PART(name, part, help) AT(name, part_cycles[part], WHOLE, "cycles", help)

static const column columns[] = {
    AT("topology", settings.name, NAME, "", "The machine's name."),
    AT("workload", settings.workload_name, NAME, "", "The workload's name."),
    FIELD(mode, WORD, "", "paper, ideal, montecarlo or wormhole."),
    FIELD(mapping, WORD, "", "paper or auto."),
    FIELD(mesh_rows, WHOLE, "", "Rows of clusters."),
    FIELD(mesh_cols, WHOLE, "", "Columns of clusters."),
    FIELD(clusters, WHOLE, "", "Their product."),
    AT("seed", settings.seed, WHOLE, "", "The seed of the Monte Carlo."),
    AT("parameters", model.parameters, WHOLE_IF_KNOWN, "",
       "The model's parameters, where the model is known."),
    FIELD(cycles, WHOLE, "cycles",
          "The whole workload; with a Monte Carlo, the mean over its trials."),
    FIELD(latency_s, REAL, "s", "The same in seconds."),
    FIELD(ops, WHOLE, "ops",
          "Two for each multiply-add of a MatMul, without padding and without masked scores."),
    FIELD(tops, REAL, "TOPS", "Ops over latency."),
    FIELD(gops_per_cluster, REAL, "GOPS", "The same for one cluster."),
    FIELD(peak_tops, REAL, "TOPS", "Every unit of every array at work in every cycle."),
    FIELD(utilisation, REAL, "", "Throughput over the peak, 0 to 1."),
    FIELD(roofline_cycles, WHOLE, "cycles",
          "What no schedule can beat: ops at the peak, or least_dram_bytes at the limit of the "
          "DRAM or of its ports, whichever takes longest."),
    FIELD(bottleneck, WORD, "",
          "dram if the DRAM is busy for 85% of the time; otherwise matmul if useful MatMul takes "
          "half the cycles; otherwise the largest loss."),
    FIELD(largest_loss, WORD, "",
          "The largest of the other parts of the cycles: padding, softmax, gelu, cores, fill, "
          "network, dram, conflicts or idle."),
    FIELD(tops_per_w, REAL, "TOPS/W", "Ops over the chip's energy, without the DRAM's."),
    FIELD(tops_per_w_with_dram, REAL, "TOPS/W", "Ops over the energy of chip and DRAM."),
    FIELD(power_w, REAL, "W", "The chip's mean power."),
    FIELD(energy_j, REAL, "J", "The chip's energy: clusters and network."),
    FIELD(noc_power_share, REAL, "", "The network's share of the chip's power, 0 to 1."),
    FIELD(area_mm2, REAL, "mm2", "Clusters and routers."),
    FIELD(dram_bytes, WHOLE, "B", "Read and written."),
    FIELD(least_dram_bytes, WHOLE, "B",
          "What every schedule must move: weights, the KV cache, and a list's inputs and outputs."),
    FIELD(dram_gb_per_s, REAL, "GB/s", "DRAM bytes over latency."),
    FIELD(dram_limit_gb_per_s, REAL, "GB/s", "Bandwidth times efficiency; no value if unlimited."),
    FIELD(noc_byte_hops, WHOLE, "B", "Bytes moved, times the routers that each crosses."),
    FIELD(max_link_load, REAL, "flits/cycle",
          "The busiest router output, over the whole run; no value in paper mode."),
    FIELD(tcdm_bytes, WHOLE_IF_KNOWN, "B",
          "The most TCDM that a cluster uses; no value in paper mode."),
    FIELD(tasks, WHOLE, "", "Loads, sends, MatMuls and other tasks that the clusters run."),
    FIELD(time_to_first_token_s, REAL, "s", "The latency of a prefill."),
    FIELD(tokens_per_s, REAL, "1/s",
          "Tokens taken in by a prefill, or made by a decode, over the whole batch."),
    FIELD(energy_per_token_j, REAL, "J", "Energy of chip and DRAM for each of those tokens."),
    AT("trials", delay.trials, WHOLE_IF_KNOWN, "",
       "Monte Carlo trials; no value in ideal and wormhole modes."),
    FIELD(conflict_delay_mean, REAL, "cycles", "The longest path's delay for one transaction."),
    FIELD(conflict_delay_stddev, REAL, "cycles", "Its standard deviation over the trials."),
    FIELD(tops_stddev, REAL, "TOPS",
          "Standard deviation of the throughput over the trials, to first order."),
    FIELD(tops_p05, REAL, "TOPS", "The throughput that 95% of the trials reach."),
    FIELD(tops_p95, REAL, "TOPS", "The throughput that 5% of the trials reach."),
    PART("matmul_cycles", SM_PART_MATMUL,
         "Useful work of the array. This and the next nine are for the average cluster, and add up "
         "to cycles."),
    PART("padding_cycles", SM_PART_PADDING,
         "The array's other time: padding, masked scores, programming and setting up jobs, and "
         "banks lost to the cores and the DMA."),
    PART("softmax_cycles", SM_PART_SOFTMAX, "Softmax, while the array is not at work."),
    PART("gelu_cycles", SM_PART_GELU, "GELU, while the array is not at work."),
    PART("cores_cycles", SM_PART_CORES,
         "Norms, biases, residuals and other activations, likewise. In paper mode, all that the "
         "utilisation leaves."),
    PART("fill_cycles", SM_PART_FILL,
         "From the start of each operator until the cluster first computes."),
    PART("network_wait_cycles", SM_PART_NETWORK,
         "Waiting for transfers between clusters, and the barrier after each operator."),
    PART("dram_wait_cycles", SM_PART_DRAM,
         "Waiting for loads and stores, the cluster's own or those that feed it."),
    PART("conflict_cycles", SM_PART_CONFLICTS, "What the Monte Carlo adds."),
    PART("idle_cycles", SM_PART_IDLE,
         "Waiting for other clusters to compute, or to finish the operator."),
    FIELD(matmul_energy_j, REAL, "J",
          "Clusters while the array works. This and the next four add up to energy_j."),
    FIELD(softex_energy_j, REAL, "J", "Clusters while SoftEx works."),
    FIELD(cores_energy_j, REAL, "J", "Clusters while the cores work."),
    FIELD(idle_energy_j, REAL, "J", "Stalled clusters."),
    FIELD(noc_energy_j, REAL, "J", "The routers."),
    FIELD(dram_energy_j, REAL, "J", "The DRAM."),
#include "sim/memory_fields.def"
#include "sim/model_fields.def"
    FIELD(clock_mhz, REAL, "MHz", "The clock of clusters and network."),
    FIELD(voltage_v, REAL, "V", "Their supply."),
};

size_t sm_result_field_count(void)
{
    return SM_COUNT(columns);
}

const sm_result_field *sm_result_field_at(size_t index)
{
    return &columns[index].field;
}

sm_value sm_result_value(const sm_result *result, size_t index)
{
    const void *member = (const char *)result + columns[index].offset;
    switch (columns[index].storage) {
    case WHOLE:
        return sm_int(*(const int64_t *)member);
    case WHOLE_IF_KNOWN:
        return *(const int64_t *)member != 0 ? sm_int(*(const int64_t *)member) : sm_none();
    case REAL:
        return isnan(*(const double *)member) ? sm_none() : sm_real(*(const double *)member);
    case TRUTH:
        return sm_bool(*(const bool *)member);
    case WORD:
        return sm_text(*(const char *const *)member);
    default:
        return sm_text(member);
    }
}

size_t sm_result_field_find(const char *name)
{
    size_t index = 0;
    while (index < SM_COUNT(columns) && strcmp(columns[index].field.name, name) != 0) {
        index++;
    }
    return index;
}

const char *sm_part_name(sm_part part)
{
    static const char *const names[SM_PART_COUNT] = {"matmul",    "padding", "softmax", "gelu",
                                                     "cores",     "fill",    "network", "dram",
                                                     "conflicts", "idle"};
    return names[part];
}

void sm_result_free(sm_result *result)
{
    free(result->operators);
    free(result->link_flits);
    sm_choices_free(&result->choices);
    sm_notes_free(&result->notes);
    result->operators = NULL;
    result->link_flits = NULL;
    result->operator_count = 0;
}
