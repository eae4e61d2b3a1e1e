#include "traffic/latency.h"

static sm_cycles percentile(const sm_latencies *latencies, int64_t percent)
{
    int64_t bin = 0;
    for (int64_t left = sm_ceil_div(latencies->count * percent, 100);
         left > latencies->bins[bin];) {
        left -= latencies->bins[bin++];
    }
    const int64_t shift = sm_max(0, (bin >> SM_LATENCY_BITS) - 1);
    const sm_cycles first = (bin - (shift << SM_LATENCY_BITS)) << shift;
    return sm_min(latencies->longest, first + ((INT64_C(1) << shift) - 1));
}

sm_latency_summary sm_latencies_summary(const sm_latencies *latencies)
{
    return (sm_latency_summary){.mean = latencies->sum / (double)sm_max(1, latencies->count),
                                .p50 = percentile(latencies, 50),
                                .p90 = percentile(latencies, 90),
                                .p95 = percentile(latencies, 95),
                                .p99 = percentile(latencies, 99),
                                .max = latencies->longest};
}
