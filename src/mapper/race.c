#include "mapper/race.h"

#include <math.h>
#include <string.h>

#include "base/array.h"

/* What a choice may be hoped to cost is its estimate times `luck` times (measured / estimated) of
 * a choice that has been simulated. If that was a miss, it counts only to the power `blame`: other
 * sizes mostly share its cause, and other forms may not. */
typedef struct {
    double luck, blame;
} outlook;

static const outlook OTHER_SIZES = {.luck = 0.96, .blame = 0.8};
static const outlook OTHER_FORM = {.luck = 0.9, .blame = 0.4};
static const outlook OTHER_DRAFT = {.luck = 0.97, .blame = 0.5};

/* The share of a stretch's cost that a rival must promise to save. */
static const double LEAST_GAIN = 0.008;
static const double PATIENT_GAIN = 0.02; /* see sm_race_rules */

enum {
    ROUNDS = 8,
    BIDS_PER_PICK = 2, /* in a round */
    DRAFT_BIDS = 2
};

/* Something worth simulating: one candidate of a search, or else all that a draft lacks. */
typedef struct {
    sm_search *search;
    int32_t candidate;
    const sm_draft *draft;
    double worth; /* cycles that it may save, for each unit of effort */
    size_t order;
} bid;

typedef struct {
    sm_drafter *drafter;
    sm_trials *trials;
    sm_race_rules rules;
    bid *bids;
    size_t bid_count;
    double cost;  /* of the whole run, as it was first simulated */
    double spent; /* effort, on rivals */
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

/* Notes what the trials so far say of each candidate, and the effort that the rest would take. */
static void look_up(const race *r, sm_search *search)
{
    for (int32_t i = 0; i < search->candidate_count; i++) {
        sm_candidate *candidate = &search->candidates[i];
        double cost = 0;
        candidate->effort = 0;
        for (int32_t index = 0; candidate->measured == 0 && index < steps_in(search); index++) {
            const sm_step step = step_of(search, i, index);
            const sm_trial *trial = sm_trials_find(r->trials, &step);
            if (trial == NULL) {
                candidate->effort +=
                    sm_step_effort(&step, sm_dataflow_of(&step.op)->estimate(&step));
            }
            cost += trial != NULL && trial->done
                        ? (double)(index == 0 ? search->series.count : 1) *
                              ((double)trial->counts.cycles +
                               r->rules.cycles_per_flit * (double)trial->counts.inbound_flits)
                        : INFINITY;
        }
        candidate->measured += isfinite(cost) ? cost : 0;
    }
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

static double hoped_ratio(outlook view, double ratio)
{
    return view.luck * fmin(ratio, pow(ratio, view.blame));
}

static bool same_form(const sm_search *search, const sm_candidate *a, const sm_candidate *b)
{
    const sm_dataflow *dataflow = sm_dataflow_of(&search->series.usual.op);
    bool same = true;
    for (int32_t knob = 0; knob < dataflow->knob_count; knob++) {
        same &= dataflow->knobs[knob].kind == SM_KNOB_SIZE || a->knobs[knob] == b->knobs[knob];
    }
    return same;
}

/* For a candidate that has not been simulated, in a search where another has. */
static double hope_for(const sm_search *search, const sm_candidate *candidate)
{
    double alike = INFINITY;
    double any = INFINITY;
    for (const sm_candidate *other = search->candidates;
         other < search->candidates + search->candidate_count; other++) {
        if (other->measured > 0) {
            const double ratio = other->measured / other->cost;
            any = fmin(any, ratio);
            alike = same_form(search, candidate, other) ? fmin(alike, ratio) : alike;
        }
    }
    return candidate->cost *
           (isfinite(alike) ? hoped_ratio(OTHER_SIZES, alike) : hoped_ratio(OTHER_FORM, any));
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
        sum.hoped +=
            repeat_of(draft, pick) * (best >= 0 ? candidate->measured : hope * candidate->cost);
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

/* Keeps the best `most` of the bids from `first` on. */
static void place_bid(race *r, bid b, double gain, size_t first, size_t most)
{
    b.worth = gain / fmax(1, effort_of(&b));
    if (b.worth < price(r)) {
        return;
    }
    b.order = r->bid_count;
    if (r->bid_count - first == most) {
        bid *worst = &r->bids[first];
        for (bid *other = worst; other < r->bids + r->bid_count; other++) {
            worst = other->worth < worst->worth ? other : worst;
        }
        b.order = worst->order;
        *worst = b.worth > worst->worth ? b : *worst;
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
static void bid_for_knobs(race *r, const sm_draft *draft, double behind, double least_gain)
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
                place_bid(r, (bid){.search = search, .candidate = i}, gain, first, BIDS_PER_PICK);
            }
        }
    }
}

static sm_status bid_in(race *r, sm_contest *c, sm_error *error)
{
    const double best = judge(r, c);
    const double bar = (1 - LEAST_GAIN) * best;
    const double hope = hoped_ratio(OTHER_DRAFT, best / c->drafts[c->chosen].cost);
    const size_t first = r->bid_count;
    for (sm_draft *draft = c->drafts; draft < c->drafts + c->count; draft++) {
        if (draft->picks == NULL && hope * draft->cost < bar) {
            SM_TRY(sm_draft_fill(r->drafter, draft, error));
        }
        const standing now = is_in(draft) ? stand(r, draft, hope) : (standing){0};
        if (!isfinite(now.measured) && now.hoped < bar) {
            place_bid(r, (bid){.draft = draft}, best - now.hoped, first, DRAFT_BIDS);
        }
    }
    for (sm_draft *draft = c->drafts; draft < c->drafts + c->count; draft++) {
        const double measured = is_in(draft) ? stand(r, draft, hope).measured : INFINITY;
        if (isfinite(measured)) {
            bid_for_knobs(r, draft, measured - best, best - bar);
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

static void take_bids(race *r)
{

    if (r->bid_count > 0) {
        qsort(r->bids, r->bid_count, sizeof *r->bids, by_worth);
    }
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
    for (sm_contest *c = contests; c < end; c++) {
        const double cost = judge(r, c);
        r->cost += cost;
        SM_TRY(sm_contest_widen(r->drafter, c, cost, error));
    }
    for (int32_t round = 0; round < ROUNDS; round++) {
        for (sm_contest *c = contests; c < end; c++) {
            SM_TRY(bid_in(r, c, error));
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
    return SM_OK;
}

sm_status sm_race(sm_drafter *drafter, sm_trials *trials, sm_race_rules rules, sm_error *error)
{
    race r = {.drafter = drafter, .trials = trials, .rules = rules};
    const sm_status status = run_rounds(&r, error);
    free(r.bids);
    return status;
}
