/* Which tokens go to which experts. The experts' products have a row for each pair of a token and
 * one of its experts, sorted by expert and then by token. */
#ifndef SM_WORKLOAD_DISPATCH_H
#define SM_WORKLOAD_DISPATCH_H

#include "base/range.h"

enum {
    SM_MAX_DISPATCH_ROWS = 1 << 26
};

typedef struct {
    int64_t tokens, experts;
    int64_t per_token; /* 1 to `experts`; tokens * per_token is at most SM_MAX_DISPATCH_ROWS */
    double skew;       /* expert e is drawn in proportion to (e + 1)^-skew; 0 is evenly */
    uint64_t seed;
} sm_routing_draw;

typedef struct sm_dispatch {
    int64_t tokens, experts, per_token;
    int64_t used_experts;     /* those that get a token */
    int64_t most_rows;        /* of one expert */
    int32_t *first_rows;      /* [expert], and the count of all rows after the last */
    int32_t *row_tokens;      /* [row] */
    int32_t *token_rows;      /* [token * per_token + i], rising with i */
    struct sm_dispatch *next; /* of those that one graph owns */
} sm_dispatch;

/* Draws different experts for each token. NULL if memory ran out. Release it with free(). */
sm_dispatch *sm_dispatch_draw(const sm_routing_draw *draw);

/* May be empty. */
static inline sm_range sm_expert_rows(const sm_dispatch *dispatch, int64_t expert)
{
    return (sm_range){dispatch->first_rows[expert], dispatch->first_rows[expert + 1]};
}

int64_t sm_expert_of_row(const sm_dispatch *dispatch, int64_t row);

#endif
