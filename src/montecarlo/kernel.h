/* The inner loop of the Monte Carlo, with a trial in each vector lane. It is compiled once for each
 * instruction set. All kernels do the same integer arithmetic, so they give the same bits. */
#ifndef SM_MONTECARLO_KERNEL_H
#define SM_MONTECARLO_KERNEL_H

#include <stdbool.h>

#include "montecarlo/delay.h"
#include "montecarlo/paths.h"
#include "montecarlo/tally.h"

#if defined(__x86_64__)
#define SM_X86_KERNELS 1
#else
#define SM_X86_KERNELS 0
#endif

enum {
    SM_SLOT_BYTES = 256 /* the size and alignment that suit a slot of any kernel */
};

/* Trial t draws from xoshiro128++, whose state is Threefry-4x32-20 of the counter t under the key
 * `seed`. Each step takes one word, the low half for the first edge. A cell that needs more bits
 * gets the same half of a scramble of the state's third word, as it is after that. */
typedef struct {
    sm_paths paths;
    const sm_delay_table *table; /* NULL for uniform delays */
    uint64_t seed;
} sm_trials;

typedef struct {
    /* Writes the longest path of each of the first `count` trials of a block. It may fill the rest
     * of `ticks` too. `slots` is scratch space of SM_SLOT_BYTES for each of the paths' slots. */
    void (*run)(const sm_trials *trials, int64_t block, int32_t count, void *slots,
                uint32_t ticks[SM_BLOCK_TRIALS]);
    /* sm_tally_add, compiled for the same instruction set. */
    void (*add)(sm_tally *tally, const uint32_t *ticks, int32_t count);
} sm_trial_kernel;

extern const sm_trial_kernel sm_trial_kernel_portable;
#if SM_X86_KERNELS
extern const sm_trial_kernel sm_trial_kernel_avx2, sm_trial_kernel_avx512;
#endif

/* The kernel named "avx512", "avx2" or "portable", or for NULL or "" the fastest. Refuses one that
 * this processor cannot run. */
sm_status sm_trial_kernel_choose(const char *name, const sm_trial_kernel **kernel, sm_error *error);

#endif
