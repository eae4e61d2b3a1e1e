#include "memory/usage.h"

#include <math.h>

sm_device_usage sm_device_usage_of(const sm_device *device, const sm_memory_counts *counts,
                                   int64_t bytes, double seconds)
{
    const double reads = (double)counts->accesses[false];
    const double writes = (double)counts->accesses[true];
    const double refresh_share = (double)sm_device_refresh_clocks(device) / (double)device->refi;
    const double busy = (double)counts->busy_clocks / (1 - refresh_share);
    const double on_bus = (reads + writes) * (double)device->bl;
    const double useful =
        fmin(on_bus, (double)bytes / (double)device->access_bytes * (double)device->bl);
    const double turning = (double)counts->turnaround_clocks;
    const double access_bits = 8 * (double)device->access_bytes;
    return (sm_device_usage){
        .busy_share = fmin(1, busy * device->clock_ns * 1e-9 / (double)device->channels / seconds),
        .efficiency = useful / busy,
        .refresh_share = refresh_share,
        .turnaround_share = turning / busy,
        .row_share = fmax(0, (double)counts->busy_clocks - on_bus - turning) / busy,
        .partial_share = (on_bus - useful) / busy,
        .activate_energy_j = (double)counts->activates * device->activate_nj * 1e-9,
        .read_energy_j = reads * access_bits * device->read_pj * 1e-12,
        .write_energy_j = writes * access_bits * device->write_pj * 1e-12,
        .background_energy_j = (double)device->channels * device->background_mw * 1e-3 * seconds};
}
