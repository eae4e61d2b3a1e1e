#include "memory/memory.h"

#include "memory/device.h"
#include "memory/pipe.h"

sm_status sm_memory_check(const sm_settings *settings, sm_error *error)
{
    return sm_device_check(settings, error);
}

sm_memory *sm_memory_create(const sm_settings *settings)
{
    if (!sm_memory_is_device(settings)) {
        return sm_pipe_create(sm_memory_bytes_per_cycle(settings));
    }
    /* Each step of a run starts from a reset. Starting half-way between two refreshes gives steps
     * their fair number on average. */
    const sm_device device = sm_device_of(settings);
    return sm_device_create(&device, 1e9 / sm_clock_hz(settings), device.refi / 2);
}

void sm_memory_destroy(sm_memory *memory)
{
    if (memory != NULL) {
        memory->kind->destroy(memory);
    }
}

void sm_memory_counts_add(sm_memory_counts *sum, const sm_memory_counts *counts, int64_t times)
{
    sum->activates = sm_add_sat(sum->activates, sm_mul_sat(times, counts->activates));
    sum->busy_clocks = sm_add_sat(sum->busy_clocks, sm_mul_sat(times, counts->busy_clocks));
    sum->turnaround_clocks =
        sm_add_sat(sum->turnaround_clocks, sm_mul_sat(times, counts->turnaround_clocks));
    for (size_t i = 0; i < SM_COUNT(sum->accesses); i++) {
        sum->accesses[i] = sm_add_sat(sum->accesses[i], sm_mul_sat(times, counts->accesses[i]));
    }
}

double sm_memory_gb_per_s(const sm_settings *settings)
{
    double peak = settings->dram_gb_per_s;
    if (peak == 0 && settings->dram_device != SM_DEVICE_NONE) {
        const sm_device device = sm_device_of(settings);
        peak = device.bl > 0 && device.clock_ns > 0 ? sm_device_gb_per_s(&device) : 0;
    }
    return peak * (settings->dram_efficiency > 0 ? settings->dram_efficiency : 1);
}

double sm_memory_capacity_bytes(const sm_settings *settings)
{
    const sm_device device = sm_device_of(settings);
    return 0x1p30 * (settings->dram_capacity_gib > 0
                         ? settings->dram_capacity_gib
                         : (double)device.channels * device.capacity_gib);
}

const char *sm_memory_model(const sm_settings *settings)
{
    if (!sm_memory_is_device(settings)) {
        return sm_memory_gb_per_s(settings) > 0 ? "pipe" : "unlimited";
    }
    size_t row = 0;
    (void)sm_settings_find("dram.device", &row, NULL);
    return sm_settings_value(settings, row).text;
}
