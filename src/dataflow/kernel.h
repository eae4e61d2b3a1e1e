/* What the compute tasks of a schedule do. Views are listed in order. A task's row and col place
 * its first view in the operator's result or, in attention, among the queries and the keys. */
#ifndef SM_DATAFLOW_KERNEL_H
#define SM_DATAFLOW_KERNEL_H

typedef enum {
#define SM_KERNEL(name, word) SM_KERNEL_##name,
#include "dataflow/kernels.def"
#undef SM_KERNEL
    SM_KERNEL_COUNT
} sm_kernel;

/* In elements: a row's statistics are two FP32 numbers, and its factor is one. */
enum {
    SM_STATISTICS_COLS = 4,
    SM_FACTOR_COLS = 2
};

extern const char *const sm_kernel_names[SM_KERNEL_COUNT];

#endif
