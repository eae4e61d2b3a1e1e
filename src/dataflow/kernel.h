/* What the compute tasks of a schedule do. Views are listed in order. A task's row and col place
 * its first view in the operator's result or, in attention, among the queries and the keys. */
#ifndef SM_DATAFLOW_KERNEL_H
#define SM_DATAFLOW_KERNEL_H

typedef enum {
    SM_KERNEL_MATMUL,     /* z, x, w: z = x w */
    SM_KERNEL_MATMUL_ADD, /* z, x, w: z += x w */
    SM_KERNEL_SCORES,     /* s, q, k: s = q k' / sqrt(width) */
    SM_KERNEL_ADD,        /* z, y: z += y, where y may be one row for all */
    SM_KERNEL_MULTIPLY,   /* z, y */
    SM_KERNEL_ROTARY,     /* z */
    SM_KERNEL_SUM_EXP,    /* z: SoftEx's part of a GELU, whose value the next task applies */
    SM_KERNEL_FUNCTION,   /* z, gains: the operator's function, on whole rows if it needs them */
    SM_KERNEL_GATHER,     /* z, -, statistics: takes in a part of each row */
    SM_KERNEL_APPLY,      /* z, gains, statistics: the function, on a part of each row */
    SM_KERNEL_SOFTMAX,    /* s, factors, statistics: of masked scores, in the first part ... */
    SM_KERNEL_SOFTMAX_ON, /* ... and in a later one; factors make earlier results agree with it */
    SM_KERNEL_RESCALE,    /* z, factors */
    SM_KERNEL_CLEAR,      /* z, statistics: the attention to no key at all */
    SM_KERNEL_MERGE,      /* z, statistics, and both again for other keys */
    SM_KERNEL_COUNT
} sm_kernel;

/* In elements: a row's statistics are two FP32 numbers, and its factor is one. */
enum {
    SM_STATISTICS_COLS = 4,
    SM_FACTOR_COLS = 2
};

extern const char *const sm_kernel_names[SM_KERNEL_COUNT];

#endif
