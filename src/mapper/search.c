#include "mapper/search.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/array.h"
#include "base/words.h"
#include "engine/barrier.h"
#include "mapper/neighbours.h"
#include "mapper/trials.h"

/* Of two choices that are about as fast, the one that moves less data suffers less from conflicts.
 * The weight is the same in every mode, so all modes start from the same schedule. */
static const double CYCLES_PER_FLIT = 0.25;

/* And one that takes less effort is sooner simulated. Between these two efforts, that counts for
 * a share of the time which grows with the root of the excess, and is THRIFT at a million. */
static const double THRIFT = 0.05;
static const double THRIFT_FROM = 1.5e5;
static const double THRIFT_TO = 1.5e7;

/* No estimate is expected to be out by more than this. */
static const double WIDEST_MISS = 3;

enum {
    MOST_CANDIDATES = 24
};

/* The best choice of each form, or for each value of one size. */
typedef struct {
    int32_t count;
    sm_candidate best[SM_MAX_OPTIONS];
} podium;

typedef struct {
    sm_search *search;
    sm_series series;
    const sm_dataflow *dataflow;
    double barrier_cycles; /* after each step */
    sm_candidate best;
    podium *podiums; /* for each knob that is a size, and after the knobs for forms; may be NULL */
} searcher;

static void list_options(const searcher *s, int32_t knob, sm_options *options)
{
    sm_search *search = s->search;
    const int64_t pinned = search->pins.values[knob];
    options->count = 0;
    options->only_most = pinned != SM_UNPINNED;
    s->dataflow->options(&s->series.usual, knob, options);
    if (pinned == SM_UNPINNED) {
        return;
    }
    const sm_knob_kind kind = s->dataflow->knobs[knob].kind;
    options->values[0] = sm_min(pinned, options->most);
    options->count = pinned <= sm_max(options->most, kind == SM_KNOB_COUNT) ||
                     kind == SM_KNOB_SIZE || search->pins.loose;
    if (options->count == 0 && knob >= search->refused_knob) {
        search->refused_most =
            sm_max(options->most, knob == search->refused_knob ? search->refused_most : 0);
        search->refused_knob = knob;
    }
}

static double cost_of(const searcher *s, const sm_step *step)
{
    const sm_estimate estimate = s->dataflow->estimate(step);
    const double cycles =
        estimate.cycles + step->machine->settings->estimate_caution *
                              sm_larger(0, estimate.cycles - estimate.sure_cycles);
    const double effort =
        sm_smaller(sm_routed_effort(step->machine->settings, estimate), THRIFT_TO);
    return cycles * (1 + THRIFT * sqrt(sm_larger(0, effort - THRIFT_FROM) / 1e6)) +
           s->barrier_cycles + CYCLES_PER_FLIT * estimate.inbound_flits;
}

static int64_t bytes_for(const searcher *s, const sm_step *step)
{
    sm_program program;
    program.tcdm.end_bytes = 0;
    s->dataflow->program(step, &program);
    return program.tcdm.end_bytes;
}

static void offer(sm_candidate *best, double cost, int64_t bytes, const int64_t *knobs)
{
    if (cost < best->cost) {
        best->cost = cost;
        best->bytes = bytes;
        memcpy(best->knobs, knobs, sizeof best->knobs);
    }
}

int32_t sm_form_distance(const sm_dataflow *dataflow, const int64_t *knobs, const int64_t *others)
{
    int32_t distance = 0;
    for (int32_t knob = 0; knob < dataflow->knob_count; knob++) {
        distance += dataflow->knobs[knob].kind != SM_KNOB_SIZE && knobs[knob] != others[knob];
    }
    return distance;
}

