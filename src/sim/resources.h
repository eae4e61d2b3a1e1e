/* The resources of a machine, and what doubling each would gain. */
#ifndef SM_SIM_RESOURCES_H
#define SM_SIM_RESOURCES_H

#include "sim/simulate.h"

typedef enum {
    SM_RESOURCE_ARRAY,
    SM_RESOURCE_CORES,
    SM_RESOURCE_SOFTEX,
    SM_RESOURCE_PORTS,
    SM_RESOURCE_TCDM,
    SM_RESOURCE_LINKS,
    SM_RESOURCE_DRAM,
    SM_RESOURCE_MESH,
    SM_RESOURCE_COUNT
} sm_resource;

/* The setting that doubles a resource, as --set takes it. */
typedef struct {
    const char *name; /* of the resource */
    const char *key;  /* NULL if it has no limit, or the machine does not use it */
    char value[32];
} sm_doubling;

sm_doubling sm_doubling_of(const sm_settings *settings, sm_resource resource);

/* The resource that the parts of a result's cycles promise most for, without another run, or
 * SM_RESOURCE_COUNT if none promises much. The mesh is never named, as it is all of them at once.
 */
sm_resource sm_promising_resource(const sm_result *result);

typedef struct {
    sm_resource resource;
    sm_doubling change;
    bool ran;
    sm_error reason; /* if it did not */
    double speedup, latency_s, power_w, area_mm2;
} sm_trial;

/* Runs the config with each resource doubled in turn, side by side. The best comes first. */
sm_status sm_what_if(const sm_config *config, const sm_result *base, int32_t threads,
                     sm_trial trials[SM_RESOURCE_COUNT], sm_error *error);

#endif
