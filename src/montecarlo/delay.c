#include "montecarlo/delay.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_math.h>
#include <gsl/gsl_sf_gamma.h>
#include <math.h>
#include <stdbool.h>
#include <string.h>

#include "numerics/gsl.h"

enum {
    LINES_PER_OCTAVE = 1 << SM_OCTAVE_BITS,
    MAX_NEWTON_STEPS = 100
};

/* A walk from the median of a gamma distribution of scale 1 into one of its tails. */
typedef struct {
    double shape, log_gamma;
    bool upper;
    double log_x; /* the last quantile found, from which the next search starts */
} tail_walk;

/* The point beyond which the tail has the given probability, or NaN. GSL's own gamma quantile
 * gives up on small shapes. The log of either tail is concave in log x, so Newton's method on it
 * converges from anywhere. */
static double tail_quantile(tail_walk *walk, double probability)
{
    if (walk->shape == 1) {
        return walk->upper ? gsl_cdf_exponential_Qinv(probability, 1)
                           : gsl_cdf_exponential_Pinv(probability, 1);
    }
    for (int32_t i = 0; i < MAX_NEWTON_STEPS; i++) {
        const double x = exp(walk->log_x);
        const double tail =
            walk->upper ? gsl_sf_gamma_inc_Q(walk->shape, x) : gsl_sf_gamma_inc_P(walk->shape, x);
        const double density = exp(walk->shape * walk->log_x - x - walk->log_gamma);
        const double step = log(tail / probability) * tail / density;
        walk->log_x += walk->upper ? step : -step;
        if (fabs(step) < 1e-8) {
            return exp(walk->log_x);
        }
    }
    return NAN;
}

/* The line through the quantiles at the two Gauss points of a range of probabilities has the
 * right mean over that range, which a chord would not. Rounding to whole ticks also drops the last
 * bits of exp and log, which differ between processors. */
static bool fit_line(tail_walk *walk, double low, double width, sm_delay_line *line)
{
    const double ticks = SM_MEAN_TICKS / walk->shape;
    const double offset = 0.5 / sqrt(3);
    const double right = ticks * tail_quantile(walk, low + (0.5 + offset) * width);
    const double left = ticks * tail_quantile(walk, low + (0.5 - offset) * width);
    if (!isfinite(left + right)) {
        return false;
    }
    const double rise = round((right - left) / (2 * offset));
    const double mean_position = 0.5 - 0.5 / (1 << SM_POSITION_BITS);
    const double start = round((left + right) / 2 - rise * mean_position);
    *line = (sm_delay_line){.start_ticks = (int32_t)fmax(start, 0), .rise_ticks = (int32_t)rise};
    return true;
}

/* The probability's exponent and fraction as a float choose the line and the position. */
uint32_t sm_delay_quantile(const sm_delay_table *table, uint32_t word)
{
    enum {
        LINE_SHIFT = FLT_MANT_DIG - 1 - SM_OCTAVE_BITS,
        POSITIONS = 1 << SM_POSITION_BITS
    };
    /* Clearing a bit far below the leading one keeps the rounding from carrying upwards. */
    const uint32_t odd = word >> 1 | 1;
    const uint32_t place = sm_float_bits((float)(int32_t)(odd & ~(odd >> 20))) - sm_float_bits(1);
    const int32_t position = (int32_t)(place >> (LINE_SHIFT - SM_POSITION_BITS) & (POSITIONS - 1));
    const sm_delay_line line = table->lines[place >> LINE_SHIFT << 1 | (word & 1)];
    return (uint32_t)(line.start_ticks +
                      ((line.rise_ticks * position + POSITIONS / 2) >> SM_POSITION_BITS));
}

uint32_t sm_cell_word(uint32_t cell, uint32_t more)
{
    const uint32_t half_bit = cell < 4 ? 1 : 1U << (30 - __builtin_clz(cell));
    const uint32_t tail = cell < 2 ? 0 : half_bit | (cell & (half_bit - 1));
    return (tail << SM_CELL_BITS | more) << 1 | ((cell & half_bit) != 0);
}

/* The cubic of least squares through the middles of the cells from `first` up to `end`, which keeps
 * their mean. With t = cell / h - c from -1 to 1, the polynomials 1, t, t^2 - a and t^3 - b t are
 * orthogonal over them. Plain arithmetic gives the same bits on any processor. */
