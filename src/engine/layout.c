#include "engine/layout.h"

sm_extent sm_place_extent(const sm_settings *settings, const sm_place *place, sm_range rows,
                          sm_range cols, int64_t bytes)
{
    const int64_t above = (place->row + rows.begin * place->row_step) * place->cols;
    const int64_t left = place->col + cols.begin;
    const int64_t bits = place->format.bits;
    const bool whole_rows = sm_size(cols) == place->cols && place->row_step == 1;
    if (settings->dram_layout == SM_LAYOUT_TILED || whole_rows || sm_size(rows) == 1) {
        return (sm_extent){.address = place->address + (above + sm_size(rows) * left) / 8 * bits,
                           .bytes = bytes};
    }
    const int64_t row_bytes = sm_ceil_div(bytes, sm_size(rows));
    const int64_t before = above + left;
    return (sm_extent){.address = place->address + before / 8 * bits + before % 8 * bits / 8,
                       .bytes = row_bytes * sm_size(rows),
                       .row_bytes = row_bytes,
                       .stride_bytes = sm_ceil_div(place->row_step * place->cols * bits, 8)};
}
