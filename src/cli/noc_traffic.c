/* softmesh noc --traffic: one load, or a curve of them. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/number.h"
#include "cli/noc.h"
#include "noc/floonoc/fabric.h"
#include "traffic/traffic.h"

enum {
    MAX_LOADS = 1000,
    DEFAULT_CYCLES = 20000,
    DEFAULT_RANGE_STEPS = 10
};

typedef struct {
    sm_traffic traffic; /* all but the load */
    size_t count;
    double loads[MAX_LOADS];
    sm_traffic_result results[MAX_LOADS];
} curve;

static sm_status parse_load(const char *text, double *load, sm_error *error)
{
    if (!sm_parse_real(text, load) || *load < SM_MIN_LOAD || *load > 1) {
        return SM_REFUSE(error,
                         "--load holds %s; expected flits per node per cycle, from %g to "
                         "1, as in 0.15 or 0.05,0.1 or 0.05..0.4:0.05",
                         sm_quote(text).text, SM_MIN_LOAD);
    }
    return SM_OK;
}

static sm_status add_load(curve *points, double load, sm_error *error)
{
    if (points->count == MAX_LOADS) {
        return SM_REFUSE(error, "--load has too many values; expected %d at most", MAX_LOADS);
    }
    points->loads[points->count++] = load;
    return SM_OK;
}

/* Adds X, FIRST..LAST or FIRST..LAST:STEP. Alters the text. */
static sm_status add_loads(curve *points, char *text, sm_error *error)
{
    double first = 0;
    char *dots = strstr(text, "..");
    if (dots == NULL) {
        SM_TRY(parse_load(text, &first, error));
        return add_load(points, first, error);
    }
    char *colon = strchr(dots, ':');
    *dots = '\0';
    if (colon != NULL) {
        *colon = '\0';
    }
    double last = 0;
    SM_TRY(parse_load(text, &first, error));
    SM_TRY(parse_load(dots + 2, &last, error));
    if (last <= first) {
        return SM_REFUSE(error, "--load runs from %g to %g; expected a rising range", first, last);
    }
    double step = (last - first) / DEFAULT_RANGE_STEPS;
    if (colon != NULL) {
        SM_TRY(parse_load(colon + 1, &step, error));
    }
    for (int32_t i = 0;; i++) {
        /* Rounded, so that three steps of 0.05 are the 0.15 that a user would type. */
        const double load = round((first + i * step) * 1e12) / 1e12;
        if (load > last + step * 1e-6) {
            return SM_OK;
        }
        SM_TRY(add_load(points, fmin(load, last), error));
    }
}

static sm_status parse_loads(curve *points, const char *text, sm_error *error)
{
    char *copy = strdup(text);
    sm_status status = copy != NULL ? SM_OK : SM_NO_MEMORY(error);
    for (char *item = copy; status == SM_OK && item != NULL;) {
        char *comma = strchr(item, ',');
        if (comma != NULL) {
            *comma = '\0';
        }
        status = add_loads(points, item + strspn(item, " "), error);
        item = comma != NULL ? comma + 1 : NULL;
    }
    free(copy);
    return status;
}

static sm_status parse_curve(curve *points, const sm_arguments *arguments, sm_error *error)
{
    sm_traffic *traffic = &points->traffic;
    *traffic = (sm_traffic){.flits = 1, .cycles = DEFAULT_CYCLES};
    SM_TRY(sm_pattern_find(sm_arguments_value(arguments, "--traffic"), &traffic->pattern, error));
    SM_TRY(sm_arguments_int(arguments, "--flits", 1, SM_MAX_PACKET_FLITS, &traffic->flits, error));
    SM_TRY(
        sm_arguments_int(arguments, "--cycles", 1, SM_MAX_TRAFFIC_CYCLES, &traffic->cycles, error));
    traffic->warmup_cycles = traffic->cycles / 10;
    SM_TRY(sm_arguments_int(arguments, "--warmup-cycles", 0, traffic->cycles - 1,
                            &traffic->warmup_cycles, error));
    const char *loads = sm_arguments_value(arguments, "--load");
    return parse_loads(points, loads != NULL ? loads : "0.1", error);
}