static void fit_cubic(const sm_delay_table *table, uint32_t first, uint32_t end,
                      double terms[SM_CUBIC_TERMS])
{
    const double h = (end - first) / 2.0;
    const double c = (first + end - 1) / 2.0 / h;
    double moments[2 * SM_CUBIC_TERMS - 1] = {0}; /* the sums of the powers of t */
    double sums[SM_CUBIC_TERMS] = {0};            /* and of the delay times each */
    for (uint32_t cell = first; cell < end; cell++) {
        const double ticks = sm_delay_quantile(table, sm_cell_word(cell, 1U << (SM_CELL_BITS - 1)));
        const double t = cell / h - c;
        double power = 1;
        for (int32_t i = 0; i < 2 * SM_CUBIC_TERMS - 1; i++, power *= t) {
            moments[i] += power;
            sums[i % SM_CUBIC_TERMS] += i < SM_CUBIC_TERMS ? ticks * power : 0;
        }
    }
    const double a = moments[2] / moments[0];
    const double b = moments[4] / moments[2];
    const double t3 = (sums[3] - b * sums[1]) / (moments[6] - b * moments[4]);
    const double t2 = (sums[2] - a * sums[0]) / (moments[4] - a * moments[2]);
    const double t1 = sums[1] / moments[2] - b * t3;
    const double t0 = sums[0] / moments[0] - a * t2;
    /* Where it would dip below 0, as in the lower half of a small shape, it is flattened. */
    const double mean = sums[0] / moments[0];
    double least = 0;
    for (uint32_t cell = first; cell < end; cell++) {
        const double t = cell / h - c;
        const double value = t0 + t * (t1 + t * (t2 + t * t3));
        least = value < least ? value : least; /* GCC 12 for arm64 crashes on fmin here */
    }
    const double kept = least < 0 ? mean / (mean - least) : 1;
    terms[0] = mean + kept * (t0 - mean - c * (t1 - c * (t2 - c * t3)));
    terms[1] = kept * (t1 - c * (2 * t2 - 3 * c * t3)) / h;
    terms[2] = kept * (t2 - 3 * c * t3) / (h * h);
    terms[3] = kept * t3 / (h * h * h);
}

static void fill_cells(sm_delay_table *table)
{
    memset(table->cubics, 0, sizeof table->cubics);
    for (uint32_t cell = SM_END_CELLS, end = 0; cell < 1U << SM_CELL_BITS; cell = end) {
        double terms[SM_CUBIC_TERMS];
        end = cell + (1U << (30 - __builtin_clz(cell)));
        fit_cubic(table, cell, end, terms);
        for (int32_t term = 0; term < SM_CUBIC_TERMS; term++) {
            table->cubics[term][sm_cubic_of(cell)] = (float)terms[term];
            table->common_cubics[term][sm_cubic_of(cell) % (SM_CUBICS / 2)] = (float)terms[term];
        }
    }
    for (uint32_t cell = 0; cell < 1U << SM_CELL_BITS; cell++) {
        const uint32_t cubic = sm_cubic_of(cell);
        float ticks = table->cubics[SM_CUBIC_TERMS - 1][cubic];
        for (int32_t term = SM_CUBIC_TERMS - 2; term >= 0; term--) {
            ticks = fmaf(ticks, (float)cell, table->cubics[term][cubic]);
        }
        table->cells[cell] = (uint32_t)lrintf(ticks);
    }
}

sm_status sm_delay_table_init(sm_delay_table *table, double shape, sm_error *error)
{
    sm_gsl_never_abort();
    for (int32_t half = 0; half < 2; half++) {
        tail_walk walk = {shape, gsl_sf_lngamma(shape), half == 1, log(shape)};
        for (int32_t i = SM_DELAY_OCTAVES * LINES_PER_OCTAVE - 1; i >= 0; i--) {
            const double width = ldexp(1, i / LINES_PER_OCTAVE - 32 - SM_OCTAVE_BITS);
            const double low = (LINES_PER_OCTAVE + i % LINES_PER_OCTAVE) * width;
            if (!fit_line(&walk, low, width, &table->lines[2 * i + half])) {
                return SM_FAIL(error, "found no quantiles for a gamma shape of %g", shape);
            }
        }
    }
    fill_cells(table);
    return SM_OK;
}

/* There are at most 2^hops paths. With scale s, Chernoff's bound at 3 / (4 s) says that one of
 * them exceeds x with a probability below 4^(shape hops) exp(-3 x / (4 s)). */
double sm_delay_path_bound(double shape, int32_t hops)
{
    return 4.0 / 3 * SM_MEAN_TICKS / shape * M_LN2 * (hops * (1 + 2 * shape) + 60);
}
