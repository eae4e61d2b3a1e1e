#include "mapper/race.h"

#include <math.h>

#include "base/array.h"
#include "mapper/belief.h"
#include "mapper/neighbours.h"
#include "noc/network.h"

/* The share of a stretch's cost that a rival must be expected to save. */
static const double LEAST_GAIN = 0.0004;
static const double PATIENT_GAIN = 0.01; /* see sm_race_rules */

/* In doubts: what better knobs are expected to take off a rival draft, and what the neighbours of a
 * candidate are expected to save. */
static const double TUNING_GAIN = 0.3;
static const double NEIGHBOURS_GAIN = 0.25;

/* If the chosen draft is slower than its estimate, this share of that holds for its rivals. */
static const double DRAFT_BLAME = 0.4;

/* The share of a draft's lag that a single pick must make up. The others may do the rest. */
static const double LAG_SHARE = 0.6;

/* What takes about as long as so many tasks: finding a candidate's neighbours, and searching the
 * knobs of a draft's member. */
static const double NEIGHBOURS_TASKS = 3000;
static const double FILL_TASKS = 2000;

/* Before a draft is simulated, this share of that effort may go into the estimates of its rivals.
 * They must be within so many doubts of it. */
static const double POLISH_SHARE = 0.3;
static const double POLISH_DOUBTS = 2;

/* Of two that are about as fast, the one with less DRAM traffic takes less energy. It counts for
 * this share of the time that it keeps all ports busy. */
static const double TRAFFIC_WEIGHT = 0.02;

enum {
    ROUNDS = 120
};

/* Something worth simulating: one candidate of a search, or else all that a draft lacks. */
typedef struct {
    sm_search *search;
    int32_t candidate;
    const sm_draft *draft;
    double gain;  /* cycles that it may save */
    double worth; /* the same for each unit of effort */
    size_t order;
} bid;

typedef struct {
    sm_drafter *drafter;
    sm_trials *trials;
    sm_race_rules rules;
    bid *bids;
    size_t bid_count;
    int32_t round; /* from 1 */
    double cost;   /* of the whole run, as it was first simulated */
    double spent;  /* effort, on rivals */
} race;

static int32_t steps_in(const sm_search *search)
{
    return search->series.odd.op.rows > 0 ? 2 : 1;
}

static double cost_of(const race *r, const sm_trial *trial)
{
    const sm_machine *machine = trial->step.machine;
    const sm_counts *counts = &trial->counts;
    const double port_cycles =
        (double)(counts->dram_read_bytes + counts->dram_write_bytes) /
        (double)(machine->topology->port_count * sm_flit_bytes(machine->settings));
    return (double)counts->cycles + r->rules.cycles_per_flit * (double)counts->inbound_flits +
           TRAFFIC_WEIGHT * fmin(port_cycles, (double)counts->cycles);
}

/* Notes what the estimate and the trials so far say of a candidate. */
static void look_up_candidate(const race *r, const sm_search *search, sm_candidate *candidate)
{
    const bool is_new = candidate->effort == 0;
    double cost = 0;
    for (int32_t odd = 0; odd < steps_in(search); odd++) {
        const sm_step step = sm_search_step(search, candidate, odd);
        const sm_trial *trial = sm_trials_find(r->trials, &step);
        const double count = odd ? 1 : (double)search->series.count;
        cost += trial != NULL && trial->done ? count * cost_of(r, trial) : INFINITY;
        if (is_new) {
            const sm_estimate estimate = sm_dataflow_of(&step.op)->estimate(&step);
            candidate->effort += sm_step_effort(&step, estimate);
            candidate->doubt += count * sm_doubt_of(step.machine->settings, estimate);
        }
    }
    candidate->measured = isfinite(cost) ? cost : 0;
}

static void look_up(const race *r, sm_search *search)
{
    for (int32_t i = 0; search->round < r->round && i < search->candidate_count; i++) {
        search->candidates[i].promise = 0;
        if (search->candidates[i].measured == 0) {
            look_up_candidate(r, search, &search->candidates[i]);
        }
    }
    search->round = r->round;
}

static void ask(const race *r, const sm_search *search, int32_t candidate)
{
    for (int32_t odd = 0; odd < steps_in(search); odd++) {
        const sm_step step = sm_search_step(search, &search->candidates[candidate], odd);
        sm_trials_ask(r->trials, &step);
    }
}

