#include "base/calendar.h"

#include <stdlib.h>
#include <string.h>

enum {
    FIRST_SPANS = 4
};

void sm_calendar_free(sm_calendar *calendar)
{
    free(calendar->spans);
    *calendar = (sm_calendar){0};
}

void sm_calendar_clear(sm_calendar *calendar)
{
    calendar->last = (sm_range){0};
    calendar->count = 0;
}

/* The first span that ends at `slot` or later. It is usually near the end. */
static int32_t first_reaching(const sm_calendar *calendar, int64_t slot)
{
    int32_t high = calendar->count;
    int32_t stride = 1;
    for (; stride <= high && calendar->spans[high - stride].end >= slot; stride *= 2) {
        high -= stride;
    }
    int32_t low = (int32_t)sm_max(0, high - stride + 1);
    while (low < high) {
        const int32_t middle = low + (high - low) / 2;
        if (calendar->spans[middle].end < slot) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

/* Drops the spans that are over, and grows unless that leaves half of the room free. */
static bool make_room(sm_calendar *calendar, int64_t now)
{
    const int32_t over = first_reaching(calendar, now);
    if (over > 0) {
        calendar->count -= over;
        memmove(calendar->spans, calendar->spans + over,
                (size_t)calendar->count * sizeof(sm_range));
    }
    if (calendar->capacity > 0 && calendar->count <= calendar->capacity / 2) {
        return true;
    }
    if (calendar->capacity > INT32_MAX / 4) {
        return false;
    }
    const int32_t capacity = calendar->capacity > 0 ? 2 * calendar->capacity : FIRST_SPANS;
    sm_range *spans = realloc(calendar->spans, (size_t)capacity * sizeof(sm_range));
    if (spans == NULL) {
        return false;
    }
    calendar->spans = spans;
    calendar->capacity = capacity;
    return true;
}

/* Reserves among `spans` alone, which has room for one more. */
static int64_t insert(sm_calendar *calendar, int64_t earliest, int64_t length)
{
    sm_range *spans = calendar->spans;
    const int32_t from = first_reaching(calendar, earliest);
    sm_range merged = {earliest, sm_add_sat(earliest, length)};
    int32_t to = from;
    /* Each span in the way pushes the end out by the slots that it holds. */
    for (; to < calendar->count && spans[to].begin < merged.end; to++) {
        merged.begin = sm_min(merged.begin, spans[to].begin);
        merged.end = sm_add_sat(merged.end, spans[to].end - sm_max(spans[to].begin, earliest));
    }
    const int64_t end = merged.end;
    if (to < calendar->count && spans[to].begin == end) {
        merged.end = spans[to++].end;
    }
    if (to < calendar->count && to != from + 1) {
        memmove(spans + from + 1, spans + to, (size_t)(calendar->count - to) * sizeof(sm_range));
    }
    spans[from] = merged;
    calendar->count += from + 1 - to;
    return end;
}

int64_t sm_calendar_reserve_slowly(sm_calendar *calendar, int64_t now, int64_t earliest,
                                   int64_t length)
{
    if (calendar->count + 2 > calendar->capacity && !make_room(calendar, now)) {
        return -1;
    }
    calendar->spans[calendar->count++] = calendar->last;
    if (earliest > calendar->last.end) {
        calendar->last = (sm_range){earliest, sm_add_sat(earliest, length)};
        return calendar->last.end;
    }
    const int64_t end = insert(calendar, earliest, length);
    calendar->last = calendar->spans[--calendar->count];
    return end;
}
