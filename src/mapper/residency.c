#include "mapper/residency.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "mapper/freedom.h"

/* A set of families that costs up to so many times the best is close to it. */
static const double CLOSE_SET = 1.08;

enum {
    MOST_EXHAUSTIVE_FAMILIES = 9,
    GREEDY_PASSES = 3,
    GREEDY_WORK = 1 << 17, /* changes tried in a pass, times the stretch's operators */
    FEWEST_GREEDY_CHANGES = 8
};

/* A member's surveys for one placing of its own operands. */
typedef struct placing {
    struct placing *next;
    uint32_t slots; /* a bit for each resident operand */
    int64_t slice;
    const sm_search *surveys[2]; /* of the full slices, and of a short one */
} placing;

/* The cost of the operators that slices of each kind bear on. Those by width bear on all others. */
typedef struct {
    double of[SM_CUT_KINDS];
} costs;

/* What was found for each option of a kind of slice. */
typedef struct {
    int32_t count;
    double costs[2 * SM_MAX_OPTIONS];
} sweep;

typedef struct {
    sm_arrangement trial;
    sm_freedom freedom;
    const sm_pins *pins;
    sm_searches *searches;
    placing **placings; /* for each operator, and then two for each kept tensor */
    sm_ranking *ranking;
    sweep sweeps[SM_CUT_KINDS];
    bool thorough; /* all slices are tried, and not only the likeliest */
    bool asking;   /* for surveys only; the costs mean nothing */
    sm_status status;
    sm_error *error;
} chooser;

sm_search *sm_ask_for_member(const sm_arrangement *arrangement, const sm_member *member, bool rest,
                             const sm_pins *pins, int64_t room_bytes, sm_searches *searches)
{
    const sm_stretch *s = arrangement->stretch;
    const sm_knob_pins pinned = sm_operator_pins(
        pins, s->block,
        member->kind == SM_MEMBER_OPERATOR ? &s->graph->operators[member->op] : NULL, rest);
    sm_series series;
    sm_member_series(arrangement, member, rest, &series);
    return sm_searches_ask(searches, &series, &pinned, room_bytes);
}

static uint32_t slots_of(const sm_arrangement *a, const sm_member *member)
{
    uint32_t slots = 0;
    for (sm_slot slot = 0; member->kind == SM_MEMBER_OPERATOR && slot < SM_SLOT_COUNT; slot++) {
        const int32_t kept = sm_facts_of(a->stretch, member->op)->kept[slot];
        if (kept != SM_NOT_KEPT && a->rooms[kept].bytes > 0) {
            slots |= 1U << slot;
        }
    }
    return slots;
}

static const placing *placing_of(chooser *c, const sm_member *member)
{
    const sm_arrangement *a = &c->trial;
    const sm_stretch *s = a->stretch;
    placing **list = &c->placings[member->kind == SM_MEMBER_OPERATOR
                                      ? member->op - s->begin
                                      : s->end - s->begin + 2 * (size_t)member->kept +
                                            (member->kind == SM_MEMBER_LOAD)];
    const uint32_t slots = slots_of(a, member);
    const int64_t slice = member->cut != SM_NO_CUT ? sm_slice_units(a, member->cut) : 0;
    placing *p = *list;
    while (p != NULL && (p->slots != slots || p->slice != slice)) {
        p = p->next;
    }
    if (p != NULL) {
        return p;
    }
    p = calloc(1, sizeof *p);
    if (p == NULL) {
        c->searches->failed = true;
        return NULL;
    }
    *p = (placing){.next = *list, .slots = slots, .slice = slice};
    *list = p;
    for (int32_t rest = 0; rest <= sm_member_has_rest(a, member); rest++) {
        p->surveys[rest] = sm_ask_for_member(a, member, rest, c->pins, SM_SURVEY, c->searches);
    }
    return p;
}

static void run_surveys(chooser *c)
{
    if (c->status == SM_OK && (c->searches->waiting_count > 0 || c->searches->failed)) {
        c->status = sm_searches_run(c->searches, c->error);
    }
}

