/* The grid of clusters. They are numbered row by row; row 0 is the north edge and column 0 the
 * west. */
#ifndef SM_NOC_GRID_H
#define SM_NOC_GRID_H

#include "config/settings.h"

typedef struct {
    int32_t rows, cols;
} sm_mesh;

static inline sm_mesh sm_mesh_of(const sm_settings *settings)
{
    return (sm_mesh){sm_mesh_rows(settings), sm_mesh_cols(settings)};
}

static inline int32_t sm_cluster_at(sm_mesh mesh, int64_t row, int64_t col)
{
    return (int32_t)(row * mesh.cols + col);
}

static inline int32_t sm_row_of(sm_mesh mesh, int32_t cluster)
{
    return cluster / mesh.cols;
}

static inline int32_t sm_col_of(sm_mesh mesh, int32_t cluster)
{
    return cluster % mesh.cols;
}

#endif
