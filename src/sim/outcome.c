#include "sim/outcome.h"

#include <math.h>

#include "cluster/cluster.h"
#include "config/clock.h"
#include "noc/network.h"
#include "sim/assumptions.h"

/* The DRAM is the bottleneck when it is busy for this share of the time. */
static const double BUSY_DRAM_SHARE = 0.85;

void sm_apportion(const double *weights, size_t count, sm_cycles total, sm_cycles *cycles)
{
    double sum = 0;
    size_t largest = 0;
    for (size_t i = 0; i < count; i++) {
        sum += weights[i];
        largest = weights[i] > weights[largest] ? i : largest;
    }
    sm_cycles left = total;
    for (size_t i = 0; i < count; i++) {
        cycles[i] = sum > 0 ? sm_min(left, llround(weights[i] / sum * (double)total)) : 0;
        left -= cycles[i];
    }
    cycles[largest] += left;
}

sm_part sm_largest_part(const sm_cycles *part_cycles, sm_part first)
{
    sm_part largest = first;
    for (sm_part part = first; part < SM_PART_COUNT; part++) {
        largest = part_cycles[part] > part_cycles[largest] ? part : largest;
    }
    return largest;
}

static int64_t peak_ops_per_cycle(const sm_settings *settings)
{
    return 2 * sm_cluster_macs(settings) * sm_mesh_rows(settings) * sm_mesh_cols(settings);
}

double sm_memory_cycles(const sm_settings *settings, sm_traffic_bytes traffic)
{
    const double rate = sm_memory_bytes_per_cycle(settings);
    const int64_t port_rate = sm_memory_port_count(settings) * sm_flit_bytes(settings);
    return fmax(rate > 0 ? (double)sm_all_bytes(traffic) / rate : 0,
                (double)sm_max(traffic.read_bytes, traffic.written_bytes) / (double)port_rate);
}

sm_cycles sm_roofline_cycles(const sm_settings *settings, int64_t ops, sm_traffic_bytes least)
{
    return sm_max(ops / peak_ops_per_cycle(settings),
                  (sm_cycles)fmin(sm_memory_cycles(settings, least), 0x1p62));
}

static double tops_in(const sm_result *result, double cycles)
{
    return (double)result->ops * sm_clock_hz(&result->settings) / cycles / 1e12;
}

/* A trial adds D cycles for every two beats. With conflicts.overlap it adds D for every beat, less
 * the cycles in which the array would have had nothing useful to do. */
sm_status sm_add_conflicts(sm_result *result, int32_t threads, sm_error *error)
{
    const sm_settings *settings = &result->settings;
    double flits = 0;
    for (size_t i = 0; i < result->operator_count; i++) {
        flits += (double)result->operators[i].inbound_flits;
    }
    const double base = (double)result->cycles;
    const double scale = settings->overlap ? flits : flits / 2;
    const double threshold =
        settings->overlap ? (base - (double)result->part_cycles[SM_PART_MATMUL]) / flits : 0;
    sm_delay_summary *delay = &result->delay;
    SM_TRY(sm_conflicts_run(settings, threshold, threads, delay, error));
    if (!(base + scale * delay->max < 0x1p62)) {
        return SM_REFUSE(error, "with its conflicts the run takes more than 2^62 cycles");
    }
    const sm_cycles added = llround(scale * delay->excess_mean);
    result->cycles += added;
    result->part_cycles[SM_PART_CONFLICTS] = added;
    double flits_so_far = 0;
    sm_cycles added_so_far = 0;
    for (size_t i = 0; i < result->operator_count; i++) {
        sm_operator_result *op = &result->operators[i];
        flits_so_far += (double)op->inbound_flits;
        const sm_cycles due = i + 1 == result->operator_count
                                  ? added
                                  : sm_min(added, llround(flits_so_far / flits * (double)added));
        const sm_cycles conflict_cycles = due - added_so_far;
        op->cycles += conflict_cycles;
        if (conflict_cycles > op->loss_cycles) {
            op->largest_loss = SM_PART_CONFLICTS;
            op->loss_cycles = conflict_cycles;
        }
        added_so_far = due;
    }
    const double cycles = (double)result->cycles;
    result->conflict_delay_mean = delay->mean;
    result->conflict_delay_stddev = delay->stddev;
    result->tops_stddev = tops_in(result, cycles) * scale * delay->excess_stddev / cycles;
    result->tops_p05 = tops_in(result, base + scale * fmax(0, delay->p95 - threshold));
    result->tops_p95 = tops_in(result, base + scale * fmax(0, delay->p05 - threshold));
    return SM_OK;
}

static void add_traffic(sm_result *result)
{
    int64_t most_flits = 0;
    for (int64_t i = 0; result->link_flits != NULL && i < result->clusters * SM_PORT_COUNT; i++) {
        most_flits = sm_max(most_flits, result->link_flits[i]);
    }
    result->max_link_load =
        result->link_flits != NULL ? (double)most_flits / (double)result->cycles : NAN;
}

void sm_conclude(sm_result *result, const sm_graph *graph, const sm_activity *activity)
{
    static const char *const modes[] = {"paper", "ideal", "montecarlo", "wormhole"};
    const sm_settings *settings = &result->settings;
    result->mode = modes[settings->mode];
    result->mapping =
        settings->mapping == SM_MAPPING_AUTO && settings->mode != SM_MODE_PAPER ? "auto" : "paper";
    result->mesh_rows = sm_mesh_rows(settings);
    result->mesh_cols = sm_mesh_cols(settings);
    result->clusters = result->mesh_rows * result->mesh_cols;
    result->clock_mhz = sm_clock_hz(settings) / 1e6;
    result->voltage_v = sm_volts(settings);
    result->latency_s = (double)result->cycles / sm_clock_hz(settings);
    result->tops = tops_in(result, (double)result->cycles);
    result->gops_per_cluster = 1e3 * result->tops / (double)result->clusters;
    result->peak_tops = (double)peak_ops_per_cycle(settings) * sm_clock_hz(settings) / 1e12;
    result->utilisation = fmin(1, result->tops / result->peak_tops);

    if (result->delay.trials == 0) {
        result->conflict_delay_mean = result->conflict_delay_stddev = NAN;
        result->tops_stddev = result->tops_p05 = result->tops_p95 = NAN;
    }
    add_traffic(result);
    sm_add_memory_use(result, &activity->memory);
    sm_add_energy(result, activity);
    sm_add_assumptions(result, graph);

    const bool dram_bound = result->memory.usage.busy_share >= BUSY_DRAM_SHARE;
    const sm_part loss = sm_largest_part(result->part_cycles, SM_PART_PADDING);
    const sm_part busiest =
        result->part_cycles[SM_PART_MATMUL] >= result->cycles / 2 ? SM_PART_MATMUL : loss;
    result->bottleneck = sm_part_name(dram_bound ? SM_PART_DRAM : busiest);
    result->largest_loss = sm_part_name(loss);
}
