/* What the DRAM did in a run. */
#include <math.h>

#include "sim/outcome.h"

static void note_unused_device(sm_result *result)
{
    const sm_settings *settings = &result->settings;
    if (settings->dram_device != SM_DEVICE_NONE) {
        sm_notes_add(&result->notes,
                     "The DRAM is a plain pipe of %.4g GB/s, without the device's banks and "
                     "refresh, since %s.",
                     result->dram_limit_gb_per_s,
                     settings->dram_gb_per_s > 0     ? "dram.bandwidth_gb_per_s is set"
                     : settings->dram_efficiency > 0 ? "dram.efficiency is set"
                                                     : "paper mode has no device");
    }
}

void sm_add_memory_use(sm_result *result, const sm_memory_counts *counts)
{
    const sm_settings *settings = &result->settings;
    const double limit = sm_memory_gb_per_s(settings);
    const bool is_device = sm_memory_is_device(settings);
    sm_device_usage *usage = &result->memory.usage;
    result->dram_gb_per_s = (double)result->dram_bytes / result->latency_s / 1e9;
    result->dram_limit_gb_per_s = limit > 0 ? limit : NAN;
    result->memory.counts = *counts;
    result->memory.model = sm_memory_model(settings);
    *usage = (sm_device_usage){
        fmin(1, result->dram_gb_per_s / limit), NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN};
    usage->busy_share = limit > 0 ? usage->busy_share : NAN;
    const sm_device device = sm_device_of(settings);
    if (is_device && counts->busy_clocks > 0) {
        *usage = sm_device_usage_of(&device, counts, result->dram_bytes, result->latency_s);
    } else if (!is_device) {
        note_unused_device(result);
    }
    if (isnan(usage->read_energy_j) || settings->dram_pj_per_bit > 0) {
        const double pj_per_bit =
            settings->dram_pj_per_bit > 0 ? settings->dram_pj_per_bit : settings->pipe_pj_per_bit;
        result->dram_energy_j = pj_per_bit * 8e-12 * (double)result->dram_bytes;
        usage->activate_energy_j = usage->read_energy_j = usage->write_energy_j =
            usage->background_energy_j = NAN;
        return;
    }
    result->dram_energy_j = usage->activate_energy_j + usage->read_energy_j +
                            usage->write_energy_j + usage->background_energy_j;
    sm_notes_add(&result->notes,
                 "The DRAM's energy rests on %s. It leaves out the chip's own controller and PHY.",
                 device.energy_source);
}
