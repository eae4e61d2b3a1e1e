/* What a transformer holds and does for each token, whatever its job. The counts are taken while
 * its graph is built, so they cannot differ from what is timed. They stick at INT64_MAX. */
#ifndef SM_WORKLOAD_CENSUS_H
#define SM_WORKLOAD_CENSUS_H

#include "base/arith.h"

typedef enum {
    SM_STACK_MAIN,
    SM_STACK_ENCODER,
    SM_STACK_VISION,
    SM_STACK_COUNT
} sm_stack_id;

typedef enum {
    SM_SECTION_STEM, /* and the tables, and the norms outside the layers */
    SM_SECTION_LAYERS,
    SM_SECTION_CROSS, /* the keys and values of cross-attention */
    SM_SECTION_VOCABULARY,
    SM_SECTION_TASK, /* poolers and classifiers */
    SM_SECTION_PROJECTOR,
    SM_SECTION_COUNT
} sm_section;

typedef struct {
    int64_t parameters;
    int64_t idle_parameters; /* of the experts that one token does not use */
    int64_t bytes, matrix_bytes;
    int64_t macs; /* with weights, for each token that comes out */
} sm_section_count;

/* What one token adds to a cache, over some layers. */
typedef struct {
    int64_t layers, elements, bytes;
} sm_cache_count;

typedef struct {
    sm_section_count sections[SM_SECTION_COUNT];
    sm_cache_count global, windowed, cross;
} sm_stack_count;

typedef struct {
    sm_stack_count stacks[SM_STACK_COUNT];
} sm_census;

/* The sum over all stacks and sections. */
static inline sm_section_count sm_census_total(const sm_census *census)
{
    sm_section_count total = {0};
    for (sm_stack_id stack = 0; stack < SM_STACK_COUNT; stack++) {
        for (sm_section section = 0; section < SM_SECTION_COUNT; section++) {
            const sm_section_count *count = &census->stacks[stack].sections[section];
            total.parameters = sm_add_sat(total.parameters, count->parameters);
            total.idle_parameters = sm_add_sat(total.idle_parameters, count->idle_parameters);
            total.bytes = sm_add_sat(total.bytes, count->bytes);
        }
    }
    return total;
}

#endif
