#include "memory/pace.h"

#include <math.h>

#include "memory/devices.h"
#include "memory/memory.h"

sm_memory_pace sm_memory_pace_of(const sm_settings *settings)
{
    const double rate = sm_memory_bytes_per_cycle(settings);
    sm_memory_pace pace = {.cycles_per_byte = rate > 0 ? 1 / rate : 0,
                           .latency_cycles = (double)sm_memory_latency_cycles(settings),
                           .row_major = settings->dram_layout == SM_LAYOUT_ROW_MAJOR};
    if (sm_memory_is_device(settings)) {
        const sm_device device = sm_device_of(settings);
        const double miss_clocks = fmax((double)sm_device_activate_quarters(&device) / 4,
                                        (double)device.miss_commands + 1);
        pace.cycles_per_byte /= 1 - (double)sm_device_refresh_clocks(&device) / (double)device.refi;
        pace.latency_cycles +=
            (double)(device.rcd_read + device.cl) * device.clock_ns * 1e-9 * sm_clock_hz(settings);
        pace.channels = device.channels;
        pace.access_bytes = device.access_bytes;
        pace.miss_bytes = miss_clocks / (double)device.bl * (double)device.access_bytes;
    }
    return pace;
}

double sm_memory_slowdown(const sm_memory_pace *pace, int64_t row_bytes, int64_t stride_bytes)
{
    if (!pace->row_major || pace->channels == 0 || row_bytes >= stride_bytes || row_bytes < 1) {
        return 1;
    }
    /* Rows start at multiples of `grain` within an access, so they touch this much on average. */
    const int64_t grain = sm_gcd(pace->access_bytes, sm_gcd(row_bytes, stride_bytes));
    const double touched = (double)(row_bytes + pace->access_bytes - grain);
    const double banks = touched > SM_PAIR_BYTES ? 2 : 1;
    return fmax(touched, banks * pace->miss_bytes) / (double)row_bytes;
}
