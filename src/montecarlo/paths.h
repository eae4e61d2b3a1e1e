/* The path graph of a network: the shortest ways from the first cluster to the one that is farthest
 * from it. igraph orders it, and it is flattened into a list of steps that finds its longest path
 * in one pass. */
#ifndef SM_MONTECARLO_PATHS_H
#define SM_MONTECARLO_PATHS_H

#include <stdint.h>

#include "config/settings.h"

/* A node's distance is the larger, over its one or two incoming edges, of the distance at the
 * edge's start plus the edge's delay. Distances live in slots, which are reused once a node's
 * successors are done, so that a large mesh stays in the cache. */
typedef struct {
    int32_t node; /* on a whole mesh, row * cols + col */
    int32_t edges;
    int32_t from_slot[2]; /* of two edges, the one from the north is first */
    int32_t slot;
} sm_path_step;

/* The first cluster has no step and starts in slot 0. The last step is the farthest cluster. */
typedef struct {
    sm_path_step *steps;
    int32_t step_count;
    int32_t slot_count;
    int32_t hops; /* edges on every path */
} sm_paths;

/* The paths of the settings' network. They go round removed links, and on a torus take one way
 * round each ring. Safe on any thread. Free the paths whatever happens. */
sm_status sm_paths_of(sm_paths *paths, const sm_settings *settings, sm_error *error);

/* The same for a whole mesh, in which they all go east and south. */
sm_status sm_paths_init(sm_paths *paths, int32_t rows, int32_t cols, sm_error *error);
void sm_paths_free(sm_paths *paths);

#endif
