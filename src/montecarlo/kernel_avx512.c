#include "montecarlo/kernel.h"

#if SM_X86_KERNELS
#include <immintrin.h>

#define KERNEL sm_trial_kernel_avx512
#define TARGET __attribute__((target("avx512f")))
#define WAYS 4

typedef uint32_t vector __attribute__((vector_size(64)));

TARGET static inline vector larger(vector a, vector b)
{
    return (vector)_mm512_max_epi32((__m512i)a, (__m512i)b);
}

#include "montecarlo/kernel_body.h"
#endif
