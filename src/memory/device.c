#include "memory/device.h"

#include <math.h>
#include <stdlib.h>

#include "memory/channel.h"

typedef struct {
    sm_memory memory;
    sm_device device;
    double clocks_per_cycle;
    sm_refreshes refreshes; /* on the channels' clock */
    int64_t refresh_clocks;
    int32_t bank_bits, pair_bits,
        block_bits; /* of banks in a group, pairs of groups, blocks in two rows */
    sm_channel channels[];
} dram;

/* All channels refresh at once, so they run on a clock that stands still meanwhile. */
static int64_t without_refreshes(const dram *self, int64_t clock)
{
    const int64_t since = clock - self->refreshes.first;
    return since <= 0 ? clock
                      : clock - since / self->device.refi * self->refresh_clocks -
                            sm_min(since % self->device.refi, self->refresh_clocks);
}

static int64_t with_refreshes(const dram *self, int64_t clock)
{
    const int64_t since = clock - self->refreshes.first;
    return since <= 0 ? clock
                      : clock + sm_ceil_div(since, self->refreshes.period) * self->refresh_clocks;
}

/* Successive blocks of a channel fill a row in each of two banks, and then move on to the next two
 * banks. The row's number is folded into the choice, so that strides do not keep to one bank. */
static void locate(const dram *self, int64_t block_of_channel, int64_t first_pair, sm_dram_run *run)
{
    const int32_t digit_bits = self->bank_bits + self->pair_bits + 1;
    const int64_t row_pair = block_of_channel >> self->block_bits;
    run->row = row_pair >> (digit_bits - 1);
    int64_t hash = 0;
    for (int64_t rest = run->row; rest > 0; rest >>= digit_bits) {
        hash ^= rest & ((1 << digit_bits) - 1);
    }
    const int64_t bank = row_pair >> self->pair_bits & (self->device.banks - 1);
    const int64_t group = 2 * (row_pair & ((1 << self->pair_bits) - 1)) + first_pair % 2;
    run->banks[0] = (group << self->bank_bits | bank) ^ hash;
    run->banks[1] = run->banks[0] ^ self->device.banks;
}

/* Of the accesses before number `end` of a block, those in its even pieces of 64 bytes. */
static int64_t even_before(int64_t end, int64_t per_pair)
{
    return end / (2 * per_pair) * per_pair + sm_min(end % (2 * per_pair), per_pair);
}

static int64_t serve_block(dram *self, int64_t issue, bool write, int64_t address, int64_t bytes)
{
    const sm_device *device = &self->device;
    const int64_t block = address / SM_BLOCK_BYTES;
    const int64_t offset = address % SM_BLOCK_BYTES;
    sm_dram_run run = {.write = write};
    if (bytes == SM_BLOCK_BYTES) {
        run.accesses[0] = run.accesses[1] = SM_BLOCK_BYTES / 2 / device->access_bytes;
    } else {
        const int64_t per_pair = SM_PAIR_BYTES / device->access_bytes;
        const int64_t first = offset / device->access_bytes;
        const int64_t end = sm_ceil_div(offset + bytes, device->access_bytes);
        const int64_t even = even_before(end, per_pair) - even_before(first, per_pair);
        const int64_t odd_first = offset / SM_PAIR_BYTES % 2;
        run.accesses[odd_first] = even;
        run.accesses[1 - odd_first] = end - first - even;
    }
    locate(self, block / device->channels, offset / SM_PAIR_BYTES, &run);
    return sm_channel_serve(&self->channels[block % device->channels], device, self->refreshes,
                            issue, &run, &self->memory.counts);
}

int64_t sm_device_serve(sm_memory *memory, int64_t issue, bool write, const sm_extent *extent)
{
    dram *self = (dram *)memory;
    const int64_t start = without_refreshes(self, issue);
    int64_t end = 0;
    for (int64_t taken = 0; taken < extent->bytes;) {
        const sm_extent rest = sm_extent_run(extent, taken, SM_BLOCK_BYTES);
        const int64_t bytes = sm_min(rest.bytes, SM_BLOCK_BYTES - rest.address % SM_BLOCK_BYTES);
        const int64_t served = serve_block(self, start, write, rest.address, bytes);
        if (served < 0) {
            return -1;
        }
        end = sm_max(end, served);
        taken += bytes;
    }
    return with_refreshes(self, end) + (write ? self->device.cwl : self->device.cl);
}

/* An access whose data comes later takes its turn at the banks now, so that it holds up none that
 * is asked for in between. */
static sm_cycles move(sm_memory *memory, sm_cycles now, sm_cycles earliest, bool write,
                      const sm_extent *extent)
{
    const double clocks_per_cycle = ((const dram *)memory)->clocks_per_cycle;
    const double issue = ceil((double)now * clocks_per_cycle);
    if (issue >= 0x1p60) {
        return SM_NEVER;
    }
    const int64_t end = sm_device_serve(memory, (int64_t)issue, write, extent);
    const double cycle = ceil((double)end / clocks_per_cycle) - 1;
    return end < 0 ? -1 : cycle >= 0x1p62 ? SM_NEVER : sm_max(earliest, (sm_cycles)cycle);
}

static void reset(sm_memory *memory)
{
    dram *self = (dram *)memory;
    for (int64_t i = 0; i < self->device.channels; i++) {
        sm_channel_reset(&self->channels[i], &self->device);
    }
}

static void destroy(sm_memory *memory)
{
    dram *self = (dram *)memory;
    for (int64_t i = 0; i < self->device.channels; i++) {
        sm_calendar_free(&self->channels[i].bus);
    }
    free(self);
}

sm_memory *sm_device_create(const sm_device *device, double cycle_ns, int64_t first_refresh)
{
    static const sm_memory_kind kind = {move, reset, destroy};
    dram *self = calloc(1, sizeof *self + (size_t)device->channels * sizeof(sm_channel));
    if (self == NULL) {
        return NULL;
    }
    self->memory = (sm_memory){.kind = &kind, .limited = true};
    self->device = *device;
    self->clocks_per_cycle = cycle_ns / device->clock_ns;
    self->refresh_clocks = sm_device_refresh_clocks(device);
    self->refreshes = (sm_refreshes){first_refresh, device->refi - self->refresh_clocks};
    self->bank_bits = __builtin_ctzll((uint64_t)device->banks);
    self->pair_bits = __builtin_ctzll((uint64_t)device->groups / 2);
    self->block_bits = __builtin_ctzll((uint64_t)(2 * device->row_bytes / SM_BLOCK_BYTES));
    reset(&self->memory);
    return &self->memory;
}
