/* What the Monte Carlo's tests share. */
#ifndef SM_TESTS_MONTECARLO_SUPPORT_H
#define SM_TESTS_MONTECARLO_SUPPORT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/arith.h"
#include "montecarlo/kernel.h"

#define assert_near(value, expected, tolerance)                                                    \
    check_near(value, expected, tolerance, #value, __LINE__)
void check_near(double value, double expected, double tolerance, const char *text, int line);

/* Default settings on a mesh. A shape of 0 is uniform, 1 exponential, and any other gamma. */
sm_settings experiment(int64_t rows, int64_t cols, int64_t trials, double shape);

sm_delay_summary summary_of(const sm_settings *settings, double threshold, int32_t threads);

/* What a kernel runs on. It may point to `table`. Free its paths. */
sm_trials trials_of(const sm_settings *settings, sm_delay_table *table);

/* Each trial's longest path, straight from a kernel, from a block on. Free the result. */
uint32_t *ticks_of(const sm_settings *settings, const sm_trial_kernel *kernel, int64_t first_block);

/* The same in cycles, from the first block, on the fastest kernel. */
double *delays_of(const sm_settings *settings);

static inline uint32_t draw(const sm_delay_table *table, uint32_t word)
{
    return sm_delay_quantile(table, word);
}

#endif
