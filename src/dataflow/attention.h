/* Attention, with scores that never leave the chip.
 *
 * A team takes a block of one head's queries. Teams form a chain along which that head's keys and
 * values pass, and the mesh holds as many chains as fit, each on a head of its own.
 *
 * In the paper's row-block form a team is a mesh row. Each cluster scores a share of the keys, the
 * row exchanges score tiles until each cluster holds whole rows, and each runs the softmax on its
 * rows and multiplies them by the values. In the fused form a team is one cluster, so there is
 * nothing to exchange, and several chains may split a head's keys and merge their results.
 *
 * Rows that are too long for the TCDM are worked in parts, with an online softmax. */
#ifndef SM_DATAFLOW_ATTENTION_H
#define SM_DATAFLOW_ATTENTION_H

#include "dataflow/step.h"

enum {
    SM_ATTENTION_FUSED,
    SM_ATTENTION_QUERIES, /* tokens in a team's block; each is a row for every head of a group */
    SM_ATTENTION_CHAIN,   /* teams in a chain */
    SM_ATTENTION_SPLIT,   /* chains that share out the keys of a head */
    SM_ATTENTION_KEYS,    /* in a part */
    SM_ATTENTION_CHUNK,   /* keys in a transfer */
    SM_ATTENTION_OVERLAP, /* the next scores are computed during the softmax */
    SM_ATTENTION_BUFFERS, /* for queries and for results */
    SM_ATTENTION_KNOBS
};

/* What follows from the knobs. */
typedef struct {
    int64_t lanes;   /* clusters in a team */
    int64_t crews;   /* sets of `split` chains, which work side by side */
    int64_t queries; /* the most that a team gets */
    int64_t passes;  /* that a crew makes over a head's keys, each for other queries */
    int64_t jobs;    /* passes of all heads and sequences */
    bool online;     /* rows come in parts, so statistics are kept */
} sm_attention_shape;

sm_attention_shape sm_attention_shape_of(const sm_step *step);

/* The queries of a pass, for all the teams of a chain. */
sm_range sm_attention_pass(const sm_step *step, const sm_attention_shape *shape, int64_t pass);

void sm_attention_program(const sm_step *step, sm_program *program);

#endif
