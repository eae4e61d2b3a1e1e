/* Arrays that grow at their end. */
#ifndef SM_BASE_ARRAY_H
#define SM_BASE_ARRAY_H

#include <stdint.h>
#include <stdlib.h>

/* Makes room for one more item in an array that only this function has sized, and returns where the
 * array now is. NULL if memory ran out; the array is then as it was. */
static inline void *sm_array_grow(void *items, size_t count, size_t item_bytes)
{
    if ((count & (count - 1)) != 0) { /* it has room up to the next power of two */
        return items;
    }
    return count > SIZE_MAX / 2 / item_bytes
               ? NULL
               : realloc(items, (count == 0 ? 1 : 2 * count) * item_bytes);
}

#endif
