#include "traffic/curve.h"

#include <math.h>

enum {
    BISECTIONS = 7,
    ZERO_LOAD_DIVISOR = 1000, /* of the bound, for a load at which packets hardly meet */
    ZERO_LOAD_PACKETS = 20000,
    ZERO_LOAD_FLITS = 2000000
};

void sm_curve_free(sm_curve *curve)
{
    free(curve->points);
    free(curve->links);
}

static sm_link_use *new_links(const sm_topology *topology)
{
    return calloc((size_t)topology->routers, SM_PORT_COUNT * sizeof(sm_link_use));
}

static bool shows_more(const sm_curve_point *point, const sm_curve_point *other)
{
    if (point->result.saturated != other->result.saturated) {
        return other->result.saturated;
    }
    return point->result.saturated ? point->load < other->load : point->load > other->load;
}

static sm_status run_point(sm_curve *curve, const sm_settings *settings,
                           const sm_topology *topology, sm_curve_point *point, sm_error *error)
{
    sm_traffic traffic = curve->traffic;
    traffic.load = point->load;
    sm_link_use *links = new_links(topology);
    const sm_status status =
        links != NULL ? sm_traffic_offer(settings, topology, &traffic, &point->result, links, error)
                      : SM_NO_MEMORY(error);
#pragma omp critical(sm_curve_links)
    if (status == SM_OK && (curve->links == NULL || shows_more(point, &curve->shown))) {
        sm_link_use *old = curve->links;
        curve->links = links;
        curve->shown = *point;
        links = old;
    }
    free(links);
    return status;
}

sm_status sm_curve_run(sm_curve *curve, const sm_settings *settings, const sm_topology *topology,
                       const double *loads, size_t count, int32_t threads, sm_error *error)
{
    sm_curve_point *points = realloc(curve->points, (curve->count + count + 1) * sizeof *points);
    if (points == NULL) {
        return SM_NO_MEMORY(error);
    }
    curve->points = points;
    points += curve->count;
    curve->count += count;
    sm_status status = SM_OK;
    size_t failed = count;
    /* The highest loads take the longest, so they go first. */
#pragma omp parallel for schedule(dynamic) num_threads(threads) if (count > 1)
    for (size_t left = count; left > 0; left--) {
        points[left - 1].load = loads[left - 1];
        sm_error failure;
        const sm_status outcome = run_point(curve, settings, topology, &points[left - 1], &failure);
#pragma omp critical(sm_curve_failure)
        if (outcome != SM_OK && left - 1 < failed) {
            failed = left - 1;
            status = outcome;
            *error = failure;
        }
    }
    return status;
}

static sm_status find_zero_load_latency(sm_curve *curve, const sm_settings *settings,
                                        const sm_topology *topology, double bound, sm_error *error)
{
    sm_traffic traffic = curve->traffic;
    const double packets =
        fmax(100, fmin(ZERO_LOAD_PACKETS, ZERO_LOAD_FLITS / (double)traffic.flits));
    traffic.load = fmax(SM_MIN_LOAD, bound / ZERO_LOAD_DIVISOR);
    traffic.warmup_cycles = 0;
    traffic.cycles =
        (sm_cycles)fmin((double)SM_MAX_TRAFFIC_CYCLES, ceil(packets * (double)traffic.flits /
                                                            (traffic.load * topology->clusters)));
    sm_traffic_result result = {0};
    sm_link_use *links = new_links(topology);
    const sm_status status =
        links != NULL ? sm_traffic_offer(settings, topology, &traffic, &result, links, error)
                      : SM_NO_MEMORY(error);
    free(links);
    curve->zero_load_latency_cycles = result.latency.mean;
    return status;
}

static int compare_loads(const void *a, const void *b)
{
    const double difference = ((const sm_curve_point *)a)->load - ((const sm_curve_point *)b)->load;
    return (difference > 0) - (difference < 0);
}

sm_status sm_curve_find_saturation(sm_curve *curve, const sm_settings *settings,
                                   const sm_topology *topology, sm_error *error)
{
    double low = 0;
    double high = 0;
    SM_TRY(sm_pattern_bound(settings, topology, curve->traffic.pattern, &curve->traffic.hotspot,
                            &high, error));
    SM_TRY(find_zero_load_latency(curve, settings, topology, high, error));
    for (int32_t i = 0; i < BISECTIONS; i++) {
        const double load = (low + high) / 2;
        SM_TRY(sm_curve_run(curve, settings, topology, &load, 1, 1, error));
        const sm_traffic_result *result = &curve->points[curve->count - 1].result;
        if (result->packets == 0 && !result->saturated) {
            return SM_REFUSE(error,
                             "at a load of %g no packet was measured; expected more cycles, for "
                             "the saturation load to be found",
                             load);
        }
        const bool holds = !result->saturated &&
                           result->latency.mean <= SM_KNEE_FACTOR * curve->zero_load_latency_cycles;
        *(holds ? &low : &high) = load;
    }
    curve->saturation_load = low;
    qsort(curve->points, curve->count, sizeof *curve->points, compare_loads);
    return SM_OK;
}