/* The place that the knobs in hand compete for: that of their like, a new one, or the worst. */
static sm_candidate *place_on(const searcher *s, int32_t index)
{
    podium *p = &s->podiums[index];
    const int64_t *knobs = s->series.usual.knobs;
    sm_candidate *worst = p->best;
    for (sm_candidate *other = p->best; other < p->best + p->count; other++) {
        if (index < s->dataflow->knob_count
                ? other->knobs[index] == knobs[index]
                : sm_form_distance(s->dataflow, other->knobs, knobs) == 0) {
            return other;
        }
        worst = other->cost > worst->cost ? other : worst;
    }
    if (p->count == SM_MAX_OPTIONS) {
        return worst;
    }
    p->best[p->count] = (sm_candidate){.cost = INFINITY};
    return &p->best[p->count++];
}

static void note_candidate(searcher *s, double cost, int64_t bytes)
{
    const int64_t *knobs = s->series.usual.knobs;
    offer(&s->best, cost, bytes, knobs);
    for (int32_t i = 0; s->podiums != NULL && i <= s->dataflow->knob_count; i++) {
        if (i == s->dataflow->knob_count || s->dataflow->knobs[i].kind == SM_KNOB_SIZE) {
            offer(place_on(s, i), cost, bytes, knobs);
        }
    }
}

static void try_knobs(searcher *s)
{
    sm_search *search = s->search;
    const sm_step *usual = &s->series.usual;
    sm_step *odd = s->series.odd.op.rows > 0 ? &s->series.odd : NULL;
    int64_t bytes = bytes_for(s, usual);
    if (odd != NULL) {
        memcpy(odd->knobs, usual->knobs, sizeof usual->knobs);
        bytes = sm_max(bytes, bytes_for(s, odd));
    }
    search->least_bytes = sm_min(search->least_bytes, bytes);
    const int64_t room = search->costs == NULL ? search->room_bytes : usual->machine->tcdm_bytes;
    if (bytes > room) {
        search->rooms.end = sm_min(search->rooms.end, bytes);
        return;
    }
    double *least = search->costs == NULL
                        ? NULL
                        : &search->costs[sm_ceil_div(bytes * SM_ROOM_LEVELS, room) - 1];
    const double bar = least != NULL ? *least : WIDEST_MISS * s->best.cost;
    double cost = (double)s->series.count * cost_of(s, usual);
    if (odd != NULL && cost < bar) {
        cost += cost_of(s, odd);
    }
    if (cost < bar && least != NULL) {
        *least = cost;
    } else if (cost < bar) {
        note_candidate(s, cost, bytes);
    }
}

/* Counts through the combinations like an odometer whose later wheels depend on the earlier. */
static void try_all(searcher *s)
{
    sm_options options[SM_MAX_KNOBS];
    int32_t at[SM_MAX_KNOBS] = {0};
    list_options(s, 0, &options[0]);
    for (int32_t knob = 0; knob >= 0;) {
        if (at[knob] == options[knob].count) {
            knob--;
            continue;
        }
        s->series.usual.knobs[knob] = options[knob].values[at[knob]++];
        if (knob + 1 == s->dataflow->knob_count) {
            try_knobs(s);
        } else {
            at[++knob] = 0;
            list_options(s, knob, &options[knob]);
        }
    }
}

bool sm_search_lists(const sm_search *search, const sm_candidate *candidate)
{
    const sm_dataflow *dataflow = sm_dataflow_of(&search->series.usual.op);
    for (const sm_candidate *other = search->candidates;
         other < search->candidates + search->candidate_count; other++) {
        int32_t differences = 0;
        for (int32_t i = 0; other->cost == candidate->cost && i < dataflow->knob_count; i++) {
            differences += (other->knobs[i] != candidate->knobs[i]) *
                           (dataflow->knobs[i].kind == SM_KNOB_FLAG ? 2 : 1);
        }
        if (other->cost == candidate->cost && other->bytes == candidate->bytes &&
            differences <= 1) {
            return true;
        }
    }
    return false;
}

