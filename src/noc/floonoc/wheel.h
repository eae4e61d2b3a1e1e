/* A timing wheel: an alarm in the near future is set and rung in constant time, and cycles without
 * one cost nothing. The alarms of one cycle ring in no particular order. */
#ifndef SM_NOC_FLOONOC_WHEEL_H
#define SM_NOC_FLOONOC_WHEEL_H

#include "base/heap.h"

enum {
    SM_WHEEL_SLOTS = 64 * 64,
    SM_WHEEL_CHUNK = 32
};

/* All zeros is an empty wheel in cycle 0. The alarms of a slot are a stack in chunks of `cells`.
 * The first cell of a chunk holds the top of the stack below it, or the next unused chunk. */
typedef struct {
    sm_cycles now;
    uint32_t *cells;
    uint32_t unused, capacity;
    bool failed;   /* memory ran out, and an alarm was lost */
    sm_heap later; /* the alarms that were too far ahead for a slot */
    uint64_t busy_words;
    uint64_t busy_slots[SM_WHEEL_SLOTS / 64];
    uint32_t tops[SM_WHEEL_SLOTS]; /* the cell after the last alarm, or 0 */
} sm_wheel;

/* Leaves an empty wheel in cycle 0. */
void sm_wheel_free(sm_wheel *wheel);

/* The slow path of sm_wheel_set. */
void sm_wheel_set_slowly(sm_wheel *wheel, sm_cycles cycle, uint32_t value);

/* The cycle is now or later. */
static inline void sm_wheel_set(sm_wheel *wheel, sm_cycles cycle, uint32_t value)
{
    uint32_t *top = &wheel->tops[(uint64_t)cycle % SM_WHEEL_SLOTS];
    if (*top % SM_WHEEL_CHUNK != 0 && cycle - wheel->now < SM_WHEEL_SLOTS) {
        wheel->cells[(*top)++] = value;
    } else {
        sm_wheel_set_slowly(wheel, cycle, value);
    }
}

/* Takes one alarm of the present cycle, which is `now`; false if none is left. */
static inline bool sm_wheel_ring(sm_wheel *wheel, sm_cycles now, uint32_t *value)
{
    uint32_t *top = &wheel->tops[(uint64_t)now % SM_WHEEL_SLOTS];
    if (*top == 0) {
        return false;
    }
    const uint32_t cell = *top - 1;
    *value = wheel->cells[cell];
    *top = cell;
    if (cell % SM_WHEEL_CHUNK == 1) {
        *top = wheel->cells[cell - 1];
        wheel->cells[cell - 1] = wheel->unused;
        wheel->unused = cell - 1;
    }
    return true;
}

/* The alarms of the present cycle that ring next, last first: all of them, or a chunk's worth. */
static inline const uint32_t *sm_wheel_next_alarms(const sm_wheel *wheel, uint32_t *count)
{
    const uint32_t top = wheel->tops[(uint64_t)wheel->now % SM_WHEEL_SLOTS];
    *count = top > 0 ? (top - 1) % SM_WHEEL_CHUNK : 0;
    return wheel->cells + (top - *count);
}

/* Moves on to the next cycle that has an alarm, if that is `limit` or before, and returns true. */
bool sm_wheel_turn(sm_wheel *wheel, sm_cycles limit);

#endif