static double member_cost(chooser *c, const sm_member *member)
{
    const sm_arrangement *a = &c->trial;
    const int64_t level = sm_room_level(a->machine, sm_member_resident_bytes(a, member));
    const placing *p = level >= 0 ? placing_of(c, member) : NULL;
    if (!c->asking) {
        run_surveys(c);
    }
    if (p == NULL || c->asking || c->status != SM_OK) {
        return INFINITY;
    }
    return (double)sm_member_repeat(a, member) *
           (p->surveys[0]->costs[level] +
            (p->surveys[1] != NULL ? p->surveys[1]->costs[level] : 0));
}

static costs trial_costs(chooser *c)
{
    const sm_arrangement *a = &c->trial;
    const sm_stretch *s = a->stretch;
    costs sum = {0};
    sm_allocate(&c->trial);
    for (const sm_member *member = a->members; member < a->members + a->member_count; member++) {
        const int32_t cut = sm_facts_of(s, member->op)->cut;
        const bool repeats = member->kind == SM_MEMBER_OPERATOR || member->kind == SM_MEMBER_CACHE;
        sum.of[cut != SM_NO_CUT && repeats ? s->cuts[cut].kind : SM_CUT_WIDTH] +=
            member_cost(c, member);
    }
    return sum;
}

static double trial_cost(chooser *c)
{
    const costs sum = trial_costs(c);
    return sum.of[SM_CUT_WIDTH] + sum.of[SM_CUT_HEADS];
}

static int32_t slice_options(const chooser *c, sm_cut_kind kind)
{
    return (int32_t)sm_min(c->freedom.slices[kind].count, c->thorough ? SM_MAX_OPTIONS : 2);
}

/* Each slice of heads is an option with and without accumulating. */
static void take_option(chooser *c, sm_cut_kind kind, int32_t option)
{
    c->trial.slice[kind] = c->freedom.slices[kind].values[option % slice_options(c, kind)];
    if (kind == SM_CUT_HEADS) {
        c->trial.accumulate = c->freedom.accumulate.values[option / slice_options(c, kind)] != 0;
    }
}

static int32_t best_option(const sweep *s)
{
    int32_t best = 0;
    for (int32_t i = 1; i < s->count; i++) {
        best = s->costs[i] < s->costs[best] ? i : best;
    }
    return best;
}

/* Gives the trial's families their best slices, and returns the cost. The two kinds bear on
 * different operators, so their options are tried side by side. */
static double choose_slices(chooser *c)
{
    const sm_freedom *f = &c->freedom;
    int32_t tries = 1;
    for (sm_cut_kind kind = 0; kind < SM_CUT_KINDS; kind++) {
        const int64_t least = f->must_slice[kind] ? f->slices[kind].values[0] : 1;
        const bool stays = sm_some_cut_stays(&c->trial, kind, least);
        if (f->must_slice[kind] && !stays) {
            return INFINITY;
        }
        c->sweeps[kind].count =
            stays ? slice_options(c, kind) * (kind == SM_CUT_HEADS ? f->accumulate.count : 1) : 1;
        tries = (int32_t)sm_max(tries, c->sweeps[kind].count);
    }
    for (int32_t i = 0; i < tries; i++) {
        for (sm_cut_kind kind = 0; kind < SM_CUT_KINDS; kind++) {
            take_option(c, kind, (int32_t)sm_min(i, c->sweeps[kind].count - 1));
        }
        const costs sum = trial_costs(c);
        for (sm_cut_kind kind = 0; kind < SM_CUT_KINDS; kind++) {
            c->sweeps[kind].costs[i] = sum.of[kind];
        }
    }
    for (sm_cut_kind kind = 0; kind < SM_CUT_KINDS; kind++) {
        take_option(c, kind, best_option(&c->sweeps[kind]));
    }
    return tries > 1 ? trial_cost(c) : c->sweeps[0].costs[0] + c->sweeps[1].costs[0];
}

static bool is_ranked(const chooser *c, double cost, int32_t most)
{
    return isfinite(cost) && (c->ranking->count < most || cost < c->ranking->costs[most - 1]);
}

