#include "montecarlo/kernel.h"

#if SM_X86_KERNELS
#include <immintrin.h>

#define KERNEL sm_trial_kernel_avx512
#define TARGET __attribute__((target("avx512f,avx512bw")))
#define WAYS 4

typedef uint32_t vector __attribute__((vector_size(64)));

TARGET static inline vector larger(vector a, vector b)
{
    return (vector)_mm512_max_epi32((__m512i)a, (__m512i)b);
}

TARGET static inline __m512 term_of(const sm_delay_table *table, int32_t term, __m512i cubic)
{
    return _mm512_permutex2var_ps(_mm512_load_ps(table->cubics[term]), cubic,
                                  _mm512_load_ps(table->cubics[term] + SM_CUBICS / 2));
}

/* Works the entries out from their cubics, which is several times faster than a gather. */
TARGET static inline vector look_up(const sm_delay_table *table, vector bits, bool high)
{
    const __m512 x = _mm512_cvtepi32_ps((__m512i)(high ? bits >> 16 : bits & 0xFFFF));
    const __m512i cubic = (__m512i)((vector)x >> SM_CUBIC_SHIFT);
    __m512 ticks = _mm512_fmadd_ps(term_of(table, 3, cubic), x, term_of(table, 2, cubic));
    ticks = _mm512_fmadd_ps(ticks, x, term_of(table, 1, cubic));
    ticks = _mm512_fmadd_ps(ticks, x, term_of(table, 0, cubic));
    return (vector)_mm512_cvtps_epi32(ticks);
}

TARGET static inline bool has_rare(vector bits)
{
    return _mm512_testn_epi16_mask((__m512i)bits, _mm512_set1_epi16(-SM_END_CELLS)) != 0;
}

#include "montecarlo/kernel_body.h"
#endif
