/* How tensors are laid out in DRAM. */
#ifndef SM_ENGINE_LAYOUT_H
#define SM_ENGINE_LAYOUT_H

#include "base/extent.h"
#include "engine/place.h"

/* Where the `bytes` of a rectangle of a window lie in DRAM. A tiled tensor has each strip of rows
 * in one piece, and in it each tile. In a row-major one a narrow row has its share of the scales
 * with it. */
sm_extent sm_place_extent(const sm_settings *settings, const sm_place *place, sm_range rows,
                          sm_range cols, int64_t bytes);

#endif
