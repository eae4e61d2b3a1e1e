#include "dataflow/packed.h"

#include "dataflow/kernel.h"

static int64_t bytes_of(const sm_element_format *format, int64_t elements, int64_t groups)
{
    return sm_ceil_div(sm_add_sat(sm_mul_sat(elements, format->bits),
                                  sm_mul_sat(groups, format->scale_bits + format->zero_bits)),
                       8);
}

static int64_t group_count(int64_t origin, sm_range range, int64_t group)
{
    return sm_size(sm_groups_touched((sm_range){origin + range.begin, origin + range.end}, group));
}

int64_t sm_packed_bytes(const sm_place *place, sm_range rows, sm_range cols)
{
    const sm_element_format *format = &place->format;
    const int64_t elements = sm_size(rows) * sm_size(cols);
    if (!sm_format_is_narrow(format)) {
        return elements * SM_BF16_BYTES;
    }
    return bytes_of(format, elements,
                    group_count(place->row, rows, format->group_rows) *
                        group_count(place->col, cols, format->group_cols));
}

int64_t sm_packed_room(const sm_element_format *format, int64_t rows, int64_t cols)
{
    if (!sm_format_is_narrow(format) || rows == 0 || cols == 0) {
        return sm_mul_sat(sm_mul_sat(rows, cols), SM_BF16_BYTES);
    }
    const int64_t groups = sm_mul_sat(sm_ceil_div(rows - 1, format->group_rows) + 1,
                                      sm_ceil_div(cols - 1, format->group_cols) + 1);
    return sm_round_up(bytes_of(format, sm_mul_sat(rows, cols), groups), SM_BF16_BYTES);
}

sm_view sm_packed_buffer(sm_engine *engine, int32_t ring, const sm_place *place, sm_range rows,
                         sm_range cols)
{
    sm_view view = sm_engine_packed_buffer(engine, ring, sm_size(rows), sm_size(cols),
                                           sm_packed_bytes(place, rows, cols));
    view.stride = sm_format_is_narrow(&place->format) ? 0 : view.stride;
    return view;
}

sm_cycles sm_widen_cycles(const sm_settings *settings, int64_t elements)
{
    return settings->redmule_dequantises
               ? 0
               : sm_cores_cycles(settings, settings->dequantise_cycles, elements);
}

void sm_issue_widen(sm_engine *engine, const sm_settings *settings, sm_view wide, sm_view packed,
                    const sm_place *place, int64_t row, int64_t col)
{
    const sm_task task = {
        .unit = SM_UNIT_CORES,
        .part = SM_PART_CORES,
        .kernel = SM_KERNEL_WIDEN,
        .cycles = sm_widen_cycles(settings, sm_view_elements(wide)),
        .row = place->row + row,
        .col = place->col + col,
        .views = {sm_view_for(wide, SM_ACCESS_WRITE), sm_view_for(packed, SM_ACCESS_READ)}};
    sm_engine_issue(engine, &task);
}