/* The best that is not listed yet, among those of each size or those of each form. */
static const sm_candidate *next_best(const searcher *s, bool sizes)
{
    const int32_t forms = s->dataflow->knob_count;
    const sm_candidate *next = NULL;
    for (int32_t index = sizes ? 0 : forms; index < forms + !sizes; index++) {
        const podium *values = &s->podiums[index];
        for (int32_t i = 0; i < values->count; i++) {
            const sm_candidate *other = &values->best[i];
            if (other->cost < (next != NULL ? next->cost : WIDEST_MISS * s->best.cost) &&
                !sm_search_lists(s->search, other)) {
                next = other;
            }
        }
    }
    return next;
}

/* Other forms and other sizes take turns, so that neither crowds the other out. */
static bool shortlist(searcher *s)
{
    sm_search *search = s->search;
    s->podiums = malloc((size_t)(s->dataflow->knob_count + 1) * sizeof *s->podiums);
    search->candidates = malloc(MOST_CANDIDATES * sizeof *search->candidates);
    const bool ok = s->podiums != NULL && search->candidates != NULL;
    if (ok) {
        for (int32_t i = 0; i <= s->dataflow->knob_count; i++) {
            s->podiums[i].count = 0;
        }
        try_all(s);
        const sm_candidate *next = isfinite(s->best.cost) ? &s->best : NULL;
        while (next != NULL && search->candidate_count < MOST_CANDIDATES) {
            search->candidates[search->candidate_count++] = *next;
            search->rooms.begin = sm_max(search->rooms.begin, next->bytes);
            const bool sizes = search->candidate_count % 2 == 0;
            next = next_best(s, sizes);
            next = next != NULL ? next : next_best(s, !sizes);
        }
    }
    free(s->podiums);
    return ok;
}

static bool survey(searcher *s)
{
    double *costs = malloc(SM_ROOM_LEVELS * sizeof *costs);
    s->search->costs = costs;
    if (costs == NULL) {
        return false;
    }
    for (int32_t level = 0; level < SM_ROOM_LEVELS; level++) {
        costs[level] = INFINITY;
    }
    try_all(s);
    for (int32_t level = 1; level < SM_ROOM_LEVELS; level++) {
        costs[level] = fmin(costs[level], costs[level - 1]);
    }
    return true;
}

static searcher searcher_of(sm_search *search)
{
    const sm_machine *machine = search->series.usual.machine;
    return (searcher){.search = search,
                      .barrier_cycles = (double)sm_barrier_cycles(machine->settings, machine->mesh),
                      .series = search->series,
                      .dataflow = sm_dataflow_of(&search->series.usual.op),
                      .best = {.cost = INFINITY}};
}

static bool run(sm_search *search)
{
    searcher s = searcher_of(search);
    search->least_bytes = search->rooms.end = INT64_MAX;
    return search->room_bytes == SM_SURVEY ? survey(&s) : shortlist(&s) && sm_search_climb(search);
}

sm_step sm_search_step(const sm_search *search, const sm_candidate *candidate, bool odd)
{
    sm_step step = odd ? search->series.odd : search->series.usual;
    memcpy(step.knobs, candidate->knobs, sizeof step.knobs);
    return step;
}

sm_candidate sm_search_best(const sm_search *search, const sm_knob_pins *pins)
{
    sm_search pinned = *search;
    pinned.pins = *pins;
    searcher s = searcher_of(&pinned);
    try_all(&s);
    return s.best;
}

static bool is_same(const sm_search *search, const sm_series *series, const sm_knob_pins *pins,
                    int64_t room_bytes)
{
    const sm_series *own = &search->series;
    const bool serves = search->room_bytes == room_bytes ||
                        (search->candidate_count > 0 && room_bytes >= search->rooms.begin &&
                         room_bytes < search->rooms.end);
    return serves && own->count == series->count && own->odd.op.rows == series->odd.op.rows &&
           search->pins.loose == pins->loose &&
           memcmp(search->pins.values, pins->values, sizeof pins->values) == 0 &&
           sm_steps_alike(&own->usual, &series->usual) &&
           (own->odd.op.rows == 0 || sm_steps_alike(&own->odd, &series->odd));
}

