/* The pieces that all dataflows issue, and what the pointwise ones cost. */
#ifndef SM_DATAFLOW_ISSUE_H
#define SM_DATAFLOW_ISSUE_H

#include "cluster/function.h"
#include "dataflow/kernel.h"
#include "dataflow/step.h"

enum {
    SM_NOBODY = -1
};

/* Places a ring of buffers for so many BF16 elements each. */
static inline void sm_add_ring(sm_tcdm *tcdm, int32_t index, const char *name, int64_t elements,
                               int64_t copies)
{
    sm_tcdm_add(tcdm, index, name, sm_mul_sat(elements, SM_BF16_BYTES), copies);
}

/* For that access, or for none if the view is empty. */
static inline sm_view sm_view_if_any(sm_view view, sm_access access)
{
    return sm_view_for(view, view.rows > 0 ? access : SM_ACCESS_NONE);
}

static inline sm_view sm_view_rows(sm_view view, sm_range rows)
{
    return sm_view_part(view, rows, (sm_range){0, view.cols});
}

/* A cluster's place among neighbours in a mesh row or column, counted from the west or north. */
typedef struct {
    bool vertical;
    int64_t index, length;
} sm_line;

sm_rectangle sm_line_members(sm_mesh mesh, int32_t cluster, sm_line line);

/* The cluster at the west or north end of the line. */
static inline int32_t sm_line_head(sm_mesh mesh, int32_t cluster, sm_line line)
{
    return cluster - (line.vertical ? sm_cluster_at(mesh, line.index, 0) : (int32_t)line.index);
}

/* A cluster's place in a chain along which chunks pass. The first cluster loads them. */
typedef struct {
    int32_t from, to;   /* SM_NOBODY at the ends */
    sm_heading heading; /* along which the first one reaches the memory */
    sm_rectangle group; /* to which this one multicasts; empty if it does not */
} sm_chain;

typedef struct {
    sm_heading heading;
    bool multicast; /* from the first cluster to all, and not from each to the next */
    bool backwards; /* the first is at the east or south end */
} sm_chain_form;

sm_chain sm_chain_along(sm_mesh mesh, int32_t cluster, sm_line line, sm_chain_form form);

void sm_issue_load(sm_engine *engine, sm_view view, const sm_place *place, int64_t row, int64_t col,
                   sm_heading heading);

/* One of several loads that fill a buffer side by side. */
void sm_issue_load_part(sm_engine *engine, sm_view view, const sm_place *place, int64_t row,
                        int64_t col, sm_heading heading);

/* A narrow tensor takes the view's whole groups, and only their packed bytes move. */
void sm_issue_store(sm_engine *engine, sm_view view, const sm_place *place, int64_t row,
                    int64_t col, sm_heading heading);

/* Does nothing if `to` is SM_NOBODY. */
void sm_issue_send(sm_engine *engine, sm_view view, int32_t to, uint64_t tag);
void sm_issue_receive(sm_engine *engine, sm_view view, sm_access access, int32_t from,
                      uint64_t tag);

/* Every member of a group calls these, and so does the source or the root. They do nothing in a
 * group of one, which must be that cluster. The kernel is SM_KERNEL_ADD or SM_KERNEL_MAXIMUM. */
void sm_issue_multicast(sm_engine *engine, sm_view view, int32_t source, sm_rectangle group,
                        int32_t cluster, uint64_t tag);
void sm_issue_reduce(sm_engine *engine, sm_kernel kernel, sm_view view, int32_t root,
                     sm_rectangle group, int32_t cluster, uint64_t tag);

/* Receives a chunk, unless the cluster is the chain's first and has it, and passes it on. */
void sm_issue_relay(sm_engine *engine, const sm_chain *chain, sm_view view, uint64_t tag);

/* The same, and the first cluster loads it. */
void sm_issue_chunk(sm_engine *engine, sm_chain chain, sm_view view, const sm_place *place,
                    int64_t row, int64_t col, uint64_t tag);

/* z = kernel(z, y) on the cores, at the cost of one elementwise operation. */
void sm_issue_elementwise(sm_engine *engine, const sm_settings *settings, sm_kernel kernel,
                          sm_view z, sm_view y);

/* Rotary embeddings on a part of the operator's result: cycles of the cores, and the task if there
 * are any. */
sm_cycles sm_rotary_cycles(const sm_step *step, int64_t rows, sm_range cols);
void sm_issue_rotary(sm_engine *engine, const sm_step *step, sm_view z, int64_t row, int64_t col);

/* Cycles of the cores to transpose a matrix. One row or one column is the same either way. */
sm_cycles sm_turn_cycles(const sm_settings *settings, int64_t rows, int64_t cols);

/* Copies `source` into the other order, on the cores. */
void sm_issue_turn(sm_engine *engine, const sm_settings *settings, sm_view target, sm_view source);

/* Applies a function to `z` in place, or gathers its statistics. `col` is z's first column. */
void sm_issue_function(sm_engine *engine, const sm_settings *settings, sm_function function,
                       sm_sweep sweep, int64_t col, sm_view z, sm_view gains, sm_view statistics);

/* Partial results are summed up a binary tree of `count` members. In the round of a given stride
 * (1, 2, 4, ...) a member takes in that of member + stride, until it has sent its own. */
static inline bool sm_tree_sends(int64_t member, int64_t stride)
{
    return (member & stride) != 0;
}

static inline double sm_tree_depth(int64_t count)
{
    return count > 1 ? 64 - __builtin_clzll((uint64_t)count - 1) : 0;
}

#endif
