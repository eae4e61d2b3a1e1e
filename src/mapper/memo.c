#include "mapper/memo.h"

#include <stdlib.h>
#include <string.h>

static bool places_alike(const sm_step *a, const sm_step *b, sm_slot slot)
{
    const sm_place *p = &a->places[slot];
    const sm_place *q = &b->places[slot];
    if (p->row_step == 0 || q->row_step == 0) {
        return p->row_step == q->row_step;
    }
    return p->resident == q->resident && p->row_step == q->row_step && p->rows == q->rows &&
           p->cols == q->cols && (!p->resident || p->col == q->col) &&
           p->format.bits == q->format.bits && a->turned[slot] == b->turned[slot] &&
           (p->tensor == a->places[SM_OUT].tensor) == (q->tensor == b->places[SM_OUT].tensor);
}

bool sm_steps_alike(const sm_step *a, const sm_step *b)
{
    bool alike = a->machine == b->machine && memcmp(a->knobs, b->knobs, sizeof a->knobs) == 0 &&
                 sm_operator_alike(&a->op, &b->op);
    for (sm_slot slot = 0; alike && slot < SM_SLOT_COUNT; slot++) {
        alike = places_alike(a, b, slot);
    }
    return alike;
}

/* Fibonacci hashing. */
static uint64_t mixed(uint64_t hash, int64_t value)
{
    hash = (hash ^ (uint64_t)value) * UINT64_C(0x9E3779B97F4A7C15);
    return hash ^ hash >> 32U;
}

uint64_t sm_step_hash(const sm_step *step)
{
    uint64_t hash = mixed(step->op.kind, step->machine->clusters);
    hash = mixed(mixed(mixed(hash, step->op.rows), step->op.cols), step->op.depth);
    for (sm_slot slot = 0; slot < SM_SLOT_COUNT; slot++) {
        hash = mixed(hash, step->places[slot].resident);
    }
    for (int32_t knob = 0; knob < SM_MAX_KNOBS; knob++) {
        hash = mixed(hash, step->knobs[knob]);
    }
    return hash;
}

void *sm_memo_next(const sm_memo *memo, uint64_t hash, const void *entry)
{
    sm_memo_entry *next = entry != NULL ? ((const sm_memo_entry *)entry)->next
                                        : memo->buckets[hash % SM_MEMO_BUCKETS];
    while (next != NULL && next->hash != hash) {
        next = next->next;
    }
    return next;
}

void *sm_memo_add(sm_memo *memo, uint64_t hash, size_t bytes)
{
    sm_memo_entry **bucket = &memo->buckets[hash % SM_MEMO_BUCKETS];
    sm_memo_entry *entry = calloc(1, bytes);
    if (entry != NULL) {
        *entry = (sm_memo_entry){.next = *bucket, .hash = hash};
        *bucket = entry;
    }
    return entry;
}

void sm_memo_free(sm_memo *memo, void (*release)(void *entry))
{
    for (size_t i = 0; i < SM_MEMO_BUCKETS; i++) {
        while (memo->buckets[i] != NULL) {
            sm_memo_entry *entry = memo->buckets[i];
            memo->buckets[i] = entry->next;
            if (release != NULL) {
                release(entry);
            }
            free(entry);
        }
    }
}
