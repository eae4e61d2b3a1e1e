#include "engine/place.h"

sm_holding sm_place_holding(const sm_place *place, sm_mesh mesh, sm_range rows, sm_range cols)
{
    const int64_t col = place->col + cols.begin;
    const int64_t grain = sm_col_grain(place->cols);
    const int64_t mesh_row = sm_share_of(place->rows, mesh.rows, rows.begin);
    const int64_t mesh_col = sm_share_of(place->cols / grain, mesh.cols, col / grain);
    const sm_range block_rows = sm_share((sm_range){0, place->rows}, mesh.rows, mesh_row);
    const sm_range block_cols = sm_col_share(place->cols, mesh.cols, mesh_col);
    return (sm_holding){.cluster = sm_cluster_at(mesh, mesh_row, mesh_col),
                        .rows = {rows.begin, sm_min(rows.end, block_rows.end)},
                        .cols = {cols.begin, sm_min(cols.end, block_cols.end - place->col)},
                        .offset_bytes = place->address +
                                        SM_BF16_BYTES * ((rows.begin - block_rows.begin) *
                                                             sm_block_stride(place->cols, mesh) +
                                                         col - block_cols.begin)};
}