/* Puts the trial among the first `most` of the ranking, if it belongs there. */
static void rank(chooser *c, double cost, int32_t most)
{
    sm_ranking *r = c->ranking;
    if (!is_ranked(c, cost, most)) {
        return;
    }
    r->count += r->count < most;
    int32_t at = r->count - 1;
    const sm_arrangement spare = r->arrangements[at];
    for (; at > 0 && cost < r->costs[at - 1]; at--) {
        r->arrangements[at] = r->arrangements[at - 1];
        r->costs[at] = r->costs[at - 1];
    }
    r->arrangements[at] = spare;
    r->costs[at] = cost;
    sm_arrangement_assign(&r->arrangements[at], &c->trial);
}

/* Tries slices after learning the surveys that they need, so that those run side by side. */
static double choose_slices_thoroughly(chooser *c)
{
    c->thorough = c->asking = true;
    choose_slices(c);
    c->asking = false;
    return choose_slices(c);
}

static void take_set(chooser *c, uint32_t set)
{
    for (int32_t family = 0; c->freedom.any_families && family < c->trial.stretch->family_count;
         family++) {
        c->trial.resident[family] = (set >> (uint32_t)family & 1U) != 0;
    }
}

static int32_t cuts_that_stay(const sm_arrangement *a)
{
    int32_t count = 0;
    for (int32_t i = 0; i < a->stretch->cut_count; i++) {
        count += sm_cut_stays(a, &a->stretch->cuts[i]);
    }
    return count;
}

/* The likeliest slices may undersell a set. So the best set is tried with all of them, and so is
 * the best in which more cuts stay, if it comes close. */
static void try_every_set(chooser *c)
{
    const uint32_t sets =
        1U << (uint32_t)(c->freedom.any_families * c->trial.stretch->family_count);
    double rough[1U << MOST_EXHAUSTIVE_FAMILIES];
    uint32_t best = 0;
    for (int32_t pass = 0; pass < 2; pass++) {
        c->asking = pass == 0;
        for (uint32_t set = 0; set < sets; set++) {
            take_set(c, set);
            rough[set] = choose_slices(c);
            best = rough[set] < rough[best] ? set : best;
        }
    }
    take_set(c, best);
    const int32_t cuts = cuts_that_stay(&c->trial);
    uint32_t bolder = best;
    for (uint32_t set = 0; set < sets; set++) {
        take_set(c, set);
        if (cuts_that_stay(&c->trial) > cuts &&
            rough[set] <= (bolder != best ? rough[bolder] : CLOSE_SET * rough[best])) {
            bolder = set;
        }
    }
    for (uint32_t set = 0; set < sets; set++) {
        take_set(c, set);
        c->thorough = false;
        if (set == best || set == bolder) {
            rank(c, choose_slices_thoroughly(c), SM_RANKED_SETS);
        } else if (is_ranked(c, rough[set], SM_RANKED_SETS)) {
            rank(c, choose_slices(c), SM_RANKED_SETS);
        }
    }
}

/* Change `index` of `count` to the cuts, or after those to the families. Where there are more of
 * these than changes, neighbours go together. */
static void change(sm_arrangement *a, int64_t index, int64_t count)
{
    const sm_stretch *s = a->stretch;
    const bool cuts = index < count;
    const sm_range share =
        sm_share((sm_range){0, cuts ? s->cut_count : s->family_count}, count, index % count);
    for (int64_t i = share.begin; i < share.end; i++) {
        if (cuts) {
            sm_set_cut_resident(a, &s->cuts[i], true);
        } else {
            a->resident[i] = !a->resident[i];
        }
    }
}

/* One pass over the changes to an arrangement, which may be the ranking's first. */
static void try_changes(chooser *c, const sm_arrangement *best, int32_t most)
{
    const sm_stretch *s = c->trial.stretch;
    const int64_t count = sm_min(
        s->family_count, sm_max(FEWEST_GREEDY_CHANGES, GREEDY_WORK / (int64_t)(s->end - s->begin)));
    for (int64_t i = 0; i < 2 * count; i++) {
        sm_arrangement_assign(&c->trial, best);
        change(&c->trial, i, count);
        if (memcmp(c->trial.resident, best->resident, (size_t)s->family_count) != 0) {
            rank(c, choose_slices(c), most);
        }
    }
}

