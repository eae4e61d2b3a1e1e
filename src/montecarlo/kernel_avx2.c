#include "montecarlo/kernel.h"

#if SM_X86_KERNELS
#include <immintrin.h>

#define KERNEL sm_trial_kernel_avx2
#define TARGET __attribute__((target("avx2,fma")))
#define WAYS 2

typedef uint32_t vector __attribute__((vector_size(32)));

TARGET static inline vector larger(vector a, vector b)
{
    return (vector)_mm256_max_epi32((__m256i)a, (__m256i)b);
}

TARGET static inline __m256 term_of(const sm_delay_table *table, int32_t term, vector cubic)
{
    const float *known = table->common_cubics[term];
    return _mm256_blendv_ps(_mm256_permutevar8x32_ps(_mm256_load_ps(known), (__m256i)cubic),
                            _mm256_permutevar8x32_ps(_mm256_load_ps(known + 8), (__m256i)cubic),
                            (__m256)(cubic << 28));
}

/* One half is read and the other worked out, so that the load and the vector units share the work.
 * There is no gather, which many processors have in slow microcode. */
TARGET static inline vector look_up(const sm_delay_table *table, vector bits, bool high)
{
    if (high) {
        volatile vector cells = bits >> 16;
        const uint32_t *ticks = table->cells;
        return (vector){ticks[cells[0]], ticks[cells[1]], ticks[cells[2]], ticks[cells[3]],
                        ticks[cells[4]], ticks[cells[5]], ticks[cells[6]], ticks[cells[7]]};
    }
    const __m256 x = _mm256_cvtepi32_ps((__m256i)(bits & 0xFFFF));
    const vector cubic = ((vector)x >> SM_CUBIC_SHIFT);
    __m256 ticks = _mm256_fmadd_ps(term_of(table, 3, cubic), x, term_of(table, 2, cubic));
    ticks = _mm256_fmadd_ps(ticks, x, term_of(table, 1, cubic));
    ticks = _mm256_fmadd_ps(ticks, x, term_of(table, 0, cubic));
    return (vector)_mm256_cvtps_epi32(ticks);
}

TARGET static inline bool has_rare(vector bits)
{
    const vector common = bits & ((uint32_t)-SM_END_CELLS << 16 | (uint16_t)-SM_COMMON_CELL);
    return _mm256_movemask_epi8(_mm256_cmpeq_epi16((__m256i)common, _mm256_setzero_si256())) != 0;
}

#include "montecarlo/kernel_body.h"
#endif
