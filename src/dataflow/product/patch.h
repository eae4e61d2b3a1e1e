/* The patch of a convolution's tile: the input's pixels that its windows cover, each held once.
 *
 *     . . . . . . # # # # # #      A tile is consecutive pixels of the result (o). Its patch is the
 *     # # # . . . # o o o o o      runs of consecutive pixels of the input that they read (# and
 *     o o # . . . # # # # # #      o), one after the other.
 *     # # # . . . . . . . . .
 */
#ifndef SM_DATAFLOW_PRODUCT_PATCH_H
#define SM_DATAFLOW_PRODUCT_PATCH_H

#include "base/range.h"
#include "workload/window.h"

/* Walks through the runs of a patch. Set the first two members, and the rest to 0. */
typedef struct {
    const sm_window *window;
    sm_range tile;  /* rows of the result */
    sm_range run;   /* rows of the input */
    int64_t offset; /* the rows of the patch before that run, and after the last one all of them */
    int64_t reads;  /* done so far: each line of the input has two */
} sm_patch_walk;

/* Moves on to the next run, and returns false if there is none. No two runs touch. */
bool sm_patch_next(sm_patch_walk *walk);

/* The rows of a tile's patch; 0 if its windows lie wholly in the padding. */
int64_t sm_patch_rows(const sm_window *window, sm_range tile);

/* At least that, for any tile of so many rows. */
int64_t sm_patch_most_rows(const sm_window *window, int64_t tile_rows);

#endif
