/* What the files of the direct computation share. Each fills in one row of a result, from zeros. */
#ifndef SM_CHECK_DIRECT_PARTS_H
#define SM_CHECK_DIRECT_PARTS_H

#include "check/direct.h"

static inline float *sm_direct_row(const sm_direct *direct, const sm_operator *op, sm_slot slot,
                                   int64_t row)
{
    const sm_operand *operand = &op->operands[slot];
    return direct->tensors[operand->tensor] +
           (operand->row + row * operand->row_step) * direct->graph->tensors[operand->tensor].cols +
           operand->col;
}

static inline void sm_add_scaled(double *restrict sums, double scale, const float *restrict values,
                                 int64_t count)
{
    for (int64_t i = 0; i < count; i++) {
        sums[i] += scale * values[i];
    }
}

/* direct_product.c */
void sm_direct_product(const sm_direct *direct, const sm_operator *op, int64_t row, double *values);

/* direct_product.c: each changes a row of a result, if the operator asks for it. */
void sm_direct_rotate(const sm_operator *op, int64_t row, double *values);
void sm_direct_combine(const sm_direct *direct, const sm_operator *op, int64_t row, double *values);

/* direct_rows.c */
void sm_direct_rows(const sm_direct *direct, const sm_operator *op, int64_t row, double *values);
void sm_direct_attention(const sm_direct *direct, const sm_operator *op, int64_t row,
                         double *values);

/* direct_rows.c: applies the operator's function to a row. */
void sm_direct_function(const sm_direct *direct, const sm_operator *op, double *values);

#endif
