/* DRAM devices, as tables of figures. */
#ifndef SM_MEMORY_DEVICES_H
#define SM_MEMORY_DEVICES_H

#include "config/settings.h"

enum {
    SM_BLOCK_BYTES = 1024, /* channels take turns block by block ... */
    SM_PAIR_BYTES = 64,    /* ... and within a block two banks take turns so */
    SM_MAX_BANKS = 64
};

/* Times are in the device's clocks. The dram.channel keys say what each figure is. */
typedef struct {
    int64_t channels;
    double clock_ns, capacity_gib;
    int64_t access_bytes, row_bytes, groups, banks, miss_commands;
    int64_t bl, ccd_l, cl, cwl, rcd_read, rcd_write, rp, ras, rc, rtp, wr, rrd, faw, wtr_s, wtr_l;
    int64_t rfc, refi;
    double activate_nj, read_pj, write_pj, background_mw;
    const char *energy_source; /* completes "The DRAM's energy rests on ..." */
} sm_device;

/* The device that the settings name, with their changes. All zeros if they name none. */
sm_device sm_device_of(const sm_settings *settings);

/* Refuses a device that lacks a figure, or whose figures do not agree. */
sm_status sm_device_check(const sm_settings *settings, sm_error *error);

static inline double sm_device_gb_per_s(const sm_device *device)
{
    return (double)(device->channels * device->access_bytes) /
           ((double)device->bl * device->clock_ns);
}

/* What a busy channel loses to each refresh: it closes its rows, refreshes, and opens one again. */
static inline int64_t sm_device_refresh_clocks(const sm_device *device)
{
    return device->rtp + device->rp + device->rfc + device->rcd_read - device->bl;
}

/* The least time between two activates of a channel, in quarters of a clock. */
static inline int64_t sm_device_activate_quarters(const sm_device *device)
{
    return device->faw > 4 * device->rrd ? device->faw : 4 * device->rrd;
}

#endif
