/* What the dataflows of the cores have in common: functions of rows, pooling and mixing.
 *
 *                  the result, with split=2 on 2 x 4 clusters
 *                 +-------------------+-------------------+
 *     mesh row 0  |  cluster (0, 0)   |  cluster (0, 1)   |
 *                 |  cluster (0, 2)   |  cluster (0, 3)   |
 *                 +-------------------+-------------------+
 *     mesh row 1  |  cluster (1, 0)   |  cluster (1, 1)   |
 *                 |  cluster (1, 2)   |  cluster (1, 3)   |
 *                 +-------------------+-------------------+
 *
 * A mesh row takes the rows of which it would hold a resident tensor, and its clusters share them.
 * A split that is wider than the mesh takes in several mesh rows. A cluster works through its share
 * in *blocks* of rows, and through a block in *parts* of its columns. */
#ifndef SM_DATAFLOW_ROW_WORK_H
#define SM_DATAFLOW_ROW_WORK_H

#include "dataflow/issue.h"

enum {
    SM_ROWS_SPLIT, /* clusters that share out a row's columns */
    SM_ROWS_COLS,  /* in a part */
    SM_ROWS_ROWS,  /* in a block */
    SM_ROWS_OVERLAP,
    SM_ROWS_KNOBS
};

enum {
    SM_ROWS_LOOKAHEAD_TASKS = 16
};

extern const sm_knob sm_row_knobs[SM_ROWS_KNOBS];

void sm_row_options(const sm_step *step, int32_t knob, sm_options *options);

/* Columns that must stay in one part: a rotary pair, or a group of a narrow result. */
int64_t sm_row_part_grain(const sm_operator *op);

/* Whether the clusters that split a row must join their statistics of it. */
bool sm_row_joins(const sm_operator *op);

/* Columns that must stay with one cluster: also a segment whose statistics are needed, unless the
 * clusters join them. */
int64_t sm_row_share_grain(const sm_operator *op);

static inline int64_t sm_segment_cols(const sm_operator *op)
{
    return op->segment_cols > 0 ? op->segment_cols : op->cols;
}

/* The elements of a dense view, in rows of another length. */
static inline sm_view sm_view_reshaped(sm_view view, int64_t cols)
{
    view.rows = (int32_t)(sm_view_elements(view) / cols);
    view.cols = view.stride = (int32_t)cols;
    return view;
}

typedef struct {
    sm_range rows, cols; /* both are empty if the cluster is left over */
    sm_heading heading;  /* towards the memory */
} sm_row_share;

/* No cluster has more than cluster 0. */
sm_row_share sm_row_share_of(const sm_step *step, int32_t cluster);

static inline int64_t sm_row_split(const sm_step *step)
{
    return sm_max(step->knobs[SM_ROWS_SPLIT], 1);
}

/* Clusters so many mesh rows apart have the same columns. */
int64_t sm_row_band(const sm_step *step);

/* The size of the operand that a part of so many rows and columns is combined with; zeros for none.
 */
sm_dimensions sm_other_part(const sm_operator *op, int64_t rows, int64_t cols);

/* Loads it, for the part that starts at (row, col) of the result. */
void sm_row_load_other(const sm_step *step, sm_view other, int64_t row, int64_t col,
                       sm_heading heading, sm_engine *engine);
void sm_row_combine(const sm_step *step, sm_view part, sm_view other, sm_engine *engine);

/* The rectangles that the busiest cluster loads from one operand, or stores. */
typedef struct {
    double count;
    int64_t rows, cols;
} sm_row_moves;

/* All that the busiest cluster does. */
typedef struct {
    double visits; /* to a part of a block */
    double copies; /* visits that can be under way at once */
    double softex_cycles, cores_cycles;
    double joining_cycles;             /* in which statistics are on their way */
    sm_row_moves moves[SM_SLOT_COUNT]; /* its own */
    sm_row_moves relayed;              /* what comes down the mesh columns */
} sm_row_effort;

sm_estimate sm_row_estimate(const sm_step *step, const sm_row_effort *effort);

#endif
