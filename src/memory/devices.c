#include "memory/devices.h"

#include <inttypes.h>
#include <string.h>

#include "base/arith.h"

/* The timings are the presets of Ramulator 2.1. docs/memory.md derives the energies. */
/* clang-format off */
static const sm_device devices[] = {
    [SM_DEVICE_LPDDR5] = {
        .channels = 2, .clock_ns = 1.25, .capacity_gib = 2,
        .access_bytes = 32, .row_bytes = 2048, .groups = 4, .banks = 4, .miss_commands = 4,
        .bl = 2, .ccd_l = 4, .cl = 17, .cwl = 9, .rcd_read = 15, .rcd_write = 15, .rp = 15,
        .ras = 34, .rc = 49, .rtp = 8, .wr = 28, .rrd = 4, .faw = 16, .wtr_s = 5, .wtr_l = 10,
        .rfc = 224, .refi = 3125,
        .activate_nj = 1.1, .read_pj = 3.29 + 0.46, .write_pj = 2.17, .background_mw = 47 + 12.4,
        .energy_source = "second-hand maximum currents of an LPDDR5X die"},
    [SM_DEVICE_HBM2] = { /* an activate fills two clocks of its bus, so t_rcd is one more */
        .channels = 16, .clock_ns = 1, .capacity_gib = 0.25,
        .access_bytes = 32, .row_bytes = 1024, .groups = 4, .banks = 4, .miss_commands = 1,
        .bl = 2, .ccd_l = 4, .cl = 14, .cwl = 5, .rcd_read = 15, .rcd_write = 13, .rp = 14,
        .ras = 34, .rc = 48, .rtp = 5, .wr = 16, .rrd = 4, .faw = 15, .wtr_s = 6, .wtr_l = 8,
        .rfc = 260, .refi = 3900,
        .activate_nj = 0.95, .read_pj = 4.97, .write_pj = 3.37, .background_mw = 17.1 + 5.6,
        .energy_source = "SAFARI's measurements of HBM2 stacks at 1200 MT/s, with random data"},
    [SM_DEVICE_DDR4] = {
        .channels = 1, .clock_ns = 0.625, .capacity_gib = 8,
        .access_bytes = 64, .row_bytes = 8192, .groups = 4, .banks = 4, .miss_commands = 3,
        .bl = 4, .ccd_l = 8, .cl = 22, .cwl = 16, .rcd_read = 22, .rcd_write = 22, .rp = 22,
        .ras = 52, .rc = 74, .rtp = 12, .wr = 24, .rrd = 4, .faw = 34, .wtr_s = 4, .wtr_l = 12,
        .rfc = 576, .refi = 12480,
        .activate_nj = 4.2, .read_pj = 5.44, .write_pj = 4.59, .background_mw = 499 + 88,
        .energy_source = "the currents that DRAMsim3 gives for eight 8 Gb dies, without their I/O"},
    [SM_DEVICE_CUSTOM] = {.channels = 1, .energy_source = "the dram.channel keys"},
};

#define FIGURE(name) {offsetof(sm_settings, channel_##name), offsetof(sm_device, name)}
/* clang-format on */

/* Each is an int64_t or a double on both sides, and all zeros until it is set. */
static const struct {
    size_t setting, member;
} figures[] = {
    FIGURE(clock_ns),    FIGURE(capacity_gib), FIGURE(access_bytes),  FIGURE(row_bytes),
    FIGURE(groups),      FIGURE(banks),        FIGURE(miss_commands), FIGURE(bl),
    FIGURE(ccd_l),       FIGURE(cl),           FIGURE(cwl),           FIGURE(rcd_read),
    FIGURE(rcd_write),   FIGURE(rp),           FIGURE(ras),           FIGURE(rc),
    FIGURE(rtp),         FIGURE(wr),           FIGURE(rrd),           FIGURE(faw),
    FIGURE(wtr_s),       FIGURE(wtr_l),        FIGURE(rfc),           FIGURE(refi),
    FIGURE(activate_nj), FIGURE(read_pj),      FIGURE(write_pj),      FIGURE(background_mw)};

static bool is_set(const void *base, size_t offset)
{
    uint64_t bits = 0;
    memcpy(&bits, (const char *)base + offset, sizeof bits);
    return bits != 0;
}

sm_device sm_device_of(const sm_settings *settings)
{
    sm_device device = devices[settings->dram_device];
    if (settings->dram_device == SM_DEVICE_NONE) {
        return device;
    }
    for (size_t i = 0; i < SM_COUNT(figures); i++) {
        if (is_set(settings, figures[i].setting)) {
            memcpy((char *)&device + figures[i].member, (const char *)settings + figures[i].setting,
                   sizeof(int64_t));
        }
    }
    device.channels = settings->dram_channels > 0 ? settings->dram_channels : device.channels;
    return device;
}

static const char *key_at(size_t offset)
{
    size_t row = 0;
    while (sm_settings_row(row)->offset != offset) {
        row++;
    }
    return sm_settings_key(row);
}

static sm_status check_power_of_two(const char *name, int64_t value, sm_error *error)
{
    return (value & (value - 1)) == 0
               ? SM_OK
               : SM_REFUSE(error, "dram.channel.%s is %" PRId64 "; expected a power of two", name,
                           value);
}

sm_status sm_device_check(const sm_settings *settings, sm_error *error)
{
    if (settings->dram_device == SM_DEVICE_NONE) {
        return SM_OK;
    }
    const sm_device device = sm_device_of(settings);
    for (size_t i = 0; i < SM_COUNT(figures); i++) {
        if (!is_set(&device, figures[i].member)) {
            return SM_REFUSE(error,
                             "dram.device is custom, and %s is not set; expected every "
                             "dram.channel key, or a device to start from",
                             key_at(figures[i].setting));
        }
    }
    SM_TRY(check_power_of_two("access_bytes", device.access_bytes, error));
    SM_TRY(check_power_of_two("row_bytes", device.row_bytes, error));
    SM_TRY(check_power_of_two("bank_groups", device.groups, error));
    SM_TRY(check_power_of_two("banks", device.banks, error));
    if (device.ccd_l < device.bl) {
        return SM_REFUSE(error,
                         "dram.channel.t_ccd_l is %" PRId64 "; expected at least t_bl, %" PRId64,
                         device.ccd_l, device.bl);
    }
    if (device.bl > device.rfc) {
        return SM_REFUSE(error,
                         "dram.channel.t_rfc is %" PRId64 "; expected at least t_bl, %" PRId64,
                         device.rfc, device.bl);
    }
    if (device.refi < 2 * sm_device_refresh_clocks(&device)) {
        return SM_REFUSE(error,
                         "dram.channel.t_refi is %" PRId64 "; expected at least %" PRId64
                         ", twice what a refresh takes",
                         device.refi, 2 * sm_device_refresh_clocks(&device));
    }
    return SM_OK;
}
