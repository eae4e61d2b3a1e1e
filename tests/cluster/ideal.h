/* Settings that turn off every cost of the cluster but its units' own cycles. */
#ifndef SM_TESTS_CLUSTER_IDEAL_H
#define SM_TESTS_CLUSTER_IDEAL_H

#define IDEAL_CLUSTER                                                                              \
    "cluster.accelerator_ports=2|cluster.tcdm_contention=false|cluster.dma_row_costs=false|"       \
    "cluster.dma_program_cycles=0|cluster.credit_cycles=0|cluster.barrier_cycles=0|"               \
    "cluster.redmule.program_cycles=0|cluster.redmule.strides=true|software.transpose_cycles=0"

#endif
