/* The memory behind all memory ports. It takes addressed requests, and says at once when each ends.
 */
#ifndef SM_MEMORY_MEMORY_H
#define SM_MEMORY_MEMORY_H

#include "base/extent.h"
#include "config/settings.h"

/* What a memory has done since its last reset. */
typedef struct {
    int64_t activates,
        accesses[2]; /* of a device: rows opened, and commands to read and to write */
    int64_t
        busy_clocks; /* in which a channel has work, refreshes aside; summed over the channels */
    int64_t turnaround_clocks;
} sm_memory_counts;

void sm_memory_counts_add(sm_memory_counts *sum, const sm_memory_counts *counts, int64_t times);

typedef struct sm_memory sm_memory;

/* What a kind of memory does: see the functions below. */
typedef struct {
    sm_cycles (*access)(sm_memory *memory, sm_cycles now, sm_cycles earliest, bool write,
                        const sm_extent *extent);
    void (*reset)(sm_memory *memory);
    void (*destroy)(sm_memory *memory);
} sm_memory_kind;

/* The start of each kind's own state. */
struct sm_memory {
    const sm_memory_kind *kind;
    sm_memory_counts counts;
    bool limited; /* otherwise every access ends in the cycle in which it may start */
};

/* Whether the settings give a device rather than the plain pipe. */
static inline bool sm_memory_is_device(const sm_settings *settings)
{
    return settings->dram_device != SM_DEVICE_NONE && settings->dram_gb_per_s == 0 &&
           settings->dram_efficiency == 0 && settings->mode != SM_MODE_PAPER;
}

/* "unlimited", "pipe", or the word for the device. */
const char *sm_memory_model(const sm_settings *settings);

/* Refuses a memory that cannot be built. The functions below need settings that have passed. */
sm_status sm_memory_check(const sm_settings *settings, sm_error *error);

/* The kind that the settings ask for. NULL if memory ran out. */
sm_memory *sm_memory_create(const sm_settings *settings);

/* `memory` may be NULL. */
void sm_memory_destroy(sm_memory *memory);

/* Back to rest at cycle 0. */
static inline void sm_memory_reset(sm_memory *memory)
{
    memory->counts = (sm_memory_counts){0};
    memory->kind->reset(memory);
}

/* Moves an extent, starting in cycle `earliest` or as soon after as it can, and returns the cycle
 * in which the last byte moves: SM_NEVER if that is out of range, and -1 if memory ran out. `now`
 * is at most `earliest` and never falls from one call to the next. */
static inline sm_cycles sm_memory_access(sm_memory *memory, sm_cycles now, sm_cycles earliest,
                                         bool write, const sm_extent *extent)
{
    return memory->limited ? memory->kind->access(memory, now, earliest, write, extent) : earliest;
}

/* From a request at a memory port to its answer, beyond the time of the access. */
static inline sm_cycles sm_memory_latency_cycles(const sm_settings *settings)
{
    return settings->dram_latency_cycles;
}

/* The most that it moves over all ports, reads and writes together; 0 if it has no limit. For a
 * device that is its peak. */
double sm_memory_gb_per_s(const sm_settings *settings);

static inline double sm_memory_bytes_per_cycle(const sm_settings *settings)
{
    return sm_memory_gb_per_s(settings) * 1e9 / sm_clock_hz(settings);
}

/* What it holds; 0 if it has no limit. */
double sm_memory_capacity_bytes(const sm_settings *settings);

#endif
