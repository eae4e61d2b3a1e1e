/* What the arithmetic of rows and that of attention share. */
#ifndef SM_CHECK_ROW_KERNELS_H
#define SM_CHECK_ROW_KERNELS_H

#include "check/activations.h"
#include "check/kernels.h"
#include "numerics/softmax.h"

static inline float sm_matrix_at(sm_matrix m, int64_t row, int64_t col)
{
    return sm_bf16_widen(sm_matrix_row(m, row)[col]);
}

/* The online softmax of one row: as its statistics left it, or at its start if `fresh`. */
static inline sm_softmax_row sm_softmax_state(const sm_kernels *kernels, sm_matrix statistics,
                                              int64_t row, bool fresh)
{
    const sm_settings *settings = kernels->settings;
    sm_softmax_row state =
        sm_softmax_start(sm_variant_of(settings->softmax), (int32_t)settings->softex_lanes);
    if (!fresh) {
        state.max = sm_bf16_round(sm_matrix_float(statistics, row, 0));
        state.sum = sm_matrix_float(statistics, row, 1);
    }
    return state;
}

/* Does nothing if there are no statistics. */
static inline void sm_softmax_keep(sm_matrix statistics, int64_t row, const sm_softmax_row *state)
{
    if (statistics.rows > 0) {
        sm_matrix_set_float(statistics, row, 0, sm_bf16_widen(state->max));
        sm_matrix_set_float(statistics, row, 1, state->sum);
    }
}

/* What the sum of an earlier state has become under a later state's maximum. */
static inline float sm_softmax_rescaled(const sm_softmax_row *earlier, const sm_softmax_row *later)
{
    return earlier->sum * sm_bf16_widen(sm_softmax_weight(later, earlier->max));
}

/* The state after the scores of both. */
static inline sm_softmax_row sm_softmax_joined(sm_softmax_row a, sm_softmax_row b)
{
    sm_softmax_row both = sm_bf16_widen(b.max) > sm_bf16_widen(a.max) ? b : a;
    both.sum = sm_softmax_rescaled(&a, &both) + sm_softmax_rescaled(&b, &both);
    return both;
}

/* attention_kernels.c. A kernel that it does not know only takes time. */
void sm_attention_kernels_run(const sm_kernels *kernels, const sm_task *task, const sm_matrix *m);

#endif
