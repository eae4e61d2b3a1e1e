/* The threads that a run may use, and its link to whoever waits for it. */
#ifndef SM_MAPPER_CREW_H
#define SM_MAPPER_CREW_H

#include "base/error.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    int32_t threads; /* at least 1 */
    /* As in sm_run_options; either may be NULL. */
    void (*progress)(void *context, double share);
    bool (*cancelled)(void *context);
    void *context;
} sm_crew;

#define SM_CANCELLED(error) SM_FAIL(error, "cancelled")

static inline bool sm_crew_cancelled(const sm_crew *crew)
{
    return crew->cancelled != NULL && crew->cancelled(crew->context);
}

#endif
