#include "workload/dispatch.h"

#include <math.h>
#include <stdlib.h>

#include "base/random.h"

/* The experts' chances as a tree of sums: node n has the children 2n and 2n + 1, and expert e is
 * the leaf `experts` + e. They are whole numbers, so that taking one out and back is exact. */
static void set_chance(uint64_t *tree, int64_t leaf, uint64_t chance)
{
    const uint64_t change = chance - tree[leaf];
    for (int64_t node = leaf; node > 0; node /= 2) {
        tree[node] += change;
    }
}

static int64_t pick_leaf(const uint64_t *tree, int64_t experts, uint64_t random)
{
    uint64_t point = tree[1] > 0 ? random % tree[1] : 0;
    int64_t node = 1;
    while (node < experts) {
        node *= 2;
        if (point >= tree[node]) {
            point -= tree[node++];
        }
    }
    return node;
}

/* Writes each token's experts where its rows will be, and counts each expert's tokens. */
static bool pick_experts(const sm_routing_draw *draw, sm_dispatch *dispatch)
{
    const int64_t experts = draw->experts;
    uint64_t *tree = calloc(3 * (size_t)experts, sizeof *tree);
    if (tree == NULL) {
        return false;
    }
    uint64_t *chances = tree + 2 * experts;
    for (int64_t e = 0; e < experts; e++) {
        chances[e] = 1 + (uint64_t)llround(0x1p24 * pow((double)(e + 1), -draw->skew));
        set_chance(tree, experts + e, chances[e]);
    }
    uint64_t state = draw->seed;
    for (int64_t token = 0; token < draw->tokens; token++) {
        int32_t *picked = &dispatch->token_rows[token * draw->per_token];
        for (int64_t i = 0; i < draw->per_token; i++) {
            const int64_t leaf = pick_leaf(tree, experts, sm_stream_next(&state));
            set_chance(tree, leaf, 0);
            picked[i] = (int32_t)(leaf - experts);
            dispatch->first_rows[picked[i]]++;
        }
        for (int64_t i = 0; i < draw->per_token; i++) {
            set_chance(tree, experts + picked[i], chances[picked[i]]);
        }
    }
    free(tree);
    return true;
}

static int compare_rows(const void *a, const void *b)
{
    return *(const int32_t *)a - *(const int32_t *)b;
}

/* A counting sort, which fills each expert's rows from their end. */
static void sort_by_expert(sm_dispatch *dispatch)
{
    int32_t end = 0;
    for (int64_t e = 0; e <= dispatch->experts; e++) {
        dispatch->used_experts += dispatch->first_rows[e] > 0;
        dispatch->most_rows = sm_max(dispatch->most_rows, dispatch->first_rows[e]);
        end += dispatch->first_rows[e];
        dispatch->first_rows[e] = end;
    }
    for (int64_t token = dispatch->tokens - 1; token >= 0; token--) {
        int32_t *rows = &dispatch->token_rows[token * dispatch->per_token];
        for (int64_t i = 0; i < dispatch->per_token; i++) {
            rows[i] = --dispatch->first_rows[rows[i]];
            dispatch->row_tokens[rows[i]] = (int32_t)token;
        }
        qsort(rows, (size_t)dispatch->per_token, sizeof *rows, compare_rows);
    }
}

sm_dispatch *sm_dispatch_draw(const sm_routing_draw *draw)
{
    const int64_t rows = draw->tokens * draw->per_token;
    sm_dispatch *dispatch =
        calloc(1, sizeof *dispatch + (size_t)(draw->experts + 1 + 2 * rows) * sizeof(int32_t));
    if (dispatch == NULL) {
        return NULL;
    }
    dispatch->tokens = draw->tokens;
    dispatch->experts = draw->experts;
    dispatch->per_token = draw->per_token;
    dispatch->first_rows = (int32_t *)(dispatch + 1);
    dispatch->row_tokens = dispatch->first_rows + draw->experts + 1;
    dispatch->token_rows = dispatch->row_tokens + rows;
    if (!pick_experts(draw, dispatch)) {
        free(dispatch);
        return NULL;
    }
    sort_by_expert(dispatch);
    return dispatch;
}

int64_t sm_expert_of_row(const sm_dispatch *dispatch, int64_t row)
{
    sm_range experts = {0, dispatch->experts};
    while (sm_size(experts) > 1) {
        const int64_t middle = experts.begin + sm_size(experts) / 2;
        *(dispatch->first_rows[middle] <= row ? &experts.begin : &experts.end) = middle;
    }
    return experts.begin;
}
