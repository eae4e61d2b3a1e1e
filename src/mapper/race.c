#include "mapper/race.h"

#include <math.h>
#include <string.h>

#include "base/array.h"
#include "noc/network.h"

/* What a choice may be hoped to cost is its estimate, times some luck, times the ratio of measured
 * to estimated cost in the most similar choice that has been simulated. If that was a miss it
 * counts only to the power of a blame, which shrinks with each knob in which their forms differ. */
static const double SAME_FORM_LUCK = 0.97;
static const double OTHER_FORM_LUCK = 0.93;
static const double SAME_FORM_BLAME = 0.85;
static const double BLAME_PER_KNOB = 0.6;
static const double DRAFT_LUCK = 0.97;
static const double DRAFT_BLAME = 0.5;

/* Latencies blur the estimate of any step by about so many cycles, which matters for short ones. */
static const double BLUR_CYCLES = 600;

/* Of two that are about as fast, the one with less DRAM traffic takes less energy. It counts for
 * this share of the time that it keeps all ports busy. */
static const double TRAFFIC_WEIGHT = 0.02;

/* Patience grows by so many times itself for the share of the run that the estimates missed. */
static const double MISS_PATIENCE = 12;

/* The share of a stretch's cost that a rival must promise to save. */
static const double LEAST_GAIN = 0.008;
static const double PATIENT_GAIN = 0.02; /* see sm_race_rules */

