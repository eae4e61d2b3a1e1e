/* The tasks that all forms of attention issue, and what they cost. */
#ifndef SM_DATAFLOW_ATTENTION_ISSUE_H
#define SM_DATAFLOW_ATTENTION_ISSUE_H

#include "dataflow/attention.h"
#include "dataflow/issue.h"

/* The rings that every form has. Its own come after them. */
enum {
    SM_RING_QUERIES,
    SM_RING_KEYS,
    SM_RING_VALUES,
    SM_RING_PACKED,
    SM_RING_SCORES,
    SM_RING_STATISTICS,
    SM_RING_RESULT,
    SM_RING_SINKS,
    SM_RING_BIASES,
    SM_ATTENTION_RINGS
};

enum {
    SM_CHUNK_TASKS = 3,     /* take it in, pass it on, multiply */
    SM_MERGE_OPERATIONS = 3 /* for each element of two results: two products and a sum */
};

/* What a cluster has while a job lasts. A view that the operator does not need is empty. */
typedef struct {
    sm_attention_shape shape;
    sm_attention_placement at;
    int64_t round; /* of the next job */
    sm_attention_job job;
    sm_view queries, result, statistics, sinks, biases;
} sm_attention_work;

/* Places the rings that every form has. */
void sm_attention_add_rings(const sm_step *step, const sm_attention_shape *shape, sm_tcdm *tcdm);

/* A cluster's first tasks. Returns false if it is left over. */
bool sm_attention_start(const sm_step *step, int32_t cluster, sm_attention_work *work,
                        sm_engine *engine);

/* Moves on to the next job in which the team has a block, takes its buffers and loads its sinks and
 * biases. Returns false if there is none. The caller brings the queries, which have a row for each
 * token until then. */
bool sm_attention_next_job(const sm_step *step, sm_attention_work *work, sm_engine *engine);

void sm_attention_load_queries(const sm_step *step, const sm_attention_work *work,
                               sm_engine *engine);

/* Tells a transfer from the others that are under way between the same clusters. */
uint64_t sm_attention_tag(const sm_step *step, const sm_attention_work *work, int64_t key,
                          int32_t ring);

/* The next buffer for a chunk of keys or of values: `slot` is SM_KEY or SM_VALUE. */
sm_view sm_attention_chunk_buffer(const sm_step *step, sm_slot slot, int64_t keys,
                                  sm_engine *engine);

/* Fills it from the cache, which it widens if that is narrow, and from the new tokens. */
void sm_attention_load_chunk(const sm_step *step, const sm_attention_work *work, sm_slot slot,
                             sm_range keys, sm_view chunk, sm_engine *engine);

/* Each is one job of the array, for the keys `live` of a chunk that starts at `first_key`. */
void sm_attention_issue_scores(const sm_step *step, const sm_attention_work *work, sm_view scores,
                               sm_view chunk, int64_t first_key, sm_range live, sm_engine *engine);
void sm_attention_issue_values(const sm_step *step, const sm_attention_work *work, sm_view weights,
                               sm_view chunk, int64_t first_key, sm_range live, bool adds,
                               sm_engine *engine);

/* Caps the member's whole rows of scores and adds their biases, if the operator has either. */
void sm_attention_issue_adjust(const sm_step *step, const sm_attention_work *work, sm_view scores,
                               sm_range live, sm_engine *engine);

/* A task of the cores that takes so many elementwise operations, yet without its views. */
sm_task sm_attention_cores_task(const sm_step *step, sm_kernel kernel, int64_t operations);

/* Sets the result to that of attending to no key at all. */
void sm_attention_issue_clear(const sm_step *step, const sm_attention_work *work,
                              sm_engine *engine);

/* Stores some rows of the result. */
void sm_attention_store(const sm_step *step, const sm_attention_work *work, sm_range rows,
                        sm_engine *engine);

/* Cycles of the softmax unit on the keys `live` of the member's rows. Masked scores are skipped. */
sm_cycles sm_attention_softmax_cycles(const sm_step *step, const sm_attention_job *job,
                                      sm_range live);

/* The array needs its right operand with a column for each key. New keys are transposed once, each
 * cluster taking an even share, and the cache holds them so. These are a cluster's cycles. */
sm_cycles sm_attention_turn_cycles(const sm_step *step);

/* Keys that are values too must stay as they are. Then the array computes the transposed scores,
 * and the cores turn those. */
static inline bool sm_attention_turns_scores(const sm_step *step)
{
    return step->op.heads.values_in_keys && step->machine->settings->transpose_cycles > 0;
}

static inline sm_gemm sm_attention_scores_gemm(const sm_step *step, int64_t rows, int64_t keys)
{
    const int64_t width = step->op.heads.width;
    return sm_attention_turns_scores(step) ? (sm_gemm){keys, rows, width}
                                           : (sm_gemm){rows, keys, width};
}

/* Cycles of the cores to cap and bias so many scores. */
sm_cycles sm_attention_adjust_cycles(const sm_step *step, int64_t scores);

/* The columns of a view of scores, whose first is that of `first_key`, that belong to some keys. */
static inline sm_view sm_view_keys(sm_view view, int64_t first_key, sm_range keys)
{
    return sm_view_part(view, (sm_range){0, view.rows},
                        (sm_range){keys.begin - first_key, keys.end - first_key});
}

#endif
