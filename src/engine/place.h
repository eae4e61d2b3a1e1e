/* Where a tensor lives: in DRAM, or resident, that is spread in blocks over the TCDMs. */
#ifndef SM_ENGINE_PLACE_H
#define SM_ENGINE_PLACE_H

#include "base/range.h"
#include "noc/grid.h"
#include "workload/format.h"

/* A window of a tensor: its element (r, c) is the tensor's (row + r * row_step, col + c). */
typedef struct {
    int32_t tensor;
    bool resident; /* then row is 0 and row_step is 1 */
    int64_t row, col, row_step;
    int64_t rows, cols;       /* of the whole tensor, or of as much as is resident */
    int64_t address;          /* of the tensor in DRAM, or of its block in every TCDM */
    sm_element_format format; /* BF16 if it is resident */
    const int32_t *row_map;   /* NULL, or in DRAM the tensor's row for each row of the window */
} sm_place;

/* Columns are shared out in pairs where they can be, so that no pair of rotary features is cut. */
static inline int64_t sm_col_grain(int64_t cols)
{
    return cols % 2 == 0 ? 2 : 1;
}

static inline sm_range sm_col_share(int64_t cols, int64_t count, int64_t index)
{
    const int64_t grain = sm_col_grain(cols);
    const sm_range share = sm_share((sm_range){0, cols / grain}, count, index);
    return (sm_range){share.begin * grain, share.end * grain};
}

/* The rows of a block are as far apart as the widest block is wide. */
static inline int64_t sm_block_stride(int64_t cols, sm_mesh mesh)
{
    return sm_col_share(cols, mesh.cols, 0).end;
}

/* The room that a resident tensor takes in every TCDM. */
static inline int64_t sm_block_bytes(int64_t rows, int64_t cols, sm_mesh mesh)
{
    return sm_mul_sat(sm_ceil_div(rows, mesh.rows), sm_block_stride(cols, mesh) * SM_BF16_BYTES);
}

/* The part of a rectangle that one cluster holds. */
typedef struct {
    int32_t cluster;
    sm_range rows, cols;  /* in the window's coordinates */
    int64_t offset_bytes; /* of its first element in that cluster's TCDM */
} sm_holding;

/* The largest part of a rectangle of a resident window that starts at its first row and column
 * and that one cluster holds. */
sm_holding sm_place_holding(const sm_place *place, sm_mesh mesh, sm_range rows, sm_range cols);

#endif
