/* Where a cluster's cycles go. Each cycle belongs to exactly one part. */
#ifndef SM_CLUSTER_PART_H
#define SM_CLUSTER_PART_H

typedef enum {
    SM_PART_MATMUL,  /* the engine counts all of the array's time here ... */
    SM_PART_PADDING, /* ... and a result moves what was not useful work to here */
    SM_PART_SOFTMAX,
    SM_PART_GELU,
    SM_PART_CORES,
    SM_PART_FILL,
    SM_PART_NETWORK,
    SM_PART_DRAM,
    SM_PART_CONFLICTS, /* added by the Monte Carlo, never by the engine */
    SM_PART_IDLE,
    SM_PART_COUNT
} sm_part;

#endif
