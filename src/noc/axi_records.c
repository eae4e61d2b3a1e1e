#include "noc/axi_records.h"

#include <string.h>

enum {
    FIRST_RECORDS = 64
};

bool sm_records_grow(sm_records *pool, size_t record_bytes)
{
    const uint32_t old = pool->capacity;
    const uint32_t capacity = old > 0 ? 2 * old : FIRST_RECORDS;
    char *records = capacity > old ? realloc(pool->records, capacity * record_bytes) : NULL;
    if (records == NULL) {
        return false;
    }
    pool->records = records;
    uint32_t *next = realloc(pool->next, capacity * sizeof *next);
    if (next == NULL) {
        return false;
    }
    pool->next = next;
    pool->capacity = capacity;
    memset(records + old * record_bytes, 0, (capacity - old) * record_bytes);
    for (uint32_t id = capacity - 1; id > 0 && id >= old; id--) {
        sm_records_give(pool, id);
    }
    return true;
}

void sm_records_free(sm_records *pool)
{
    free(pool->records);
    free(pool->next);
    *pool = (sm_records){0};
}
