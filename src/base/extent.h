/* Bytes at an address: one run of them, or rows that lie a stride apart. */
#ifndef SM_BASE_EXTENT_H
#define SM_BASE_EXTENT_H

#include "base/arith.h"

typedef struct {
    int64_t address, bytes;
    int64_t row_bytes, stride_bytes; /* 0 for one run; otherwise row_bytes divides bytes */
} sm_extent;

static inline int64_t sm_extent_row_bytes(const sm_extent *extent)
{
    return extent->row_bytes > 0 ? extent->row_bytes : extent->bytes;
}

static inline int64_t sm_extent_rows(const sm_extent *extent)
{
    return extent->row_bytes > 0 ? extent->bytes / extent->row_bytes : 1;
}

/* The run of at most `most_bytes` that follows the first `taken_bytes`. */
static inline sm_extent sm_extent_run(const sm_extent *extent, int64_t taken_bytes,
                                      int64_t most_bytes)
{
    if (extent->row_bytes == 0) {
        return (sm_extent){.address = extent->address + taken_bytes,
                           .bytes = sm_min(most_bytes, extent->bytes - taken_bytes)};
    }
    const int64_t in_row = taken_bytes % extent->row_bytes;
    return (sm_extent){.address = extent->address +
                                  taken_bytes / extent->row_bytes * extent->stride_bytes + in_row,
                       .bytes = sm_min(most_bytes, extent->row_bytes - in_row)};
}

#endif
