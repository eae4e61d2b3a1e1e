/* Remembering what was found for a step, so that no step like it is searched or simulated again. */
#ifndef SM_MAPPER_MEMO_H
#define SM_MAPPER_MEMO_H

#include "dataflow/step.h"

/* Whether two steps do the same work on the same machine, whatever their names and wherever in DRAM
 * or in the TCDM their tensors lie. */
bool sm_steps_alike(const sm_step *a, const sm_step *b);

/* Equal for steps that are alike. */
uint64_t sm_step_hash(const sm_step *step);

/* The start of each thing that a memo holds. */
typedef struct sm_memo_entry {
    struct sm_memo_entry *next; /* in its bucket */
    uint64_t hash;
} sm_memo_entry;

enum {
    SM_MEMO_BUCKETS = 4096
};

/* All zeros is empty. */
typedef struct {
    sm_memo_entry *buckets[SM_MEMO_BUCKETS];
} sm_memo;

/* The next entry with that hash after `entry`, or the first if that is NULL; else NULL. */
void *sm_memo_next(const sm_memo *memo, uint64_t hash, const void *entry);

/* A new entry of so many bytes, zeros but for its start. NULL if memory ran out. */
void *sm_memo_add(sm_memo *memo, uint64_t hash, size_t bytes);

/* Frees every entry, after calling `release` on it unless that is NULL. */
void sm_memo_free(sm_memo *memo, void (*release)(void *entry));

#endif
