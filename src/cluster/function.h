/* What a function costs on SoftEx and on the cores. */
#ifndef SM_CLUSTER_FUNCTION_H
#define SM_CLUSTER_FUNCTION_H

#include "cluster/cluster.h"

/* The cycles of a function on each of the two units that it may use. */
typedef struct {
    sm_cycles softex_cycles, cores_cycles;
} sm_function_cost;

sm_function_cost sm_function_cycles(const sm_settings *settings, sm_function function, int64_t rows,
                                    int64_t cols, sm_sweep sweep);

#endif
