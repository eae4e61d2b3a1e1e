/* The latencies of any number of packets, in memory of a fixed size. */
#ifndef SM_TRAFFIC_LATENCY_H
#define SM_TRAFFIC_LATENCY_H

#include "base/arith.h"

/* A histogram has a bin for each cycle up to 2 << SM_LATENCY_BITS, and from there on
 * 1 << SM_LATENCY_BITS bins for each doubling. */
enum {
    SM_LATENCY_BITS = 10,
    SM_LATENCY_BINS = (64 - SM_LATENCY_BITS) << SM_LATENCY_BITS
};

/* All zeros is none. It is too large for the stack. */
typedef struct {
    int64_t count;
    sm_cycles longest;
    double sum;
    int64_t bins[SM_LATENCY_BINS];
} sm_latencies;

/* Percentiles are by nearest rank: exact up to 2048 cycles, and beyond at most 0.1% too high. All
 * are 0 if there was no packet. */
typedef struct {
    double mean;
    sm_cycles p50, p90, p95, p99, max;
} sm_latency_summary;

static inline void sm_latencies_add(sm_latencies *latencies, sm_cycles cycles)
{
    const int32_t shift =
        63 - SM_LATENCY_BITS - __builtin_clzll((uint64_t)cycles | 1U << SM_LATENCY_BITS);
    latencies->bins[((int64_t)shift << SM_LATENCY_BITS) + (cycles >> shift)]++;
    latencies->count++;
    latencies->longest = sm_max(latencies->longest, cycles);
    latencies->sum += (double)cycles;
}

sm_latency_summary sm_latencies_summary(const sm_latencies *latencies);

#endif
