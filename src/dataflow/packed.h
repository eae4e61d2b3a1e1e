/* Chunks of narrow tensors. They stay packed in DRAM, on the network and in their first buffer: the
 * codes row by row, and then the scale and the zero point of each group that the chunk touches. */
#ifndef SM_DATAFLOW_PACKED_H
#define SM_DATAFLOW_PACKED_H

#include "engine/task.h"

/* A packed view has no stride, since its elements have no addresses. It moves only as a whole. */
static inline bool sm_view_is_packed(sm_view view)
{
    return view.stride == 0 && view.rows > 0;
}

/* The groups of so many rows or columns that a range of them touches. */
static inline sm_range sm_groups_touched(sm_range range, int64_t group)
{
    return (sm_range){range.begin / group, sm_ceil_div(range.end, group)};
}

/* The bytes of a rectangle of a window, narrow or not. */
int64_t sm_packed_bytes(const sm_place *place, sm_range rows, sm_range cols);

/* The bytes of a buffer that can take such a rectangle, wherever it starts. */
int64_t sm_packed_room(const sm_element_format *format, int64_t rows, int64_t cols);

/* As sm_engine_buffer, for that rectangle: a packed view if the window is narrow. */
sm_view sm_packed_buffer(sm_engine *engine, int32_t ring, const sm_place *place, sm_range rows,
                         sm_range cols);

/* Cycles of the cores to widen so many elements for the array; none if it does that itself. */
sm_cycles sm_widen_cycles(const sm_settings *settings, int64_t elements);

/* Widens a chunk in the operator's format, which starts at (row, col) of the window. */
void sm_issue_widen(sm_engine *engine, const sm_settings *settings, sm_view wide, sm_view packed,
                    const sm_place *place, int64_t row, int64_t col);

#endif
