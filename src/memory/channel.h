/* One channel of a DRAM device and its controller, at the grain of runs. A run is the part of a
 * burst in one block of 1 KiB: one row number in one or two banks. It gets its final time as it
 * arrives. Booking the data bus in the gaps that earlier runs left stands for the controller's
 * reordering, and paying for a turnaround once in so many writes for its draining them in batches.
 *
 * Times are in clocks from which the refreshes have been cut out: see device.c. */
#ifndef SM_MEMORY_CHANNEL_H
#define SM_MEMORY_CHANNEL_H

#include "base/calendar.h"
#include "memory/devices.h"
#include "memory/memory.h"

enum {
    SM_QUEUE_ACCESSES = 64 /* the controller's places for reads, and again for writes */
};

typedef struct {
    int64_t row, banks[2], accesses[2]; /* the first bank has at least one */
    bool write;
} sm_dram_run;

typedef struct {
    int64_t row, open_until; /* a refresh closes it then */
    int64_t activated, may_close;
} sm_bank;

/* The runs of one direction that are not finished, in the order of their ends. */
typedef struct {
    struct {
        int64_t end, accesses;
    } runs[SM_QUEUE_ACCESSES];
    uint32_t first, count; /* of a ring */
    int64_t accesses;
} sm_dram_queue;

typedef struct {
    sm_bank banks[SM_MAX_BANKS];
    sm_dram_queue queues[2];
    sm_calendar bus;
    int64_t entered;                     /* the last run */
    int64_t activate_quarters, commands; /* running clocks: when the next may be sent */
    int64_t unpaid_writes;               /* accesses since the last turnaround */
    bool last_was_read;
    int64_t busy_until;
} sm_channel;

/* For a channel that is all zeros or has been used. */
void sm_channel_reset(sm_channel *channel, const sm_device *device);

/* When the refreshes fall: the first, and the time from each to the next. */
typedef struct {
    int64_t first, period;
} sm_refreshes;

/* Serves a run that is issued at `issue`, which never falls. Returns the time at which its last
 * command is over, or -1 if memory ran out. */
int64_t sm_channel_serve(sm_channel *channel, const sm_device *device, sm_refreshes refreshes,
                         int64_t issue, const sm_dram_run *run, sm_memory_counts *counts);

#endif