/* The candidate that was fastest when simulated, or -1. */
static int32_t fastest(const sm_search *search)
{
    int32_t best = -1;
    for (int32_t i = 0; i < search->candidate_count; i++) {
        const double measured = search->candidates[i].measured;
        best =
            measured > 0 && (best < 0 || measured < search->candidates[best].measured) ? i : best;
    }
    return best;
}

static double repeat_of(const sm_draft *draft, const sm_pick *pick)
{
    return (double)sm_member_repeat(&draft->arrangement, pick->member);
}

/* Gives each pick its fastest candidate, or its first. `miss` is for sm_believe(). */
static sm_belief stand(const race *r, sm_draft *draft, double miss)
{
    sm_belief sum = {0};
    for (sm_pick *pick = draft->picks; pick < draft->picks + draft->pick_count; pick++) {
        look_up(r, pick->search);
        const int32_t best = fastest(pick->search);
        pick->chosen = (int32_t)sm_max(best, 0);
        const sm_candidate *candidate = &pick->search->candidates[pick->chosen];
        const sm_belief cost = best >= 0 ? (sm_belief){candidate->measured, 0}
                                         : sm_believe(pick->search, candidate, miss);
        const double doubt = repeat_of(draft, pick) * cost.doubt;
        sum.mean += repeat_of(draft, pick) * cost.mean;
        sum.doubt += doubt * doubt;
    }
    return (sm_belief){sum.mean, sqrt(sum.doubt)};
}

static bool is_in(const sm_draft *draft)
{
    return draft->picks != NULL && isfinite(draft->cost);
}

/* Chooses the fastest draft that has been simulated, and returns its cost. */
static double judge(const race *r, sm_contest *c)
{
    double least = stand(r, &c->drafts[c->chosen], 0).mean;
    for (size_t i = 0; i < c->count; i++) {
        const sm_belief cost =
            is_in(&c->drafts[i]) ? stand(r, &c->drafts[i], 0) : (sm_belief){least, 0};
        if (cost.doubt == 0 && cost.mean < least) {
            least = cost.mean;
            c->chosen = i;
        }
    }
    return least;
}

static double effort_left(const sm_candidate *candidate)
{
    return candidate->measured == 0 ? candidate->effort : 0;
}

static double effort_of(const bid *b)
{
    if (b->draft == NULL) {
        return b->search->candidates[b->candidate].effort;
    }
    double effort = 0;
    for (const sm_pick *pick = b->draft->picks; pick < b->draft->picks + b->draft->pick_count;
         pick++) {
        effort += effort_left(&pick->search->candidates[pick->chosen]);
    }
    return effort;
}

/* The least worth at which a bid is taken. */
static double price(const race *r)
{
    const double used = r->spent / r->rules.patience;
    return PATIENT_GAIN * r->cost / r->rules.patience * (1 + used + used * used / 8);
}

/* Whether some searching is worth its effort. `best` is the cost of the contest's chosen draft. */
static bool pays(const race *r, const sm_contest *c, double best, double gain, double effort)
{
    return gain > LEAST_GAIN * best && c->weight * gain > effort * price(r);
}

/* Of the bids from `first` on, only the best is kept: what it shows bears on the others. */
static void place_bid(race *r, bid b, double gain, size_t first)
{
    b.gain = gain;
    b.worth = gain / fmax(1, effort_of(&b));
    b.order = first;
    if (r->bid_count > first) {
        r->bids[first] = b.worth > r->bids[first].worth ? b : r->bids[first];
        return;
    }
    bid *bids = sm_array_grow(r->bids, r->bid_count, sizeof *bids);
    r->trials->failed |= bids == NULL;
    if (bids != NULL) {
        r->bids = bids;
        bids[r->bid_count++] = b;
    }
}

/* Those of the fastest candidate, and after that those of the one with the best estimate. */
static void add_neighbours(race *r, const sm_contest *c, const sm_pick *pick, double best)
{
    sm_search *search = pick->search;
    const sm_candidate *from = &search->candidates[pick->chosen];
    from = from->has_neighbours ? sm_search_cheapest(search, false) : from;
    const double gain = repeat_of(&c->drafts[c->chosen], pick) * NEIGHBOURS_GAIN * from->doubt;
    if (!from->has_neighbours && pays(r, c, best, gain, NEIGHBOURS_TASKS + from->effort)) {
        const int32_t known = search->candidate_count;
        r->spent += NEIGHBOURS_TASKS;
        r->trials->failed |=
            !sm_search_add_neighbours(search, (int32_t)(from - search->candidates));
        for (int32_t i = known; i < search->candidate_count; i++) {
            look_up_candidate(r, search, &search->candidates[i]);
        }
    }
}

