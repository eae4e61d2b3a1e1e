/* The delay on one hop, as a whole number of ticks, from random bits.
 *
 * Every delay takes 16 random bits. A uniform one is those bits as they are, and stands for the
 * middle of its tick. For the other distributions the bits pick one of 2^16 equally likely cells of
 * the quantile function. A few cells at its two ends are too wide for one value, and take 16 bits
 * more. */
#ifndef SM_MONTECARLO_DELAY_H
#define SM_MONTECARLO_DELAY_H

#include <float.h>
#include <stdint.h>

#include "base/error.h"
#include "numerics/bf16.h"

enum {
    SM_MEAN_TICKS = 32768, /* the mean delay of a hop, whatever the distribution */
    SM_DELAY_OCTAVES = 31,
    SM_OCTAVE_BITS = 4,   /* choose the line within an octave */
    SM_POSITION_BITS = 12 /* choose the point on the line */
};

enum {
    SM_CELL_BITS = 16,
    SM_END_CELLS = 16, /* those below this take more bits */
    SM_COMMON_CELL = 1 << SM_CELL_BITS / 2,
    SM_CUBIC_TERMS = 4,
    SM_CUBICS = 2 * SM_CELL_BITS,
    SM_CUBIC_SHIFT = FLT_MANT_DIG - 2
};

typedef struct {
    int32_t start_ticks, rise_ticks;
} sm_delay_line;

typedef struct {
    /* The quantile function as straight lines, by rising probability of the tail, for the lower and
     * the upper half of the distribution in turn. Each doubling of that probability, from 2^-32 to
     * a half, has the same number of lines. */
    sm_delay_line lines[2 * SM_DELAY_OCTAVES << SM_OCTAVE_BITS];
    /* The bit below a cell's leading one chooses the half, and the others are the probability of
     * the tail. The cells of each doubling of that lie on a cubic in the cell's number, which is
     * fitted to the lines. They are at sm_cubic_of, with the constant term first. */
    _Alignas(64) float cubics[SM_CUBIC_TERMS][SM_CUBICS];
    /* Those from SM_COMMON_CELL on, at the same place modulo their number. */
    float common_cubics[SM_CUBIC_TERMS][SM_CUBICS / 2];
    /* The cubics' values, by fused multiply-adds in single precision, and rounded. */
    uint32_t cells[1 << SM_CELL_BITS];
} sm_delay_table;

/* The bits of the cell's number as a float that tell the doubling and the half. */
static inline uint32_t sm_cubic_of(uint32_t cell)
{
    return (sm_float_bits((float)cell) >> SM_CUBIC_SHIFT) % SM_CUBICS;
}

/* The gamma distribution with a shape of 0.1 to 100. Shape 1 is the exponential distribution. */
sm_status sm_delay_table_init(sm_delay_table *table, double shape, sm_error *error);

/* A length, in ticks, that the longest path of `hops` such delays exceeds with a probability
 * below 2^-60. */
double sm_delay_path_bound(double shape, int32_t hops);

/* The quantile function itself. A word's lowest bit chooses the half, and the others are the
 * probability of the tail. */
uint32_t sm_delay_quantile(const sm_delay_table *table, uint32_t word);

/* The word for a place in a cell, which the 16 bits `more` give. */
uint32_t sm_cell_word(uint32_t cell, uint32_t more);

/* The delay of a cell. Only one at an end uses `more`. */
static inline uint32_t sm_delay_of(const sm_delay_table *table, uint32_t cell, uint32_t more)
{
    return cell >= SM_END_CELLS ? table->cells[cell]
                                : sm_delay_quantile(table, sm_cell_word(cell, more));
}

#endif
