/* Attention, with scores that never leave the chip.
 *
 *                    chain 0                        chain 1
 *     first half of the keys and values    second half of them
 *                       |                              |
 *     queries 0-23  -> team  <-- partial results --  team
 *                       |                              |
 *     queries 24-47 -> team  <---------------------  team         one region, with
 *                       |                              |           chain=3 and split=2
 *     queries 48-71 -> team  <---------------------  team
 *
 * A *team* holds a block of queries. Keys and values pass along a *chain* of teams. Several chains
 * may split the keys and merge their results; together they are a *region*. The mesh holds as many
 * regions as fit, and they take turns at the *jobs*. A job is one *pass* over the keys of one head
 * of one sequence, for as many queries as a chain holds.
 *
 * A job goes through its keys in *parts*: the scores of a part, their softmax, and their product
 * with the values. With more than one part the softmax is the online one. A part arrives in
 * *chunks*.
 *
 * In the fused form a team is one cluster. In the paper's row-block form it is a mesh row: each
 * member scores a share of the part's keys, and the members exchange score tiles until each holds
 * whole rows. The flat form, in flat.c, gives the same jobs to rectangles of clusters. */
#ifndef SM_DATAFLOW_ATTENTION_H
#define SM_DATAFLOW_ATTENTION_H

#include "dataflow/step.h"

enum {
    SM_ATTENTION_FUSED,
    SM_ATTENTION_FLAT,
    SM_ATTENTION_QUERIES, /* tokens in a team's block */
    SM_ATTENTION_HEADS, /* query heads in it, of those that share their keys; a row for each pair */
    SM_ATTENTION_CHAIN, /* teams in a chain */
    SM_ATTENTION_SPLIT, /* chains in a region */
    SM_ATTENTION_KEYS,  /* in a part */
    SM_ATTENTION_CHUNK, /* keys in a transfer */
    SM_ATTENTION_OVERLAP, /* the units work at once, on two parts */
    SM_ATTENTION_BUFFERS, /* for queries and for results */
    SM_ATTENTION_KNOBS
};

/* What follows from the knobs. */
typedef struct {
    int64_t members; /* clusters in a team */
    int64_t regions;
    int64_t tokens, heads; /* the most in a block */
    int64_t head_shares;   /* blocks that have the same tokens */
    int64_t passes;        /* over each head's keys */
    int64_t jobs;
    int64_t chunk; /* a whole part where the knob has no say */
    bool online;   /* rows come in parts, so statistics are kept */
} sm_attention_shape;

/* Where a cluster stands. Each number counts from 0 within the one before. */
typedef struct {
    int64_t region, chain, team, member;
} sm_attention_placement;

/* A job as one cluster sees it. */
typedef struct {
    int64_t index, sequence, head;
    int64_t teams;        /* the first so many of a chain have a block */
    sm_range tokens;      /* of the team's block; if that is empty, nothing below is set */
    sm_range query_heads; /* of the block, among all the operator's */
    sm_range own;         /* the tokens whose whole rows of scores come to this member */
    int64_t next_tokens;  /* in the block of the chain's next team */
    sm_range keys;        /* all that the region goes through */
    sm_range live;        /* those that the mask leaves to the team */
} sm_attention_job;

typedef struct {
    int64_t token, head;
} sm_query;

/* attention_jobs.c */

/* Of the query heads that share their keys: how many blocks they make, given the knobs so far. */
int64_t sm_attention_head_shares(const sm_step *step);

sm_attention_shape sm_attention_shape_of(const sm_step *step);

/* Returns false if the cluster is left over. */
bool sm_attention_place(const sm_step *step, const sm_attention_shape *shape, int32_t cluster,
                        sm_attention_placement *placement);
int32_t sm_attention_cluster(const sm_step *step, sm_attention_placement placement);

/* A region's job in a round; it has none there, nor later, if this is not below shape->jobs. */
int64_t sm_attention_job_index(const sm_attention_shape *shape, int64_t region, int64_t round);

sm_attention_job sm_attention_job_of(const sm_step *step, const sm_attention_shape *shape,
                                     sm_attention_placement placement, int64_t index);

/* Whether there are chains that run down one mesh column and up the next. */
bool sm_attention_winds(const sm_step *step);

/* The way in which the first of a chain loads keys, or values. */
sm_heading sm_attention_heading(const sm_step *step, sm_attention_placement placement,
                                sm_slot slot);

/* A task's `row` names the query of the first row of its views. This makes that number ... */
int64_t sm_attention_task_row(const sm_step *step, const sm_attention_job *job);

/* ... and this finds the query of any row from it. */
sm_query sm_attention_query(const sm_step *step, int64_t task_row, int64_t row);

/* attention.c and flat.c */
void sm_attention_program(const sm_step *step, sm_program *program);
void sm_flat_program(const sm_step *step, sm_program *program);

/* attention_estimate.c */
sm_estimate sm_attention_estimate(const sm_step *step);

#endif
