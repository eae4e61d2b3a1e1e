#include "mapper/drafts.h"

#include <math.h>
#include <string.h>

#include "mapper/corners.h"

/* Under this share of a run a stretch is minor, so the work on a long list stays bounded. */
static const double MINOR_SHARE = 1.0 / 256;

static sm_mesh pinned_mesh(const sm_drafter *d, const sm_stretch *stretch)
{
    const sm_pin *rows = sm_stretch_pin(&d->pins, stretch, SM_PIN_MESH_ROWS);
    const sm_pin *cols = sm_stretch_pin(&d->pins, stretch, SM_PIN_MESH_COLS);
    sm_mesh mesh = sm_mesh_of(d->settings);
    mesh.rows = rows != NULL ? (int32_t)sm_min(rows->value, mesh.rows) : mesh.rows;
    mesh.cols = cols != NULL ? (int32_t)sm_min(cols->value, mesh.cols) : mesh.cols;
    return mesh;
}

static sm_status check_fit(const sm_draft *draft, sm_error *error)
{
    for (const sm_pick *pick = draft->picks; pick < draft->picks + draft->pick_count; pick++) {
        if (pick->search->candidate_count == 0) {
            sm_step step;
            sm_member_step(&draft->arrangement, pick->member, 0, &step);
            return sm_search_refusal(pick->search, &step, error);
        }
    }
    return SM_OK;
}

sm_status sm_contest_widen(sm_drafter *drafter, sm_contest *contest, double bar, sm_error *error)
{
    const sm_machine *machine = contest->drafts[contest->chosen].arrangement.machine;
    if (contest->minor || sm_pins_touch(&drafter->pins, contest->stretch) ||
        machine->paper_tile > 0) {
        return SM_OK;
    }
    if (!sm_contest_is_turned(contest) || contest->may_turn) {
        SM_TRY(sm_contest_add_paper(drafter, contest, error));
    }
    if (memchr(contest->drafts[contest->chosen].arrangement.resident, true,
               (size_t)contest->stretch->family_count) != NULL) {
        SM_TRY(sm_contest_add_all_in_dram(drafter, contest, contest->chosen, machine, error));
    }
    size_t best = contest->chosen;
    return sm_corners_add(drafter, contest, bar, &best, error);
}

sm_status sm_contest_add_neighbours(sm_drafter *drafter, sm_contest *contest, sm_error *error)
{
    sm_draft *draft = &contest->drafts[contest->chosen];
    if (draft->has_neighbours || contest->minor) {
        return SM_OK;
    }
    draft->has_neighbours = true;
    if (contest->stretch->family_count > 0) {
        SM_TRY(sm_contest_add_like(drafter, contest, &draft->arrangement, error));
    }
    sm_arrangement other = contest->drafts[contest->chosen].arrangement;
    other.turned = !other.turned;
    if (contest->may_turn && other.machine->paper_tile == 0) {
        SM_TRY(sm_contest_guess(contest, other, contest->drafts[contest->chosen].cost, error));
    }
    return sm_pins_touch(&drafter->pins, contest->stretch)
               ? SM_OK
               : sm_corners_add_nearby(drafter, contest, error);
}

/* The stretches from `first` on that share tensors which could be turned, and so must agree. */
static size_t tied_end(const sm_drafter *d, size_t first)
{
    size_t end = first;
    for (size_t until = d->stretches[first].begin;
         end < d->count && d->stretches[end].begin <= until; end++) {
        until = (size_t)sm_max((int64_t)until, (int64_t)d->stretches[end].tied_until);
    }
    return end;
}

static const sm_pin *turned_pin(const sm_drafter *d, size_t first, size_t end)
{
    const sm_pin *last = NULL;
    for (size_t i = first; i < end; i++) {
        const sm_pin *pin = sm_stretch_pin(&d->pins, &d->stretches[i], SM_PIN_TURNED);
        last = pin != NULL && (last == NULL || pin > last) ? pin : last;
    }
    return last;
}

/* With `surely`, only by how the products fill the array on the whole mesh. */
static bool turning_may_pay(const sm_drafter *d, size_t first, size_t end, bool surely)
{
    bool pays = false;
    for (const sm_stretch *s = &d->stretches[first]; s < &d->stretches[end]; s++) {
        const sm_machine machine =
            sm_machine_of_corner(d->settings, d->topology, pinned_mesh(d, s));
        for (size_t i = s->begin; s->block->name[0] != '\0' && i < s->end; i++) {
            const sm_operator *op = &s->graph->operators[i];
            const bool *turnable = sm_facts_of(s, i)->turnable;
            pays |= op->kind == SM_OP_MATMUL && (turnable[SM_IN] || turnable[SM_OUT]) &&
                    (surely ? sm_turning_may_pay(&machine, op->rows) : op->rows > 1);
        }
    }
    return pays;
}

static sm_status draft_tied(sm_drafter *d, size_t first, size_t end, int64_t tile, bool turned,
                            sm_error *error)
{
    for (sm_contest *c = &d->contests[first]; c < &d->contests[end]; c++) {
        sm_contest_drop(c, 0);
        SM_TRY(sm_contest_add_ranked(d, c, sm_drafter_machine(d, pinned_mesh(d, c->stretch), tile),
                                     turned, error));
        sm_draft_ask(d, &c->drafts[0]);
    }
    return SM_OK;
}

