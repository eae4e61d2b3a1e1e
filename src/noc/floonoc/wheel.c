#include "noc/floonoc/wheel.h"

#include <stdlib.h>
#include <string.h>

void sm_wheel_free(sm_wheel *wheel)
{
    free(wheel->cells);
    sm_heap_free(&wheel->later);
    memset(wheel, 0, sizeof *wheel);
}

static bool grow(sm_wheel *wheel)
{
    const uint32_t capacity = wheel->capacity > 0 ? 2 * wheel->capacity : 64 * SM_WHEEL_CHUNK;
    uint32_t *cells =
        capacity > wheel->capacity ? realloc(wheel->cells, capacity * sizeof *cells) : NULL;
    if (cells == NULL) {
        return false;
    }
    for (uint32_t chunk = capacity - SM_WHEEL_CHUNK; chunk > 0 && chunk >= wheel->capacity;
         chunk -= SM_WHEEL_CHUNK) {
        cells[chunk] = wheel->unused;
        wheel->unused = chunk;
    }
    wheel->cells = cells;
    wheel->capacity = capacity;
    return true;
}

static inline void add_to_slot(sm_wheel *wheel, uint32_t slot, uint32_t value)
{
    uint32_t top = wheel->tops[slot];
    if (top % SM_WHEEL_CHUNK == 0) {
        if (wheel->unused == 0 && !grow(wheel)) {
            wheel->failed = true;
            return;
        }
        const uint32_t chunk = wheel->unused;
        wheel->unused = wheel->cells[chunk];
        wheel->cells[chunk] = top;
        wheel->busy_slots[slot / 64] |= UINT64_C(1) << slot % 64;
        wheel->busy_words |= UINT64_C(1) << slot / 64;
        top = chunk + 1;
    }
    wheel->cells[top] = value;
    wheel->tops[slot] = top + 1;
}

void sm_wheel_set_slowly(sm_wheel *wheel, sm_cycles cycle, uint32_t value)
{
    if (cycle - wheel->now < SM_WHEEL_SLOTS) {
        add_to_slot(wheel, (uint32_t)cycle % SM_WHEEL_SLOTS, value);
    } else {
        wheel->failed |= !sm_heap_push(&wheel->later, (sm_timed){cycle, 0, value});
    }
}

static sm_cycles next_in_slots(const sm_wheel *wheel)
{
    const uint32_t slot = (uint32_t)wheel->now % SM_WHEEL_SLOTS;
    const uint64_t ahead = wheel->busy_slots[slot / 64] >> slot % 64;
    if (ahead != 0) {
        return wheel->now + __builtin_ctzll(ahead);
    }
    if (wheel->busy_words == 0) {
        return SM_NEVER;
    }
    const uint64_t words_ahead = wheel->busy_words & ~UINT64_C(1) << slot / 64;
    const uint32_t word =
        (uint32_t)__builtin_ctzll(words_ahead != 0 ? words_ahead : wheel->busy_words);
    const uint32_t next = word * 64 + (uint32_t)__builtin_ctzll(wheel->busy_slots[word]);
    return wheel->now + (next - slot) % SM_WHEEL_SLOTS;
}

bool sm_wheel_turn(sm_wheel *wheel, sm_cycles limit)
{
    const uint32_t slot = (uint32_t)wheel->now % SM_WHEEL_SLOTS;
    if (wheel->tops[slot] == 0) {
        wheel->busy_slots[slot / 64] &= ~(UINT64_C(1) << slot % 64);
        wheel->busy_words &= ~((uint64_t)(wheel->busy_slots[slot / 64] == 0) << slot / 64);
    }
    const sm_cycles next = sm_min(next_in_slots(wheel), sm_heap_next(&wheel->later));
    if (next > limit || next == SM_NEVER) {
        return false;
    }
    wheel->now = next;
    while (sm_heap_next(&wheel->later) == next) {
        add_to_slot(wheel, (uint32_t)next % SM_WHEEL_SLOTS, sm_heap_pop(&wheel->later).value);
    }
    return true;
}
