/* The compiler turns these vectors into SSE2, NEON or scalar code, whichever the machine has. */
#include "montecarlo/kernel.h"

#define KERNEL sm_trial_kernel_portable
#define TARGET
#define WAYS 2

typedef uint32_t vector __attribute__((vector_size(16)));
typedef int32_t signed_vector __attribute__((vector_size(16)));

static inline vector larger(vector a, vector b)
{
    const vector a_wins = (vector)((signed_vector)a > (signed_vector)b);
    return (a & a_wins) | (b & ~a_wins);
}

#include "montecarlo/kernel_body.h"
