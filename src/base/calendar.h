/* The reservations of a resource that serves one user at a time. A reservation for the future
 * leaves the time before it free for others. */
#ifndef SM_BASE_CALENDAR_H
#define SM_BASE_CALENDAR_H

#include "base/range.h"

/* Spans of taken slots, which are in order and do not touch. All zeros is an empty calendar. */
typedef struct {
    sm_range last;   /* most reservations need no other */
    sm_range *spans; /* those before it, of which the first may be over */
    int32_t count, capacity;
} sm_calendar;

void sm_calendar_free(sm_calendar *calendar);
void sm_calendar_clear(sm_calendar *calendar);

/* The slot after the last that is taken, or 0. */
static inline int64_t sm_calendar_end(const sm_calendar *calendar)
{
    return calendar->last.end;
}

/* The slow path of sm_calendar_reserve. */
int64_t sm_calendar_reserve_slowly(sm_calendar *calendar, int64_t now, int64_t earliest,
                                   int64_t length);

/* Takes the first `length` free slots from `earliest` on, in one piece or several, and returns the
 * slot after the last of them (INT64_MAX at most), or -1 if memory ran out. No later call may ask
 * for a slot before `now`. */
static inline int64_t sm_calendar_reserve(sm_calendar *calendar, int64_t now, int64_t earliest,
                                          int64_t length)
{
    sm_range *last = &calendar->last;
    if (last->end <= now) {
        *last = (sm_range){earliest, earliest};
        calendar->count = 0;
    } else if (earliest < last->begin || earliest > last->end) {
        return sm_calendar_reserve_slowly(calendar, now, earliest, length);
    }
    last->end = sm_add_sat(last->end, length);
    return last->end;
}

#endif
