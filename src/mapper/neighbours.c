#include "mapper/neighbours.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The other values of a count or a size, in twelfths of the one that it has. */
static const int64_t TWELFTHS[] = {3, 6, 8, 16, 24, 48};

/* A neighbour is kept up to this factor of the candidate's cost, and a climb goes on from those up
 * to the next factor of the best. */
static const double NEAR_MISS = 1.5;
static const double CLIMB_REACH = 1.1;

enum {
    LEAST_STEP = 24, /* a value must change by more than one part in so many */
    MOST_VALUES = SM_COUNT(TWELFTHS) + 3,
    MOST_CLIMBS = 10,
    MOST_IN_VAIN = 3, /* one after another */
    CLIMB_TASKS = 250 /* for each climb, times the square of the arrays' idle share */
};

static sm_candidate neighbour(const sm_search *search, const sm_candidate *from, int32_t knob,
                              int64_t value)
{
    const sm_dataflow *dataflow = sm_dataflow_of(&search->series.usual.op);
    const sm_knob *knobs = dataflow->knobs;
    sm_knob_pins pins = search->pins;
    pins.loose = true;
    for (int32_t i = 0; i < dataflow->knob_count; i++) {
        const bool is_free = i > knob && knobs[i].kind == SM_KNOB_SIZE &&
                             (knobs[knob].kind != SM_KNOB_SIZE || i == knob + 1);
        const bool had_say = from->knobs[i] > 0 || knobs[i].kind == SM_KNOB_FLAG;
        if (pins.values[i] == SM_UNPINNED && !is_free && had_say) {
            pins.values[i] = i == knob ? value : from->knobs[i];
        }
    }
    sm_candidate best = sm_search_best(search, &pins);
    for (int32_t i = 0; i < dataflow->knob_count; i++) { /* the user's pins are not loose */
        if (search->pins.values[i] != SM_UNPINNED && best.knobs[i] != from->knobs[i]) {
            best.cost = INFINITY;
        }
    }
    return best;
}

static sm_options other_values(const sm_search *search, const sm_candidate *from, int32_t knob)
{
    const sm_step step = sm_search_step(search, from, false);
    const sm_dataflow *dataflow = sm_dataflow_of(&step.op);
    sm_options values = {.only_most = true};
    dataflow->options(&step, knob, &values);
    values.count = 0;
    if (values.most == 0 || search->pins.values[knob] != SM_UNPINNED) {
        return values;
    }
    if (dataflow->knobs[knob].kind == SM_KNOB_FLAG) {
        sm_options_flag(&values, from->knobs[knob] == 0, false);
        return values;
    }
    for (size_t i = 0; i < SM_COUNT(TWELFTHS); i++) {
        sm_options_add(&values, sm_ceil_div(sm_mul_sat(from->knobs[knob], TWELFTHS[i]), 12));
    }
    /* A count also goes up or down by one, and a size cuts the whole into a piece more or less. */
    const bool is_size = dataflow->knobs[knob].kind == SM_KNOB_SIZE;
    const int64_t count =
        is_size ? sm_ceil_div(values.most, sm_max(1, from->knobs[knob])) : from->knobs[knob];
    for (int64_t other = sm_max(1, count - 1); other <= count + 1; other++) {
        sm_options_add(&values, is_size ? sm_ceil_div(values.most, other) : other);
    }
    return values;
}

bool sm_search_add_neighbours(sm_search *search, int32_t candidate)
{
    const int32_t knobs = sm_dataflow_of(&search->series.usual.op)->knob_count;
    const size_t most = (size_t)search->candidate_count + (size_t)knobs * MOST_VALUES;
    sm_candidate *all = realloc(search->candidates, most * sizeof *all);
    if (all == NULL) {
        return false;
    }
    search->candidates = all;
    sm_candidate *from = &all[candidate];
    from->has_neighbours = true;
    for (int32_t knob = 0; knob < knobs && search->series.usual.machine->paper_tile == 0; knob++) {
        const sm_options options = other_values(search, from, knob);
        for (const int64_t *value = options.values; value < options.values + options.count;
             value++) {
            const bool is_other =
                llabs(*value - from->knobs[knob]) > from->knobs[knob] / LEAST_STEP;
            const sm_candidate next = is_other ? neighbour(search, from, knob, *value) : *from;
            if (next.cost < NEAR_MISS * from->cost && !sm_search_lists(search, &next)) {
                all[search->candidate_count++] = next;
                search->rooms.begin = sm_max(search->rooms.begin, next.bytes);
            }
        }
    }
    return true;
}

sm_candidate *sm_search_cheapest(const sm_search *search, bool fresh)
{
    sm_candidate *best = NULL;
    for (sm_candidate *c = search->candidates; c < search->candidates + search->candidate_count;
         c++) {
        best = !(fresh && c->has_neighbours) && (best == NULL || c->cost < best->cost) ? c : best;
    }
    return best;
}

static int32_t climbs_for(const sm_search *search)
{
    const sm_step step = sm_search_step(search, search->candidates, false);
    const sm_estimate estimate = sm_dataflow_of(&step.op)->estimate(&step);
    const double peak =
        2 * (double)(step.machine->clusters * sm_cluster_macs(step.machine->settings));
    const double ops = (double)sm_operator_ops(&step.op) / (double)step.op.repeat;
    const double idle = fmax(0, 1 - ops / (peak * estimate.cycles));
    return (int32_t)fmin(MOST_CLIMBS, idle * idle * estimate.tasks / CLIMB_TASKS);
}

bool sm_search_climb(sm_search *search)
{
    if (search->candidate_count == 0) {
        return true;
    }
    const int32_t climbs = climbs_for(search);
    for (int32_t done = 0, in_vain = 0; done < climbs && in_vain < MOST_IN_VAIN; done++) {
        const sm_candidate *next = sm_search_cheapest(search, true);
        const double least = sm_search_cheapest(search, false)->cost;
        if (next == NULL || next->cost > CLIMB_REACH * least) {
            break;
        }
        if (!sm_search_add_neighbours(search, (int32_t)(next - search->candidates))) {
            return false;
        }
        in_vain =
            sm_search_cheapest(search, false)->cost < SM_CLEARLY_CHEAPER * least ? 0 : in_vain + 1;
    }
    const sm_candidate first = search->candidates[0];
    sm_candidate *best = sm_search_cheapest(search, false);
    if (best->cost < SM_CLEARLY_CHEAPER * first.cost) {
        search->candidates[0] = *best;
        *best = first;
    }
    return true;
}
