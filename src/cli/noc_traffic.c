/* softmesh noc --traffic: one load, or a curve of them. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/number.h"
#include "cli/noc.h"
#include "noc/fabric.h"

enum {
    MAX_LOADS = 1000,
    DEFAULT_CYCLES = 20000,
    DEFAULT_RANGE_STEPS = 10,
    REPORT_STEPS = 12 /* of a curve from 0 to the pattern's bound */
};

typedef struct {
    sm_noc_findings *findings;
    sm_traffic traffic; /* all but the pattern and the load */
    size_t count;
    double loads[MAX_LOADS];
} request;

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

static sm_status add_load(request *wanted, double load, sm_error *error)
{
    if (wanted->count == MAX_LOADS) {
        return SM_REFUSE(error, "--load has too many values; expected %d at most", MAX_LOADS);
    }
    wanted->loads[wanted->count++] = load;
    return SM_OK;
}

/* Adds X, FIRST..LAST or FIRST..LAST:STEP. Alters the text. */
static sm_status add_loads(request *wanted, char *text, sm_error *error)
{
    double first = 0;
    char *dots = strstr(text, "..");
    if (dots == NULL) {
        SM_TRY(parse_load(text, &first, error));
        return add_load(wanted, first, error);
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
        SM_TRY(add_load(wanted, fmin(load, last), error));
    }
}

static sm_status add_pattern(request *wanted, char *name, sm_error *error)
{
    sm_noc_findings *findings = wanted->findings;
    sm_traffic traffic = wanted->traffic;
    SM_TRY(sm_pattern_find(name, &traffic.pattern, error));
    SM_TRY(sm_pattern_check(findings->topology, traffic.pattern, &traffic.hotspot, error));
    for (size_t i = 0; i < findings->curve_count; i++) {
        if (findings->curves[i].traffic.pattern == traffic.pattern) {
            return SM_REFUSE(error, "--traffic names %s twice", sm_pattern_name(traffic.pattern));
        }
    }
    findings->curves[findings->curve_count++].traffic = traffic;
    return SM_OK;
}

static sm_status add_coordinate(request *wanted, char *text, sm_error *error)
{
    sm_hotspot *spot = &wanted->traffic.hotspot;
    int64_t number = 0;
    if (spot->placed || !sm_parse_int(text, &number) || number < 0 || number > INT32_MAX) {
        return SM_REFUSE(error, "--hotspot holds %s; expected X,Y, as in 0,3", sm_quote(text).text);
    }
    spot->placed = spot->x >= 0;
    *(spot->placed ? &spot->y : &spot->x) = (int32_t)number;
    return SM_OK;
}

/* Hands over each item of a list with commas, which may be NULL. */
static sm_status parse_list(request *wanted, const char *text,
                            sm_status (*add)(request *wanted, char *item, sm_error *error),
                            sm_error *error)
{
    char *copy = text != NULL ? strdup(text) : NULL;
    sm_status status = copy != NULL || text == NULL ? SM_OK : SM_NO_MEMORY(error);
    for (char *item = copy; status == SM_OK && item != NULL;) {
        char *comma = strchr(item, ',');
        if (comma != NULL) {
            *comma = '\0';
        }
        status = add(wanted, item + strspn(item, " "), error);
        item = comma != NULL ? comma + 1 : NULL;
    }
    free(copy);
    return status;
}

static sm_status parse_hotspot(request *wanted, const sm_arguments *arguments, sm_error *error)
{
    const char *place = sm_arguments_value(arguments, "--hotspot");
    const char *text = sm_arguments_value(arguments, "--hotspot-share");
    double share = 1;
    if (text != NULL && (!sm_parse_real(text, &share) || share < 0 || share > 1)) {
        return SM_REFUSE(error, "--hotspot-share is %s; expected 0 to 1", sm_quote(text).text);
    }
    wanted->traffic.hotspot = (sm_hotspot){.x = -1, .uniform_share = 1 - share};
    SM_TRY(parse_list(wanted, place, add_coordinate, error));
    if (place != NULL && !wanted->traffic.hotspot.placed) {
        return SM_REFUSE(error, "--hotspot is %s; expected X,Y, as in 0,3", sm_quote(place).text);
    }
    return SM_OK;
}

static sm_status parse_request(request *wanted, const sm_arguments *arguments, sm_error *error)
{
    sm_traffic *traffic = &wanted->traffic;
    *traffic = (sm_traffic){.flits = 1, .cycles = DEFAULT_CYCLES};
    SM_TRY(sm_arguments_int(arguments, "--flits", 1, SM_MAX_PACKET_FLITS, &traffic->flits, error));
    SM_TRY(
        sm_arguments_int(arguments, "--cycles", 1, SM_MAX_TRAFFIC_CYCLES, &traffic->cycles, error));
    traffic->warmup_cycles = traffic->cycles / 10;
    SM_TRY(sm_arguments_int(arguments, "--warmup-cycles", 0, traffic->cycles - 1,
                            &traffic->warmup_cycles, error));
    SM_TRY(parse_hotspot(wanted, arguments, error));
    const char *patterns = sm_arguments_value(arguments, "--traffic");
    SM_TRY(parse_list(wanted, patterns != NULL ? patterns : "uniform", add_pattern, error));
    bool has_spot = false;
    for (size_t i = 0; i < wanted->findings->curve_count; i++) {
        has_spot |= wanted->findings->curves[i].traffic.pattern == SM_PATTERN_HOTSPOT;
    }
    if (!has_spot && (traffic->hotspot.placed || traffic->hotspot.uniform_share > 0)) {
        return SM_REFUSE(error, "--hotspot and --hotspot-share need --traffic hotspot");
    }
    return parse_list(wanted, sm_arguments_value(arguments, "--load"), add_loads, error);
}

/* Without --load a report gets a whole curve, a search only its own points, and all else 0.1. */
static sm_status run_curve(const request *wanted, const sm_arguments *arguments, sm_curve *curve,
                           sm_error *error)
{
    const sm_settings *settings = &wanted->findings->config->settings;
    const sm_topology *topology = wanted->findings->topology;
    const bool search = sm_arguments_value(arguments, "--saturation") != NULL;
    double loads[REPORT_STEPS] = {0.1};
    size_t count = !search;
    if (wanted->count == 0 && sm_arguments_value(arguments, "--output") != NULL) {
        double bound = 0;
        SM_TRY(sm_pattern_bound(settings, topology, curve->traffic.pattern, &curve->traffic.hotspot,
                                &bound, error));
        for (count = 0; count < REPORT_STEPS; count++) {
            loads[count] = bound * (double)(count + 1) / REPORT_STEPS;
        }
    }
    SM_TRY(sm_curve_run(curve, settings, topology, wanted->count > 0 ? wanted->loads : loads,
                        wanted->count > 0 ? wanted->count : count, arguments->threads, error));
    return search ? sm_curve_find_saturation(curve, settings, topology, error) : SM_OK;
}

sm_status sm_noc_add_traffic(sm_noc_findings *findings, const sm_arguments *arguments,
                             sm_error *error)
{
    request wanted = {.findings = findings};
    SM_TRY(parse_request(&wanted, arguments, error));
    for (size_t i = 0; i < findings->curve_count; i++) {
        SM_TRY(run_curve(&wanted, arguments, &findings->curves[i], error));
    }
    sm_noc_describe_curves(findings);
    return SM_OK;
}
