/* Where a cluster is in a product's program, and the parts of that program. */
#ifndef SM_DATAFLOW_PRODUCT_CURSOR_H
#define SM_DATAFLOW_PRODUCT_CURSOR_H

#include "dataflow/issue.h"
#include "dataflow/product/shape.h"

enum {
    SM_RING_LEFT,
    SM_RING_RIGHT,
    SM_RING_TILE,
    SM_RING_BIAS,
    SM_RING_OTHER, /* the residual or the gate, and then the tile as it is stored */
    SM_RING_PARTIAL,
    SM_RING_SOURCE,  /* a patch, or a left chunk that has yet to be turned */
    SM_RING_WIDE,    /* a right chunk, widened */
    SM_PRODUCT_RINGS /* also the number of kinds of tag */
};

typedef struct {
    /* The chunk in hand: an index that counts the jobs of a tile, its channels, and its taps. */
    int64_t chunk;
    sm_range channels, taps;
    sm_view patch, right;

    /* The round in hand. `serial` counts the team's rounds, and `round` those of the matrix. */
    int64_t serial, round, matrix_index;
    sm_product_matrix matrix;
    sm_range rows, cols;
    sm_view tile;
    sm_chain east, south;

    /* The cluster's seat in its team. */
    bool seated;
    int32_t cluster;
    int64_t band, band_row, lane;
    sm_range own_channels;
    sm_product_shape shape;
    sm_place gathered; /* the input, with a row for each row of the result */
} sm_product_cursor;

/* Tells a transfer from the others that are under way between the same clusters. */
static inline uint64_t sm_product_tag(const sm_product_cursor *c, int64_t chunk, int32_t ring)
{
    const uint64_t chunks = (uint64_t)c->shape.share.depth * (uint64_t)c->shape.work.taps;
    return ((uint64_t)c->serial * chunks + (uint64_t)chunk) * SM_PRODUCT_RINGS + (uint64_t)ring;
}

/* chunk.c: brings in the operands of the chunk in hand, and adds their product to the tile. */
void sm_product_chunk(const sm_step *step, sm_product_cursor *c, sm_engine *engine);

/* tile.c: what comes before a tile's first chunk, and after its last. */
void sm_product_open_tile(const sm_step *step, sm_product_cursor *c, sm_engine *engine);
void sm_product_close_tile(const sm_step *step, const sm_product_cursor *c, sm_engine *engine);

#endif
