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

#include "montecarlo/kernel_body.h"
#endif
