/* Half-open ranges, and sharing them out. */
#ifndef SM_BASE_RANGE_H
#define SM_BASE_RANGE_H

#include "base/arith.h"

typedef struct {
    int64_t begin, end; /* begin <= end */
} sm_range;

static inline int64_t sm_size(sm_range range)
{
    return range.end - range.begin;
}

static inline sm_range sm_overlap(sm_range a, sm_range b)
{
    const int64_t begin = sm_max(a.begin, b.begin);
    return (sm_range){begin, sm_max(begin, sm_min(a.end, b.end))};
}

/* Piece `index` of a range that is cut every `size`. The last is short, and later ones empty. */
static inline sm_range sm_piece(sm_range whole, int64_t size, int64_t index)
{
    const int64_t begin = sm_min(whole.begin + index * size, whole.end);
    return (sm_range){begin, sm_min(begin + size, whole.end)};
}

/* Share `index` of `count` even shares. The larger ones come first, so the empty ones come last. */
static inline sm_range sm_share(sm_range whole, int64_t count, int64_t index)
{
    const int64_t size = sm_div(sm_size(whole), count);
    const int64_t larger = sm_mod(sm_size(whole), count);
    const int64_t begin = whole.begin + index * size + sm_min(index, larger);
    return (sm_range){begin, begin + size + (index < larger)};
}

/* Which of the `count` shares of 0 to `total` holds `position`. */
static inline int64_t sm_share_of(int64_t total, int64_t count, int64_t position)
{
    const int64_t size = sm_div(total, count);
    const int64_t larger = sm_mod(total, count);
    const int64_t boundary = larger * (size + 1);
    return position < boundary ? sm_div(position, size + 1)
                               : larger + sm_div(position - boundary, size);
}

#endif
