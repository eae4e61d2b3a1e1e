/* Latency against load for one pattern, and the search for the load at which it saturates. */
#ifndef SM_TRAFFIC_CURVE_H
#define SM_TRAFFIC_CURVE_H

#include "traffic/traffic.h"

enum {
    SM_KNEE_FACTOR = 3 /* the saturation load is the highest within so many zero-load latencies */
};

typedef struct {
    double load;
    sm_traffic_result result;
} sm_curve_point;

/* Set `traffic`, all but its load, and leave the rest zero. */
typedef struct {
    sm_traffic traffic;
    sm_curve_point *points;
    size_t count;
    /* The links of one point: that of the highest load that does not saturate, or else the lowest.
     */
    sm_link_use *links;
    sm_curve_point shown;
    double zero_load_latency_cycles, saturation_load; /* 0 until searched for */
} sm_curve;

void sm_curve_free(sm_curve *curve);

/* Adds a point for each load. The result is the same on any number of threads. */
sm_status sm_curve_run(sm_curve *curve, const sm_settings *settings, const sm_topology *topology,
                       const double *loads, size_t count, int32_t threads, sm_error *error);

/* Bisects for the saturation load, to a 128th of the pattern's bound. It adds the points that it
 * tries, and puts all in the order of their loads. */
sm_status sm_curve_find_saturation(sm_curve *curve, const sm_settings *settings,
                                   const sm_topology *topology, sm_error *error);

#endif
