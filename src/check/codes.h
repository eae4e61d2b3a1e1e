/* Narrow tensors as real codes, scales and zero points. */
#ifndef SM_CHECK_CODES_H
#define SM_CHECK_CODES_H

#include "base/range.h"
#include "check/matrix.h"
#include "workload/format.h"

/* A group's scale and zero point, as their bits. */
typedef struct {
    uint32_t scale, zero;
} sm_scaling;

typedef struct {
    sm_element_format format;
    int64_t rows, cols;
    uint16_t *codes; /* NULL if the tensor is not narrow */
    sm_scaling *groups;
} sm_codes;

/* All codes start as 0. Returns false if memory ran out. Free them whatever happens. */
bool sm_codes_init(sm_codes *codes, const sm_element_format *format, int64_t rows, int64_t cols);
void sm_codes_free(sm_codes *codes);

static inline sm_scaling *sm_scaling_at(const sm_codes *codes, int64_t row, int64_t col)
{
    const sm_element_format *format = &codes->format;
    return &codes->groups[row / format->group_rows * sm_ceil_div(codes->cols, format->group_cols) +
                          col / format->group_cols];
}

/* What a code stands for in a group. */
float sm_code_value(const sm_element_format *format, sm_scaling scaling, uint32_t code);

static inline float sm_codes_value(const sm_codes *codes, int64_t row, int64_t col)
{
    return sm_code_value(&codes->format, *sm_scaling_at(codes, row, col),
                         codes->codes[row * codes->cols + col]);
}

/* Gives the rectangle at (row, col) the codes that are nearest to `values`. Each group that it
 * touches is scaled anew, to fit the part of the rectangle that lies in it. */
void sm_codes_set(const sm_codes *codes, int64_t row, int64_t col, sm_matrix values);

/* Writes a rectangle as dataflow/packed.h lays it out, and never more than `room_bytes`. */
void sm_codes_pack(const sm_codes *codes, sm_range rows, sm_range cols, uint8_t *bytes,
                   int64_t room_bytes);

/* One element of such a packed rectangle, counted from its first row and column. */
sm_bf16 sm_codes_unpack(const sm_element_format *format, sm_range rows, sm_range cols,
                        const uint8_t *bytes, int64_t row, int64_t col);

#endif
