#include "engine/layout.h"

sm_extent sm_place_extent(const sm_settings *settings, const sm_place *place, sm_range rows,
                          sm_range cols, int64_t bytes)
{
    (void)settings;
    const int64_t above = place->row + rows.begin * place->row_step;
    const int64_t before = above * place->cols + sm_size(rows) * (place->col + cols.begin);
    return (sm_extent){.address = place->address + before / 8 * place->format.bits, .bytes = bytes};
}
