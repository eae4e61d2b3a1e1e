/* A pool of records that are named by their index, and queues of them. */
#ifndef SM_NOC_AXI_RECORDS_H
#define SM_NOC_AXI_RECORDS_H

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

/* All zeros is an empty pool. Index 0 is no record. */
typedef struct {
    void *records;
    uint32_t *next; /* for each record, in its queue or among the unused */
    uint32_t unused, capacity;
} sm_records;

typedef struct {
    uint32_t first, last;
} sm_record_queue;

/* The slow path of sm_records_take; false if memory ran out. New records are all zeros. */
bool sm_records_grow(sm_records *pool, size_t record_bytes);
void sm_records_free(sm_records *pool);

/* An unused record, or 0 if memory ran out. The others may move. */
static inline uint32_t sm_records_take(sm_records *pool, size_t record_bytes)
{
    if (pool->unused == 0 && !sm_records_grow(pool, record_bytes)) {
        return 0;
    }
    const uint32_t id = pool->unused;
    pool->unused = pool->next[id];
    return id;
}

static inline void sm_records_give(sm_records *pool, uint32_t id)
{
    pool->next[id] = pool->unused;
    pool->unused = id;
}

static inline void sm_records_enqueue(const sm_records *pool, sm_record_queue *queue, uint32_t id)
{
    pool->next[id] = 0;
    *(queue->first == 0 ? &queue->first : &pool->next[queue->last]) = id;
    queue->last = id;
}

/* The queue must not be empty. */
static inline uint32_t sm_records_dequeue(const sm_records *pool, sm_record_queue *queue)
{
    const uint32_t id = queue->first;
    queue->first = pool->next[id];
    return id;
}

#endif