/* For a draft that has been simulated, and costs `lag` more than the best. */
static void bid_for_knobs(race *r, const sm_contest *c, const sm_draft *draft, double best,
                          double lag)
{
    for (const sm_pick *pick = draft->picks; pick < draft->picks + draft->pick_count; pick++) {
        sm_search *search = pick->search;
        const size_t first = r->bid_count;
        const double repeat = repeat_of(draft, pick);
        const double bar = search->candidates[pick->chosen].measured - LAG_SHARE * lag / repeat;
        for (int32_t i = 0; i < search->candidate_count; i++) {
            const sm_candidate *candidate = &search->candidates[i];
            const double gain =
                candidate->measured == 0
                    ? repeat * sm_expected_gain(sm_believe(search, candidate, 0), bar)
                    : 0;
            if (gain > LEAST_GAIN * best) {
                place_bid(r, (bid){.search = search, .candidate = i}, c->weight * gain, first);
            }
        }
    }
}

/* Of a draft's estimate, if the errors of its picks go together. */
static double whole_doubt(const sm_draft *draft)
{
    double doubt = 0;
    for (const sm_pick *pick = draft->picks; pick < draft->picks + draft->pick_count; pick++) {
        doubt += repeat_of(draft, pick) * pick->search->candidates[0].doubt;
    }
    return doubt;
}

static double fill_effort(const sm_draft *draft)
{
    return FILL_TASKS * (double)draft->arrangement.member_count;
}

static sm_status bid_for_drafts(race *r, sm_contest *c, double best, sm_error *error)
{
    const double doubt = whole_doubt(&c->drafts[c->chosen]);
    const double missed = (best - c->drafts[c->chosen].cost) / doubt;
    const double miss = fmin(missed, DRAFT_BLAME * missed) - TUNING_GAIN;
    const size_t first = r->bid_count;
    for (sm_draft *draft = c->drafts; draft < c->drafts + c->count; draft++) {
        const sm_belief rough = {draft->cost + miss * doubt, doubt};
        if (draft->picks == NULL &&
            pays(r, c, best, sm_expected_gain(rough, best), fill_effort(draft))) {
            SM_TRY(sm_draft_fill(r->drafter, draft, error));
            r->spent += fill_effort(draft);
        }
        const sm_belief cost = is_in(draft) ? stand(r, draft, miss) : (sm_belief){0};
        const double gain = cost.doubt > 0 ? sm_expected_gain(cost, best) : 0;
        if (gain > LEAST_GAIN * best) {
            place_bid(r, (bid){.draft = draft}, c->weight * gain, first);
        }
    }
    return SM_OK;
}

static sm_status bid_in(race *r, sm_contest *c, sm_error *error)
{
    const double best = judge(r, c);
    SM_TRY(sm_contest_add_neighbours(r->drafter, c, error));
    SM_TRY(bid_for_drafts(r, c, best, error));
    for (size_t i = 0; i < c->drafts[c->chosen].pick_count; i++) {
        add_neighbours(r, c, &c->drafts[c->chosen].picks[i], best);
    }
    for (sm_draft *draft = c->drafts; draft < c->drafts + c->count; draft++) {
        const sm_belief cost = is_in(draft) ? stand(r, draft, 0) : (sm_belief){.doubt = INFINITY};
        if (cost.doubt == 0) {
            bid_for_knobs(r, c, draft, best, fmax(0, cost.mean - best));
        }
    }
    return SM_OK;
}

static int by_worth(const void *a, const void *b)
{
    const bid *first = a;
    const bid *second = b;
    if (first->worth != second->worth) {
        return first->worth < second->worth ? 1 : -1;
    }
    return (first->order > second->order) - (first->order < second->order);
}

static void ask_for_draft(const race *r, const sm_draft *draft)
{
    for (const sm_pick *pick = draft->picks; pick < draft->picks + draft->pick_count; pick++) {
        ask(r, pick->search, pick->chosen);
    }
}

