/* A view of BF16 elements in a TCDM, as the kernels see it. */
#ifndef SM_CHECK_MATRIX_H
#define SM_CHECK_MATRIX_H

#include <string.h>

#include <softmesh/numerics.h>

typedef struct {
    sm_bf16 *data;
    int64_t rows, cols, stride;
} sm_matrix;

static inline sm_bf16 *sm_matrix_row(sm_matrix m, int64_t row)
{
    return m.data + row * m.stride;
}

/* The FP32 number `index` of a row of statistics or factors. */
static inline float sm_matrix_float(sm_matrix m, int64_t row, int64_t index)
{
    float value = 0;
    memcpy(&value, sm_matrix_row(m, row) + 2 * index, sizeof value);
    return value;
}

static inline void sm_matrix_set_float(sm_matrix m, int64_t row, int64_t index, float value)
{
    memcpy(sm_matrix_row(m, row) + 2 * index, &value, sizeof value);
}

#endif
