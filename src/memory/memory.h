/* The bandwidth of the one DRAM behind all memory ports. Reads and writes share it. */
#ifndef SM_MEMORY_MEMORY_H
#define SM_MEMORY_MEMORY_H

#include "base/calendar.h"
#include "config/settings.h"

/* Time is kept in slots of one byte, so small accesses lose nothing to rounding. */
typedef struct {
    double bytes_per_cycle; /* 0 without a limit */
    sm_cycles origin;       /* the cycle at whose start slot 0 begins */
    sm_calendar slots;
} sm_dram;

void sm_dram_init(sm_dram *dram, const sm_settings *settings);
void sm_dram_free(sm_dram *dram);
void sm_dram_reset(sm_dram *dram);

/* Moves `bytes`, starting in cycle `earliest` or as soon after as there is bandwidth, and returns
 * the cycle in which the last byte moves: SM_NEVER if that is out of range, and -1 if memory ran
 * out. `now` is at most `earliest` and never falls from one call to the next. */
sm_cycles sm_dram_access(sm_dram *dram, sm_cycles now, sm_cycles earliest, int64_t bytes);

#endif