/* The candidate that takes most of a bid's effort. */
static sm_candidate *core_of(const bid *b)
{
    if (b->draft == NULL) {
        return &b->search->candidates[b->candidate];
    }
    const sm_pick *picks = b->draft->picks;
    sm_candidate *core = &picks->search->candidates[picks->chosen];
    for (const sm_pick *pick = picks; pick < picks + b->draft->pick_count; pick++) {
        sm_candidate *candidate = &pick->search->candidates[pick->chosen];
        core = effort_left(candidate) > effort_left(core) ? candidate : core;
    }
    return core;
}

/* One trial serves all the operators that are alike, so their gains add up. */
static void rank_bids(const race *r)
{
    for (const bid *b = r->bids; b < r->bids + r->bid_count; b++) {
        core_of(b)->promise += b->gain;
    }
    for (bid *b = r->bids; b < r->bids + r->bid_count; b++) {
        b->worth *= core_of(b)->promise / b->gain;
    }
    if (r->bid_count > 0) {
        qsort(r->bids, r->bid_count, sizeof *r->bids, by_worth);
    }
}

static void take_bids(race *r)
{
    rank_bids(r);
    for (const bid *b = r->bids; b < r->bids + r->bid_count && b->worth >= price(r); b++) {
        const size_t waiting = r->trials->waiting_count;
        if (b->draft != NULL) {
            ask_for_draft(r, b->draft);
        } else {
            ask(r, b->search, b->candidate);
        }
        for (size_t i = waiting; i < r->trials->waiting_count; i++) {
            r->spent += r->trials->waiting[i]->effort;
        }
    }
    r->bid_count = 0;
}

/* A draft that takes long to simulate is first set against the estimates of its neighbours. */
static sm_status polish(const race *r, sm_contest *c, sm_error *error)
{
    for (size_t from = SIZE_MAX; from != c->chosen;) {
        from = c->chosen;
        const double cost = c->drafts[from].cost;
        const double reach = cost + POLISH_DOUBTS * stand(r, &c->drafts[from], 0).doubt;
        double budget = POLISH_SHARE * effort_of(&(bid){.draft = &c->drafts[from]});
        if (budget > fill_effort(&c->drafts[from])) {
            SM_TRY(sm_contest_add_neighbours(r->drafter, c, error));
        }
        for (sm_draft *draft = c->drafts; draft < c->drafts + c->count; draft++) {
            if (draft->picks == NULL && budget > fill_effort(draft) && draft->cost < reach) {
                SM_TRY(sm_draft_fill(r->drafter, draft, error));
                budget -= fill_effort(draft);
            }
            if (is_in(draft) &&
                draft->cost < fmin(SM_CLEARLY_CHEAPER * cost, c->drafts[c->chosen].cost)) {
                c->chosen = (size_t)(draft - c->drafts);
            }
        }
    }
    return SM_OK;
}

static sm_status run_rounds(race *r, sm_error *error)
{
    sm_contest *const contests = r->drafter->contests;
    sm_contest *const end = contests + r->drafter->count;
    for (sm_contest *c = contests; c < end; c++) {
        SM_TRY(c->leader == NULL ? polish(r, c, error) : SM_OK);
    }
    sm_drafter_follow(r->drafter);
    for (const sm_contest *c = contests; c < end; c++) {
        ask_for_draft(r, &c->drafts[c->chosen]);
    }
    r->round++;
    SM_TRY(sm_trials_run(r->trials, NULL, error));
    for (sm_contest *c = contests; c < end; c++) {
        const double cost = judge(r, c);
        r->cost += c->weight * cost;
        SM_TRY(sm_contest_widen(r->drafter, c, cost, error));
    }
    for (; r->round <= ROUNDS; r->round++) {
        for (sm_contest *c = contests; c < end; c++) {
            SM_TRY(c->leader == NULL ? bid_in(r, c, error) : SM_OK);
        }
        take_bids(r);
        if (r->trials->waiting_count == 0) {
            break;
        }
        SM_TRY(sm_trials_run(r->trials, NULL, error));
    }
    for (sm_contest *c = contests; c < end; c++) {
        judge(r, c);
    }
    sm_drafter_follow(r->drafter);
    return SM_OK;
}

sm_status sm_race(sm_drafter *drafter, sm_trials *trials, sm_race_rules rules, sm_error *error)
{
    race r = {.drafter = drafter, .trials = trials, .rules = rules, .round = 1};
    const sm_status status = run_rounds(&r, error);
    free(r.bids);
    return status;
}
