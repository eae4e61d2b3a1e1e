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

static inline vector look_up(const sm_delay_table *table, vector bits, bool high)
{
    const vector cells = high ? bits >> 16 : bits & 0xFFFF;
    return (vector){table->cells[cells[0]], table->cells[cells[1]], table->cells[cells[2]],
                    table->cells[cells[3]]};
}

static inline bool has_rare(vector bits)
{
    typedef uint16_t halves __attribute__((vector_size(16)));
    typedef uint64_t pair __attribute__((vector_size(16)));
    const pair rare = (pair)(((halves)bits & (uint16_t)-SM_END_CELLS) == 0);
    return (rare[0] | rare[1]) != 0;
}

#include "montecarlo/kernel_body.h"
