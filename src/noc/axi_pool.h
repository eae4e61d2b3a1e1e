/* A pool of records that are named by their index, and queues of them. */
#ifndef SM_NOC_AXI_POOL_H
#define SM_NOC_AXI_POOL_H

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

/* All zeros is an empty pool. Index 0 is no record. */
typedef struct {
    void *records;
    uint32_t *next; /* for each record, in its queue or among the unused */
    uint32_t unused, capacity;
} sm_pool;

typedef struct {
    uint32_t first, last;
} sm_pool_queue;

/* The slow path of sm_pool_take; false if memory ran out. New records are all zeros. */
bool sm_pool_grow(sm_pool *pool, size_t record_bytes);
void sm_pool_free(sm_pool *pool);

/* An unused record, or 0 if memory ran out. The others may move. */
static inline uint32_t sm_pool_take(sm_pool *pool, size_t record_bytes)
{
    if (pool->unused == 0 && !sm_pool_grow(pool, record_bytes)) {
        return 0;
    }
    const uint32_t id = pool->unused;
    pool->unused = pool->next[id];
    return id;
}

static inline void sm_pool_give(sm_pool *pool, uint32_t id)
{
    pool->next[id] = pool->unused;
    pool->unused = id;
}

static inline void sm_pool_enqueue(const sm_pool *pool, sm_pool_queue *queue, uint32_t id)
{
    pool->next[id] = 0;
    *(queue->first == 0 ? &queue->first : &pool->next[queue->last]) = id;
    queue->last = id;
}

/* The queue must not be empty. */
static inline uint32_t sm_pool_dequeue(const sm_pool *pool, sm_pool_queue *queue)
{
    const uint32_t id = queue->first;
    queue->first = pool->next[id];
    return id;
}

#endif
