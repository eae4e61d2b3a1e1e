/* What the functions of the public API share. */
#ifndef SM_API_CALLS_H
#define SM_API_CALLS_H

#include <inttypes.h>
#include <omp.h>

#include "base/error.h"

#define SM_REQUIRE(pointer, error)                                                                 \
    SM_TRY((pointer) != NULL ? SM_OK : SM_REFUSE(error, "the argument `" #pointer "` is NULL"))

enum {
    SM_MAX_THREADS = 1024
};

/* Checks a number of threads, and turns 0 into as many as OpenMP offers. */
static inline sm_status sm_take_threads(int32_t *threads, sm_error *error)
{
    if (*threads < 0 || *threads > SM_MAX_THREADS) {
        return SM_REFUSE(error, "threads is %" PRId32 "; expected 0 to %d", *threads,
                         SM_MAX_THREADS);
    }
    *threads = *threads > 0 ? *threads : omp_get_max_threads();
    return SM_OK;
}

#endif