static sm_status run_curve(curve *points, const sm_settings *settings, int32_t threads,
                           sm_error *error)
{
    sm_status status = SM_OK;
    /* The highest loads take the longest, so they go first. */
#pragma omp parallel for schedule(dynamic) num_threads(threads) if (points->count > 1)
    for (size_t left = points->count; left > 0; left--) {
        sm_traffic traffic = points->traffic;
        traffic.load = points->loads[left - 1];
        sm_error failure;
        const sm_status outcome =
            sm_traffic_run(settings, &traffic, &points->results[left - 1], &failure);
        if (outcome != SM_OK) {
#pragma omp critical(sm_noc_failure)
            {
                status = outcome;
                *error = failure;
            }
        }
    }
    return status;
}

static void add_points(sm_document *document, const curve *points)
{
    static const char *const columns[] = {"load",
                                          "offered_load",
                                          "accepted_load",
                                          "latency_mean_cycles",
                                          "latency_max_cycles",
                                          "packets",
                                          "unsent_packets",
                                          "flit_hops",
                                          "saturated"};
    sm_document_table(document, "points", points->count > 1 ? "Latency against load" : NULL,
                      columns, SM_COUNT(columns));
    for (size_t i = 0; i < points->count; i++) {
        const sm_traffic_result *result = &points->results[i];
        const bool measured = result->packets > 0;
        const sm_value values[SM_COUNT(columns)] = {
            sm_real(points->loads[i]),
            sm_real(result->offered_load),
            sm_real(result->accepted_load),
            measured ? sm_real(result->latency_mean_cycles) : sm_none(),
            measured ? sm_int(result->latency_max_cycles) : sm_none(),
            sm_int(result->packets),
            sm_int(result->unsent_packets),
            sm_int(result->flit_hops),
            sm_bool(result->saturated)};
        sm_document_row(document, values);
        for (size_t j = 0; points->count == 1 && j < SM_COUNT(columns); j++) {
            sm_document_field(document, columns[j], values[j]);
        }
    }
}

static void add_curve(sm_document *document, const curve *points, const sm_settings *settings)
{
    const sm_traffic *traffic = &points->traffic;
    sm_document_field(document, "traffic", sm_text(sm_pattern_name(traffic->pattern)));
    sm_document_field(document, "rows", sm_int(sm_mesh_rows(settings)));
    sm_document_field(document, "cols", sm_int(sm_mesh_cols(settings)));
    sm_document_field(document, "flits", sm_int(traffic->flits));
    sm_document_field(document, "cycles", sm_int(traffic->cycles));
    sm_document_field(document, "warmup_cycles", sm_int(traffic->warmup_cycles));
    sm_document_field(document, "seed", sm_int(settings->seed));
    add_points(document, points);
    double saturating = INFINITY;
    for (size_t i = 0; i < points->count; i++) {
        saturating = points->results[i].saturated ? fmin(saturating, points->loads[i]) : saturating;
    }
    if (saturating <= 1) {
        sm_document_note(document,
                         "At a load of %g the network is saturated: the sources fall behind, so "
                         "latency grows with --cycles.",
                         saturating);
    }
}

sm_status sm_noc_add_traffic(sm_document *document, const sm_arguments *arguments,
                             const sm_settings *settings, sm_error *error)
{
    curve *points = calloc(1, sizeof *points);
    if (points == NULL) {
        return SM_NO_MEMORY(error);
    }
    sm_status status = parse_curve(points, arguments, error);
    if (status == SM_OK) {
        status = run_curve(points, settings, arguments->threads, error);
    }
    if (status == SM_OK) {
        add_curve(document, points, settings);
    }
    free(points);
    return status;
}
