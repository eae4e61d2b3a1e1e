/* Fusion: a product applies a bias, an activation and a sum or a gate to each tile of its result
 * where it lies, so an operator that does only that to a product's result need not be one. */
#ifndef SM_MAPPER_FUSION_H
#define SM_MAPPER_FUSION_H

#include "workload/graph.h"

/* Folds each such operator into the product just before it, which keeps its name, unless something
 * else needs the product's own result. Tensors keep their numbers. */
sm_status sm_fuse(sm_graph *graph, sm_error *error);

#endif
