/* About how fast the memory is, for estimates. */
#ifndef SM_MEMORY_PACE_H
#define SM_MEMORY_PACE_H

#include "config/settings.h"

typedef struct {
    double cycles_per_byte; /* in long runs, refresh included; 0 without a limit */
    double latency_cycles;  /* of a lone read, the device's own time included */
    bool row_major;
    int64_t channels, access_bytes; /* 0 for the plain pipe */
    double miss_bytes; /* a piece that opens a row takes at least as long as so many bytes */
} sm_memory_pace;

sm_memory_pace sm_memory_pace_of(const sm_settings *settings);

/* How many times slower than cycles_per_byte, 1 or more, tiles move whose rows have `row_bytes`, in
 * a tensor whose rows have `stride_bytes`. Always 1 for tensors that are stored tile by tile. */
double sm_memory_slowdown(const sm_memory_pace *pace, int64_t row_bytes, int64_t stride_bytes);

#endif
