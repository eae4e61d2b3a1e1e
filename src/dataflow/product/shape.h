/* How a product is laid over the mesh.
 *
 * The mesh is cut into equal teams. A team is `split` bands of `height` mesh rows, and `lanes` mesh
 * columns wide. Its bands share out the depth, a band's rows the result's rows, and its lanes the
 * result's columns. Every cluster cuts its share into tiles, and sums each chunk by chunk.
 *
 *                  right operand            Chunks of the left operand enter at the first lane and
 *                  v     v     v            pass east, and chunks of the right one enter at the top
 *     left  >  [ 0 ]-[ 1 ]-[ 2 ]  band 0    of each band and pass south: from neighbour to
 *           >  [ 3 ]-[ 4 ]-[ 5 ]            neighbour, or to all at once as a multicast. Band 0
 *           >  [ 6 ]-[ 7 ]-[ 8 ]  band 1    collects the sums of the others and finishes the tile.
 *           >  [ 9 ]-[10 ]-[11 ]
 *
 * A read gets hardly any of a link that carries writes the same way. So where loads have to pass
 * along a chain, to a team or band further in, the chain starts at its far end and runs back.
 *
 * An operator is a list of matrices: one, or one for each group, or one for each expert. In a round
 * every cluster of a team makes one tile of one matrix, and the rounds of all matrices are dealt to
 * the teams in turn. With one team of one band, this is the paper's systolic MatMul. */
#ifndef SM_DATAFLOW_PRODUCT_SHAPE_H
#define SM_DATAFLOW_PRODUCT_SHAPE_H

#include "dataflow/step.h"

enum {
    SM_PRODUCT_SPLIT,
    SM_PRODUCT_HEIGHT,
    SM_PRODUCT_LANES,
    SM_PRODUCT_SPREAD,     /* the right operand comes through the ports of the rows as well */
    SM_PRODUCT_MULTICAST,  /* SUMMA: chunks are multicast, and not passed along */
    SM_PRODUCT_REDUCE,     /* the routers sum the bands' tiles */
    SM_PRODUCT_TRANSPOSED, /* the array computes z' = w' x', so rows and columns swap paddings */
    SM_PRODUCT_ROWS,
    SM_PRODUCT_COLS,
    SM_PRODUCT_DEPTH,
    SM_PRODUCT_OVERLAP, /* units work at once, and the array adds the residual as its Y operand */
    SM_PRODUCT_BUFFERS, /* for result tiles */
    SM_PRODUCT_KNOBS
};

/* What becomes of the left operand between its transfer and the product. */
typedef enum {
    SM_LEFT_PLAIN,
    SM_LEFT_LOWERED,  /* a convolution: each cluster copies the windows out of a patch */
    SM_LEFT_DEPTHWISE /* each cluster has a patch of its own, which the cores convolve */
} sm_left_form;

/* What the knobs have no say in. */
typedef struct {
    sm_left_form form;
    int64_t matrices, used_matrices; /* with and without the experts that get no token */
    sm_gemm largest; /* of those matrices. Its depth counts one tap: a convolution's channels */
    int64_t taps;
    int64_t col_grain; /* lanes share out the columns so many at a time */
} sm_product_work;

/* What follows from the knobs. */
typedef struct {
    sm_product_work work;
    int64_t bands; /* the split, unless the last slice of an FFN is too shallow for it */
    int64_t height, lanes;
    int64_t teams_down, teams_across;
    bool westwards, northwards; /* the chains run that way, to keep out of the way of loads */
    sm_gemm share, tile;        /* the largest that a cluster has; depths count one tap */
    int64_t job_taps;           /* in one job of the array */
    bool keeps_right; /* all of a team's rounds have the same right chunk, which comes once */
    bool widens;      /* the cores widen the right operand */
    bool turns_left,
        turns_result;    /* the array needs them in the other order than they are stored */
    bool folded;         /* the tile starts as the residual */
    bool in_place;       /* the tile is part of the cluster's block of a resident result */
    bool residual_there; /* and that block already holds the residual */
} sm_product_shape;

/* One matrix of the list. */
typedef struct {
    sm_range rows, cols; /* of the result */
    int64_t in_col, weight_row, bias_row;
} sm_product_matrix;

sm_product_work sm_product_work_of(const sm_operator *op);
sm_product_shape sm_product_shape_of(const sm_step *step);
sm_product_matrix sm_product_matrix_of(const sm_step *step, const sm_product_work *work,
                                       int64_t index);

/* A lane's share of the columns of a matrix, counted from its first. */
static inline sm_range sm_product_lane(const sm_product_work *work, int64_t lanes, int64_t lane)
{
    const int64_t grain = work->col_grain;
    const int64_t cols = work->largest.cols;
    const sm_range grains = sm_share((sm_range){0, sm_ceil_div(cols, grain)}, lanes, lane);
    return (sm_range){sm_min(grains.begin * grain, cols), sm_min(grains.end * grain, cols)};
}

/* The most rows and columns of the input that a tile of that size takes in at a time. */
sm_dimensions sm_product_left(const sm_step *step, const sm_product_shape *shape, sm_gemm tile);

/* What the array needs for a chunk, or the cores if it is depthwise. Its depth counts all taps. */
sm_job sm_product_job(const sm_step *step, const sm_product_shape *shape, sm_gemm chunk);

/* The runs of adjacent elements that the DMA copies to lower such a chunk. */
sm_dimensions sm_product_runs(const sm_step *step, sm_gemm chunk, int64_t channels);

/* How the clusters that load each operand reach the memory. */
sm_heading sm_product_left_heading(const sm_product_shape *shape);
sm_heading sm_product_right_heading(const sm_product_shape *shape);

/* With SM_PRODUCT_SPREAD, the share of the right operand's loaders that use their row's port. */
double sm_product_spread_share(const sm_step *step, const sm_product_shape *shape);

/* program.c */
void sm_product_program(const sm_step *step, sm_program *program);

/* estimate.c */
sm_estimate sm_product_estimate(const sm_step *step);

#endif
