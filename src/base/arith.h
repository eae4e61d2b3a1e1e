/* Integer helpers, and the type of simulated time. */
#ifndef SM_BASE_ARITH_H
#define SM_BASE_ARITH_H

#include <stdbool.h>
#include <stdint.h>

typedef int64_t sm_cycles;

/* Later than any event. */
#define SM_NEVER INT64_MAX

#define SM_COUNT(array) (sizeof(array) / sizeof((array)[0]))

static inline int64_t sm_min(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static inline int64_t sm_max(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

/* As a / b and a % b for b > 0, in 32 bits where those suffice: a 64-bit division is slow. */
static inline int64_t sm_div(int64_t a, int64_t b)
{
    return (uint64_t)(a | b) >> 32 == 0 ? (uint32_t)a / (uint32_t)b : a / b;
}

static inline int64_t sm_mod(int64_t a, int64_t b)
{
    return a - sm_div(a, b) * b;
}

/* For a >= 0 and b > 0. */
static inline int64_t sm_ceil_div(int64_t a, int64_t b)
{
    if ((b & (b - 1)) == 0) { /* as most widths are */
        return (a >> __builtin_ctzll((uint64_t)b)) + ((a & (b - 1)) != 0);
    }
    return sm_div(a, b) + (sm_mod(a, b) != 0);
}

static inline int64_t sm_round_up(int64_t a, int64_t multiple)
{
    return sm_ceil_div(a, multiple) * multiple;
}

/* The greatest common divisor of two counts. */
static inline int64_t sm_gcd(int64_t a, int64_t b)
{
    while (b != 0) {
        const int64_t rest = sm_mod(a, b);
        a = b;
        b = rest;
    }
    return a;
}

/* Sum and product of counts (never negative) that stick at INT64_MAX instead of overflowing, so
 * that one comparison checks a whole expression. */
static inline int64_t sm_add_sat(int64_t a, int64_t b)
{
    int64_t sum = 0;
    return __builtin_add_overflow(a, b, &sum) ? INT64_MAX : sum;
}

static inline int64_t sm_mul_sat(int64_t a, int64_t b)
{
    int64_t product = 0;
    return __builtin_mul_overflow(a, b, &product) ? INT64_MAX : product;
}

#endif