/* Drafts turned stretches again if the same arrangements do as well unturned. */
static sm_status reconsider_turning(sm_drafter *d, size_t first, size_t end, sm_error *error)
{
    double turned_cost = 0;
    double plain_cost = 0;
    for (sm_contest *c = &d->contests[first]; c < &d->contests[end]; c++) {
        sm_arrangement plain = c->drafts[0].arrangement;
        plain.turned = false;
        SM_TRY(sm_draft_fill(d, sm_contest_add(c, plain, plain.machine), error));
        SM_TRY(sm_draft_fill(d, &c->drafts[0], error));
        turned_cost += c->drafts[0].cost;
        plain_cost += c->drafts[c->count - 1].cost;
        sm_contest_drop(c, c->count - 1);
    }
    return plain_cost <= turned_cost ? draft_tied(d, first, end, 0, false, error) : SM_OK;
}

/* `tile` is 0 for the search. */
static sm_status draft_all(sm_drafter *d, int64_t tile, sm_error *error)
{
    for (size_t first = 0, end = 0; first < d->count; first = end) {
        end = tied_end(d, first);
        const sm_pin *pin = turned_pin(d, first, end);
        const bool turned =
            pin != NULL ? pin->value != 0 : tile == 0 && turning_may_pay(d, first, end, true);
        d->contests[first].may_turn =
            pin == NULL && end == first + 1 && turning_may_pay(d, first, end, false);
        SM_TRY(draft_tied(d, first, end, tile, turned, error));
        if (turned && pin == NULL) {
            SM_TRY(reconsider_turning(d, first, end, error));
        }
    }
    for (sm_contest *c = d->contests; c < d->contests + d->count; c++) {
        SM_TRY(sm_draft_fill(d, &c->drafts[0], error));
        /* The search offers no tile smaller than the array. */
        if (tile == 0 && !isfinite(c->drafts[0].cost) && !sm_pins_touch(&d->pins, c->stretch)) {
            SM_TRY(sm_contest_add_paper(d, c, error));
            c->chosen = c->count - 1;
        }
        SM_TRY(check_fit(&c->drafts[c->chosen], error));
    }
    return SM_OK;
}

static void weigh_contests(sm_drafter *d)
{
    double total = 0;
    for (sm_contest *c = d->contests; c < d->contests + d->count; c++) {
        const sm_block *block = c->stretch->block;
        sm_search *search = c->drafts[c->chosen].picks->search;
        sm_contest *leader = c;
        if (block->name[0] == '\0' && !sm_pins_touch(&d->pins, c->stretch)) {
            search->leader = search->leader != NULL ? search->leader : c;
            leader = search->leader;
        }
        c->leader = leader != c ? leader : NULL;
        leader->weight += (double)block->repeat / (double)leader->stretch->block->repeat;
        total += c->drafts[c->chosen].cost;
    }
    for (sm_contest *c = d->contests; c < d->contests + d->count; c++) {
        c->minor = c->weight * c->drafts[c->chosen].cost < MINOR_SHARE * total;
    }
}

static sm_status search_all(sm_drafter *d, sm_error *error)
{
    SM_TRY(draft_all(d, 0, error));
    weigh_contests(d);
    for (sm_contest *c = d->contests; c < d->contests + d->count; c++) {
        if (c->chosen == 0 && !c->minor && !sm_pins_touch(&d->pins, c->stretch)) {
            SM_TRY(sm_corners_choose(d, c, error));
        }
    }
    sm_drafter_follow(d);
    return SM_OK;
}

void sm_drafter_follow(sm_drafter *drafter)
{
    for (sm_contest *c = drafter->contests; c < drafter->contests + drafter->count; c++) {
        if (c->leader != NULL) {
            const sm_draft *model = &c->leader->drafts[c->leader->chosen];
            sm_draft *own = &c->drafts[c->chosen];
            own->arrangement.machine = model->arrangement.machine;
            own->picks->search = model->picks->search;
            own->picks->chosen = model->picks->chosen;
        }
    }
}

sm_status sm_drafter_start(sm_drafter *drafter, const sm_graph *graph, bool paper, sm_error *error)
{
    SM_TRY(sm_pins_parse(drafter->settings->pin, graph, &drafter->pins, error));
    SM_TRY(sm_stretches_of(graph, &drafter->stretches, &drafter->count, error));
    drafter->contests = calloc(drafter->count + 1, sizeof *drafter->contests);
    if (drafter->contests == NULL) {
        return SM_NO_MEMORY(error);
    }
    for (size_t i = 0; i < drafter->count; i++) {
        drafter->contests[i].stretch = &drafter->stretches[i];
    }
    sm_status status = paper ? SM_BAD_INPUT : search_all(drafter, error);
    for (size_t i = 0; paper && status == SM_BAD_INPUT && sm_drafter_paper_tile(drafter, i) > 0;
         i++) {
        status = draft_all(drafter, sm_drafter_paper_tile(drafter, i), error);
    }
    return status;
}

void sm_drafter_free(sm_drafter *drafter)
{
    for (size_t i = 0; drafter->contests != NULL && i < drafter->count; i++) {
        sm_contest_drop(&drafter->contests[i], 0);
        free(drafter->contests[i].drafts);
    }
    free(drafter->contests);
    sm_stretches_free(drafter->stretches, drafter->count);
    sm_searches_free(&drafter->searches);
    while (drafter->corners != NULL) {
        sm_corner *next = drafter->corners->next;
        free(drafter->corners);
        drafter->corners = next;
    }
}