enum {
    ROUNDS = 16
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

/* What a draft costs at its best: as simulated, which is infinite until every pick has been, and as
 * it may be hoped to. */
typedef struct {
    double measured, hoped;
} standing;

static int32_t steps_in(const sm_search *search)
{
    return search->series.odd.op.rows > 0 ? 2 : 1;
}

static sm_step step_of(const sm_search *search, int32_t candidate, int32_t index)
{
    sm_step step = index == 0 ? search->series.usual : search->series.odd;
    memcpy(step.knobs, search->candidates[candidate].knobs, sizeof step.knobs);
    return step;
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

/* Notes what the trials so far say of each candidate, and the effort that the rest would take. */
static void look_up(const race *r, sm_search *search)
{
    for (int32_t i = 0; search->round < r->round && i < search->candidate_count; i++) {
        sm_candidate *candidate = &search->candidates[i];
        double cost = 0;
        candidate->effort = candidate->promise = 0;
        for (int32_t index = 0; candidate->measured == 0 && index < steps_in(search); index++) {
            const sm_step step = step_of(search, i, index);
            const sm_trial *trial = sm_trials_find(r->trials, &step);
            if (trial == NULL) {
                candidate->effort +=
                    sm_step_effort(&step, sm_dataflow_of(&step.op)->estimate(&step));
            }
            cost += trial != NULL && trial->done
                        ? (double)(index == 0 ? search->series.count : 1) * cost_of(r, trial)
                        : INFINITY;
        }
        candidate->measured += isfinite(cost) ? cost : 0;
    }
    search->round = r->round;
}

static void ask(const race *r, const sm_search *search, int32_t candidate)
{
    for (int32_t index = 0; index < steps_in(search); index++) {
        const sm_step step = step_of(search, candidate, index);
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

static double blamed(double ratio, double blame)
{
    return fmin(ratio, pow(ratio, blame));
}

static double unblurred(const sm_search *search, const sm_candidate *candidate)
{
    const double blur = BLUR_CYCLES * (double)search->series.count;
    return candidate->cost * candidate->cost / (candidate->cost + blur);
}

/* For a candidate that has not been simulated, in a search where another has. */
static double hope_for(const sm_search *search, const sm_candidate *candidate)
{
    const sm_dataflow *dataflow = sm_dataflow_of(&search->series.usual.op);
    int32_t nearest = SM_MAX_KNOBS;
    double ratio = INFINITY;
    for (const sm_candidate *other = search->candidates;
         other < search->candidates + search->candidate_count; other++) {
        if (other->measured == 0) {
            continue;
        }
        if (other->cost == candidate->cost) { /* they differ in a knob that has no effect here */
            return other->measured;
        }
        const int32_t distance = sm_form_distance(dataflow, candidate->knobs, other->knobs);
        if (distance <= nearest) {
            ratio = fmin(distance < nearest ? INFINITY : ratio, other->measured / other->cost);
            nearest = distance;
        }
    }
    return unblurred(search, candidate) * (nearest == 0 ? SAME_FORM_LUCK : OTHER_FORM_LUCK) *
           blamed(ratio, SAME_FORM_BLAME * pow(BLAME_PER_KNOB, nearest));
}

static double repeat_of(const sm_draft *draft, const sm_pick *pick)
{
    return (double)sm_member_repeat(&draft->arrangement, pick->member);
}

/* `hope` is the ratio to expect of the picks that have not been simulated at all. */
static standing stand(const race *r, sm_draft *draft, double hope)
{
    standing sum = {0};
    for (sm_pick *pick = draft->picks; pick < draft->picks + draft->pick_count; pick++) {
        look_up(r, pick->search);
        const int32_t best = fastest(pick->search);
        const sm_candidate *candidate = &pick->search->candidates[sm_max(best, 0)];
        pick->chosen = (int32_t)sm_max(best, 0);
        sum.measured += best >= 0 ? repeat_of(draft, pick) * candidate->measured : INFINITY;
        sum.hoped += repeat_of(draft, pick) *
                     (best >= 0 ? candidate->measured : hope * unblurred(pick->search, candidate));
    }
    return sum;
}

static bool is_in(const sm_draft *draft)
{
    return draft->picks != NULL && isfinite(draft->cost);
}

/* Chooses the fastest draft that has been simulated, and returns its cost. */
static double judge(const race *r, sm_contest *c)
{
    double least = stand(r, &c->drafts[c->chosen], 1).measured;
    for (size_t i = 0; i < c->count; i++) {
        const double cost =
            i != c->chosen && is_in(&c->drafts[i]) ? stand(r, &c->drafts[i], 1).measured : INFINITY;
        if (cost < least) {
            least = cost;
            c->chosen = i;
        }
    }
    return least;
}

static double effort_of(const bid *b)
{
    if (b->draft == NULL) {
        return b->search->candidates[b->candidate].effort;
    }
    double effort = 0;
    for (const sm_pick *pick = b->draft->picks; pick < b->draft->picks + b->draft->pick_count;
         pick++) {
        effort += pick->search->candidates[pick->chosen].effort;
    }
    return effort;
}

/* The least worth at which a bid is taken. */
static double price(const race *r)
{
    return PATIENT_GAIN * r->cost / r->rules.patience * (1 + r->spent / r->rules.patience);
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

/* `least_gain` includes what the draft is behind the best. */
static void bid_for_knobs(race *r, const sm_draft *draft, double behind, double least_gain,
                          double weight)
{
    for (const sm_pick *pick = draft->picks; pick < draft->picks + draft->pick_count; pick++) {
        sm_search *search = pick->search;
        const size_t first = r->bid_count;
        for (int32_t i = 0; i < search->candidate_count; i++) {
            const sm_candidate *candidate = &search->candidates[i];
            const double saved =
                search->candidates[pick->chosen].measured - hope_for(search, candidate);
            const double gain = repeat_of(draft, pick) * saved - behind;
            if (candidate->measured == 0 && gain > least_gain) {
                place_bid(r, (bid){.search = search, .candidate = i}, weight * gain, first);
            }
        }
    }
}

static sm_status bid_in(race *r, sm_contest *c, sm_error *error)
{
    const double best = judge(r, c);
    const double bar = (1 - LEAST_GAIN) * best;
    const double hope = DRAFT_LUCK * blamed(best / c->drafts[c->chosen].cost, DRAFT_BLAME);
    const size_t first = r->bid_count;
    for (sm_draft *draft = c->drafts; draft < c->drafts + c->count; draft++) {
        if (draft->picks == NULL && hope * draft->cost < bar) {
            SM_TRY(sm_draft_fill(r->drafter, draft, error));
        }
        const standing now = is_in(draft) ? stand(r, draft, hope) : (standing){0};
        if (!isfinite(now.measured) && now.hoped < bar) {
            place_bid(r, (bid){.draft = draft}, c->weight * (best - now.hoped), first);
        }
    }
    for (sm_draft *draft = c->drafts; draft < c->drafts + c->count; draft++) {
        const double measured = is_in(draft) ? stand(r, draft, hope).measured : INFINITY;
        if (isfinite(measured)) {
            bid_for_knobs(r, draft, measured - best, best - bar, c->weight);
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
        core = candidate->effort > core->effort ? candidate : core;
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

static sm_status run_rounds(race *r, sm_error *error)
{
    sm_contest *const contests = r->drafter->contests;
    sm_contest *const end = contests + r->drafter->count;
    for (const sm_contest *c = contests; c < end; c++) {
        ask_for_draft(r, &c->drafts[c->chosen]);
    }
    SM_TRY(sm_trials_run(r->trials, NULL, error));
    double missed = 0;
    for (sm_contest *c = contests; c < end; c++) {
        const double cost = judge(r, c);
        r->cost += c->weight * cost;
        missed += c->weight * fmax(0, cost - c->drafts[c->chosen].cost);
        SM_TRY(sm_contest_widen(r->drafter, c, cost, error));
    }
    r->rules.patience *= 1 + MISS_PATIENCE * missed / r->cost;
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
