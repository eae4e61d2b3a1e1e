#include "mapper/search.h"

#include <math.h>
#include <string.h>

/* Of two choices that are about as fast, the one that moves less data suffers less from conflicts.
 * The weight is the same in every mode, so all modes time the same schedule. */
static const double CYCLES_PER_FLIT = 0.25;

typedef struct {
    sm_run_of_steps steps;
    const sm_dataflow *dataflow;
    int64_t pinned[SM_MAX_KNOBS];
    int64_t room, least_room;
    int32_t levels;
    sm_choice *best;
} search;

static void list_options(const search *s, int32_t knob, sm_options *options)
{
    options->count = 0;
    s->dataflow->options(&s->steps.first, knob, options);
    if (s->pinned[knob] != SM_UNPINNED) {
        options->values[0] = sm_min(s->pinned[knob], options->most);
        options->count =
            s->pinned[knob] <= options->most || s->dataflow->knobs[knob].kind == SM_KNOB_SIZE;
    }
}

static double cost_of(const search *s, const sm_step *step)
{
    const sm_estimate estimate = s->dataflow->estimate(step);
    return estimate.cycles + CYCLES_PER_FLIT * estimate.inbound_flits;
}

static int64_t room_for(const search *s, const sm_step *step)
{
    sm_program program;
    program.tcdm.end_bytes = 0;
    s->dataflow->program(step, &program);
    return program.tcdm.end_bytes;
}

static void try_knobs(search *s)
{
    const sm_step *first = &s->steps.first;
    sm_step *last = s->steps.last.op.rows > 0 ? &s->steps.last : NULL;
    int64_t room = room_for(s, first);
    if (last != NULL) {
        memcpy(last->knobs, first->knobs, sizeof first->knobs);
        room = sm_max(room, room_for(s, last));
    }
    s->least_room = sm_min(s->least_room, room);
    if (room > s->room) {
        return;
    }
    sm_choice *best = &s->best[sm_ceil_div(room * s->levels, s->room) - 1];
    double cost = (double)s->steps.count * cost_of(s, first);
    if (last != NULL && cost < best->cost) {
        cost += cost_of(s, last);
    }
    if (cost < best->cost) {
        best->cost = cost;
        memcpy(best->knobs, first->knobs, sizeof first->knobs);
    }
}

/* Counts through the combinations like an odometer whose later wheels depend on the earlier. */
static void try_all(search *s)
{
    sm_options options[SM_MAX_KNOBS];
    int32_t at[SM_MAX_KNOBS] = {0};
    list_options(s, 0, &options[0]);
    for (int32_t knob = 0; knob >= 0;) {
        if (at[knob] == options[knob].count) {
            knob--;
            continue;
        }
        s->steps.first.knobs[knob] = options[knob].values[at[knob]++];
        if (knob + 1 == s->dataflow->knob_count) {
            try_knobs(s);
        } else {
            at[++knob] = 0;
            list_options(s, knob, &options[knob]);
        }
    }
}

int64_t sm_search(const sm_run_of_steps *steps, const sm_pins *pins, int64_t room, int32_t levels,
                  sm_choice *best)
{
    search s = {.steps = *steps,
                .dataflow = sm_dataflow_of(&steps->first.op),
                .room = room,
                .least_room = INT64_MAX,
                .levels = levels,
                .best = best};
    for (int32_t knob = 0; knob < s.dataflow->knob_count; knob++) {
        s.pinned[knob] = sm_pins_value(pins, &steps->first.op, knob);
    }
    for (int32_t level = 0; level < levels; level++) {
        best[level] = (sm_choice){.cost = INFINITY};
    }
    try_all(&s);
    for (int32_t level = 1; level < levels; level++) {
        if (best[level - 1].cost <= best[level].cost) {
            best[level] = best[level - 1];
        }
    }
    return s.least_room;
}
