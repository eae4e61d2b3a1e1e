/* How the elements of a tensor are stored. The units work in BF16, so anything else is widened
 * first. */
#ifndef SM_WORKLOAD_FORMAT_H
#define SM_WORKLOAD_FORMAT_H

#include "base/arith.h"
#include "config/choices_workload.h"

enum {
    SM_BF16_BITS = 16,
    SM_BF16_BYTES = 2
};

/* Narrow elements come in groups, each with a scale and perhaps a zero point: a value is
 * scale * (code - zero). A group ends where its matrix does. With no scale_bits the scale is 1. */
typedef struct {
    int32_t bits;
    sm_code code;
    int32_t scale_bits, zero_bits;  /* of a group */
    int64_t group_rows, group_cols; /* at least 1 each */
} sm_element_format;

static inline sm_element_format sm_bf16_format(void)
{
    return (sm_element_format){.bits = SM_BF16_BITS, .group_rows = 1, .group_cols = 1};
}

static inline bool sm_format_is_narrow(const sm_element_format *format)
{
    return format->bits > 0 && format->bits < SM_BF16_BITS;
}

/* The bytes of a rectangle that starts at the corner of a group. They stick at INT64_MAX. */
static inline int64_t sm_format_bytes(const sm_element_format *format, int64_t rows, int64_t cols)
{
    const int64_t groups =
        sm_mul_sat(sm_ceil_div(rows, format->group_rows), sm_ceil_div(cols, format->group_cols));
    const int64_t bits = sm_add_sat(sm_mul_sat(sm_mul_sat(rows, cols), format->bits),
                                    sm_mul_sat(groups, format->scale_bits + format->zero_bits));
    return bits == INT64_MAX ? INT64_MAX : sm_ceil_div(bits, 8);
}

#endif