static void try_greedily(chooser *c)
{
    const sm_ranking *r = c->ranking;
    rank(c, choose_slices(c), 1);
    double before = NAN;
    for (int32_t pass = 0; pass < GREEDY_PASSES && r->costs[0] != before; pass++) {
        before = r->costs[0];
        c->asking = true;
        try_changes(c, r->arrangements, 1);
        c->asking = false;
        try_changes(c, r->arrangements, 1);
    }
    sm_arrangement_assign(&c->trial, &r->arrangements[0]);
    rank(c, choose_slices_thoroughly(c), 1);
}

static void rank_other_slices(chooser *c)
{
    sm_ranking *r = c->ranking;
    sm_arrangement_assign(&c->trial, &r->arrangements[0]);
    choose_slices_thoroughly(c);
    for (sm_cut_kind kind = 0; kind < SM_CUT_KINDS; kind++) {
        sweep *s = &c->sweeps[kind];
        const int32_t best = best_option(s);
        for (int32_t i = 0; i < SM_RANKED_SLICES; i++) {
            const double taken = s->costs[best_option(s)];
            for (int32_t option = 0; option < s->count; option++) {
                s->costs[option] = s->costs[option] == taken ? INFINITY : s->costs[option];
            }
            take_option(c, kind, best_option(s));
            rank(c, isfinite(s->costs[best_option(s)]) ? trial_cost(c) : INFINITY,
                 SM_COUNT(r->costs));
        }
        take_option(c, kind, best);
    }
}

/* The arrangements that differ from one in a cut or a family. */
static void choose_near(chooser *c, const sm_arrangement *near)
{
    for (int32_t pass = 0; pass < 2 && c->freedom.any_families; pass++) {
        c->asking = pass == 0;
        try_changes(c, near, SM_COUNT(c->ranking->costs));
    }
}

static void choose(chooser *c)
{
    sm_ranking *r = c->ranking;
    sm_arrangement_assign(&r->arrangements[0], &c->trial);
    const bool any_families = c->freedom.any_families && c->trial.stretch->family_count > 0;
    if (any_families && c->trial.stretch->family_count > MOST_EXHAUSTIVE_FAMILIES) {
        try_greedily(c);
    } else if (any_families || sm_some_cut_stays(&c->trial, SM_CUT_WIDTH, 1) ||
               sm_some_cut_stays(&c->trial, SM_CUT_HEADS, 1)) {
        try_every_set(c);
    }
    if (r->count > 0) {
        rank_other_slices(c);
    }
    r->count = (int32_t)sm_max(r->count, 1);
}

sm_status sm_residency_rank(const sm_arrangement *like, const sm_pins *pins, sm_searches *searches,
                            sm_ranking *ranking, sm_error *error)
{
    const sm_stretch *stretch = like->stretch;
    const sm_machine *machine = like->machine;
    const size_t lists = stretch->end - stretch->begin + 2 * (size_t)stretch->kept_count;
    chooser c = {.pins = pins,
                 .searches = searches,
                 .placings = calloc(lists, sizeof(placing *)),
                 .ranking = ranking,
                 .error = error};
    *ranking = (sm_ranking){0};
    bool ok = sm_arrangement_init(&c.trial, stretch, machine) && c.placings != NULL;
    for (size_t i = 0; i < SM_COUNT(ranking->arrangements); i++) {
        ok &= sm_arrangement_init(&ranking->arrangements[i], stretch, machine);
    }
    c.trial.turned = like->turned;
    c.status = ok ? sm_freedom_of(pins, &c.trial, &c.freedom, error) : SM_NO_MEMORY(error);
    if (c.status == SM_OK && like->resident != NULL) {
        choose_near(&c, like);
    } else if (c.status == SM_OK) {
        choose(&c);
    }
    for (size_t i = 0; c.placings != NULL && i < lists; i++) {
        while (c.placings[i] != NULL) {
            placing *next = c.placings[i]->next;
            free(c.placings[i]);
            c.placings[i] = next;
        }
    }
    free(c.placings);
    sm_arrangement_free(&c.trial);
    return c.status;
}

void sm_ranking_free(sm_ranking *ranking)
{
    for (size_t i = 0; i < SM_COUNT(ranking->arrangements); i++) {
        sm_arrangement_free(&ranking->arrangements[i]);
    }
}
