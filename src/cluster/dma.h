/* Timing of the cluster's DMA, which is an iDMA. */
#ifndef SM_CLUSTER_DMA_H
#define SM_CLUSTER_DMA_H

#include "base/extent.h"
#include "config/settings.h"

typedef struct {
    int64_t copy_bytes; /* in a beat of a copy within the TCDM */
    int64_t port_bytes; /* in a TCDM access for the network: that, or a flit if it is wider */
    int64_t bursts;     /* reads in flight */
    bool row_costs;
    sm_cycles program_cycles; /* for each transfer; a cluster programs one at a time */
    sm_cycles credit_cycles;  /* to tell a sender of room, less the way there; 0 if that is free */
} sm_dma;

/* What a transfer takes at one width of beat. */
typedef struct {
    int64_t rows, beats;
} sm_dma_work;

sm_dma sm_dma_of(const sm_settings *settings);

/* Both extents hold the same bytes. If either is in rows, so is the transfer, and a row takes every
 * word that it touches on the worse of its two sides. Without row costs it is one packed run. */
sm_dma_work sm_dma_work_of(const sm_dma *dma, int64_t word_bytes, sm_extent from, sm_extent to);

/* From the launch to the last response, with memories that answer after so many cycles. */
sm_cycles sm_dma_cycles(const sm_dma *dma, sm_dma_work work, sm_cycles read_cycles,
                        sm_cycles write_cycles);

/* For estimates: a copy of aligned rows within the TCDM on an idle cluster, programming included.
 */
sm_cycles sm_dma_copy_cycles(const sm_dma *dma, int64_t rows, int64_t row_bytes);

#endif
