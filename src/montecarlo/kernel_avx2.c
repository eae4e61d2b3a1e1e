#include "montecarlo/kernel.h"

#if SM_X86_KERNELS
#include <immintrin.h>

#define KERNEL sm_trial_kernel_avx2
#define TARGET __attribute__((target("avx2")))
#define WAYS 2

typedef uint32_t vector __attribute__((vector_size(32)));

TARGET static inline vector larger(vector a, vector b)
{
    return (vector)_mm256_max_epi32((__m256i)a, (__m256i)b);
}

/* Without a gather, which many processors have in slow microcode. */
TARGET static inline vector look_up(const sm_delay_table *table, vector cells)
{
    volatile vector stored = cells;
    const uint32_t *ticks = table->cells;
    return (vector){ticks[stored[0]], ticks[stored[1]], ticks[stored[2]], ticks[stored[3]],
                    ticks[stored[4]], ticks[stored[5]], ticks[stored[6]], ticks[stored[7]]};
}

TARGET static inline bool any(vector lanes, int32_t bits)
{
    return _mm256_testz_si256((__m256i)lanes, _mm256_set1_epi32(bits)) == 0;
}

#include "montecarlo/kernel_body.h"
#endif