sm_search *sm_searches_ask(sm_searches *searches, const sm_series *series, const sm_knob_pins *pins,
                           int64_t room_bytes)
{
    const uint64_t hash = sm_step_hash(&series->usual) + (room_bytes == SM_SURVEY);
    sm_search *search = sm_memo_next(&searches->memo, hash, NULL);
    while (search != NULL && !is_same(search, series, pins, room_bytes)) {
        search = sm_memo_next(&searches->memo, hash, search);
    }
    if (search != NULL) {
        search->room_bytes = sm_min(search->room_bytes, room_bytes);
        return search;
    }
    sm_search **waiting =
        sm_array_grow(searches->waiting, searches->waiting_count, sizeof(sm_search *));
    searches->waiting = waiting != NULL ? waiting : searches->waiting;
    search = waiting != NULL ? sm_memo_add(&searches->memo, hash, sizeof *search) : NULL;
    if (search == NULL) {
        searches->failed = true;
        return NULL;
    }
    search->series = *series;
    search->pins = *pins;
    search->room_bytes = room_bytes;
    waiting[searches->waiting_count++] = search;
    return search;
}

sm_status sm_searches_run(sm_searches *searches, sm_error *error)
{
    const size_t count = searches->waiting_count;
    const int32_t threads = (int32_t)sm_min(searches->crew->threads, (int64_t)count);
    bool ok = !searches->failed;
    bool cancelled = false;
#pragma omp parallel for schedule(dynamic) num_threads(sm_max(threads, 1)) if (threads > 1) reduction(&& : ok) reduction(|| : cancelled)
    for (size_t i = 0; i < count; i++) {
        cancelled = cancelled || sm_crew_cancelled(searches->crew);
        ok = ok && (cancelled || run(searches->waiting[i]));
    }
    searches->waiting_count = 0;
    if (cancelled) {
        return SM_CANCELLED(error);
    }
    return ok && !searches->failed ? SM_OK : SM_NO_MEMORY(error);
}

static void release(void *entry)
{
    const sm_search *search = entry;
    free(search->costs);
    free(search->candidates);
}

void sm_searches_free(sm_searches *searches)
{
    sm_memo_free(&searches->memo, release);
    free(searches->waiting);
}

sm_status sm_search_refusal(const sm_search *search, const sm_step *step, sm_error *error)
{
    const sm_machine *machine = step->machine;
    const sm_settings *settings = machine->settings;
    if (search->least_bytes == INT64_MAX &&
        search->pins.values[search->refused_knob] != SM_UNPINNED) {
        const sm_knob *knob = &sm_dataflow_of(&step->op)->knobs[search->refused_knob];
        return SM_REFUSE(error,
                         "schedule.pin: %s cannot run as it is pinned on %dx%d clusters: %s is "
                         "%" PRId64 "; expected at most %" PRId64 "%s",
                         sm_quote(step->op.name).text, machine->mesh.rows, machine->mesh.cols,
                         knob->name, search->pins.values[search->refused_knob],
                         sm_max(search->refused_most, knob->kind == SM_KNOB_COUNT),
                         search->refused_most == 0 && !settings->collectives
                             ? ", or noc.collectives if the choice needs them"
                             : "");
    }
    const int64_t kib = sm_ceil_div(sm_add_sat(search->least_bytes, step->resident_bytes), 1024);
    return SM_REFUSE(error,
                     "the schedule does not fit: %s alone needs at least %" PRId64
                     " KiB of TCDM, and cluster.tcdm_kib is %" PRId64 "%s",
                     sm_quote(step->op.name).text, kib, settings->tcdm_kib,
                     settings->pin[0] == '\0' ? "; raise it or lower schedule.tile"
                     : settings->redmule_strides && settings->transpose_cycles == 0
                         ? "; raise it or change schedule.pin"
                         : "; raise it or change schedule.pin. Copies for the array take room too, "
                           "unless software.transpose_cycles=0 and cluster.redmule.strides=true");
}
