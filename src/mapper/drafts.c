#include "mapper/drafts.h"

#include <math.h>
#include <string.h>

#include "base/array.h"
#include "mapper/residency.h"

static const int64_t PAPER_TILES[] = {SM_PAPER_TILE, 96, 64, 48, 32};

/* A corner of the mesh is looked at if its roofline is under this share of the cost to beat, its
 * own corners if it comes within this factor, and it is chosen by estimate under this share. */
static const double CORNER_ROOFLINE = 0.96;
static const double CORNER_REACH = 1.15;
static const double CORNER_GAIN = 0.98;

/* Under this share of a run a stretch is minor, so the work on a long list stays bounded. */
static const double MINOR_SHARE = 1.0 / 256;

/* NULL if memory ran out. */
static const sm_machine *machine_for(sm_drafter *d, sm_mesh mesh, int64_t paper_tile)
{
    sm_corner *corner = d->corners;
    while (corner != NULL &&
           (corner->machine.mesh.rows != mesh.rows || corner->machine.mesh.cols != mesh.cols ||
            corner->machine.paper_tile != paper_tile)) {
        corner = corner->next;
    }
    if (corner == NULL) {
        corner = malloc(sizeof *corner);
        if (corner == NULL) {
            return NULL;
        }
        *corner = (sm_corner){d->corners, sm_machine_of_corner(d->settings, d->topology, mesh)};
        corner->machine.paper_tile = paper_tile;
        d->corners = corner;
    }
    return &corner->machine;
}

static sm_mesh pinned_mesh(const sm_drafter *d, const sm_stretch *stretch)
{
    const sm_pin *rows = sm_stretch_pin(&d->pins, stretch, SM_PIN_MESH_ROWS);
    const sm_pin *cols = sm_stretch_pin(&d->pins, stretch, SM_PIN_MESH_COLS);
    sm_mesh mesh = sm_mesh_of(d->settings);
    mesh.rows = rows != NULL ? (int32_t)sm_min(rows->value, mesh.rows) : mesh.rows;
    mesh.cols = cols != NULL ? (int32_t)sm_min(cols->value, mesh.cols) : mesh.cols;
    return mesh;
}

static void drop_drafts(sm_contest *c, size_t from)
{
    for (; c->count > from; c->count--) {
        sm_arrangement_free(&c->drafts[c->count - 1].arrangement);
        free(c->drafts[c->count - 1].picks);
    }
}

/* Adds a draft like an arrangement, but on that machine, and returns it: NULL if memory ran out. */
static sm_draft *add_draft(sm_contest *c, sm_arrangement like, const sm_machine *machine)
{
    sm_draft *drafts = machine != NULL ? sm_array_grow(c->drafts, c->count, sizeof *drafts) : NULL;
    if (drafts == NULL) {
        return NULL;
    }
    c->drafts = drafts;
    sm_draft *draft = &drafts[c->count++];
    *draft = (sm_draft){0};
    if (!sm_arrangement_init(&draft->arrangement, c->stretch, machine)) {
        return NULL;
    }
    like.machine = machine;
    sm_arrangement_assign(&draft->arrangement, &like);
    sm_allocate(&draft->arrangement);
    return draft;
}

static sm_status add_ranked(sm_drafter *d, sm_contest *c, const sm_machine *machine, bool turned,
                            sm_error *error)
{
    if (machine == NULL) {
        return SM_NO_MEMORY(error);
    }
    sm_ranking ranking;
    sm_status status =
        sm_residency_rank(c->stretch, machine, turned, &d->pins, &d->searches, &ranking, error);
    for (int32_t i = 0; status == SM_OK && i < ranking.count; i++) {
        sm_draft *draft = add_draft(c, ranking.arrangements[i], machine);
        if (draft == NULL) {
            status = SM_NO_MEMORY(error);
        } else {
            draft->cost = ranking.costs[i];
        }
    }
    sm_ranking_free(&ranking);
    return status;
}

/* A failure shows when the searches are run. */
static void ask_for_picks(sm_drafter *d, sm_draft *draft)
{
    if (draft == NULL || draft->picks != NULL) {
        d->searches.failed |= draft == NULL;
        return;
    }
    const sm_arrangement *a = &draft->arrangement;
    const int64_t tcdm_bytes = a->machine->tcdm_bytes;
    draft->picks = calloc(2 * a->member_count, sizeof *draft->picks);
    d->searches.failed |= draft->picks == NULL;
    for (size_t i = 0; draft->picks != NULL && i < a->member_count; i++) {
        const sm_member *member = &a->members[i];
        const int64_t room = tcdm_bytes - sm_min(sm_member_resident_bytes(a, member), tcdm_bytes);
        for (int32_t rest = 0; rest <= sm_member_has_rest(a, member); rest++) {
            draft->picks[draft->pick_count++] = (sm_pick){
                .member = member,
                .rest = rest,
                .search = sm_ask_for_member(a, member, rest, &d->pins, room, &d->searches)};
        }
    }
}

sm_status sm_draft_fill(sm_drafter *drafter, sm_draft *draft, sm_error *error)
{
    if (draft == NULL) {
        return SM_NO_MEMORY(error);
    }
    ask_for_picks(drafter, draft);
    SM_TRY(sm_searches_run(&drafter->searches, error));
    draft->cost = 0;
    for (const sm_pick *pick = draft->picks; pick < draft->picks + draft->pick_count; pick++) {
        draft->cost += pick->search != NULL && pick->search->candidate_count > 0
                           ? (double)sm_member_repeat(&draft->arrangement, pick->member) *
                                 pick->search->candidates[0].cost
                           : INFINITY;
    }
    return SM_OK;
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

static bool is_turned(const sm_contest *c)
{
    return c->drafts[c->chosen].arrangement.turned;
}

/* The side of the paper's tiles at each try; 0 when there are no more. */
static int64_t paper_tile(const sm_drafter *d, size_t attempt)
{
    if (d->settings->tile > 0) {
        return attempt == 0 ? d->settings->tile : 0;
    }
    return attempt < SM_COUNT(PAPER_TILES) ? PAPER_TILES[attempt] : 0;
}

/* Adds one draft: that of the largest tiles that fit, or else of the smallest. */
static sm_status add_paper(sm_drafter *d, sm_contest *c, sm_error *error)
{
    const size_t index = c->count;
    for (size_t i = 0; paper_tile(d, i) > 0 && (i == 0 || !isfinite(c->drafts[index].cost)); i++) {
        drop_drafts(c, index);
        SM_TRY(add_ranked(d, c, machine_for(d, sm_mesh_of(d->settings), paper_tile(d, i)),
                          is_turned(c), error));
        SM_TRY(sm_draft_fill(d, &c->drafts[index], error));
    }
    return SM_OK;
}

static sm_status add_all_in_dram(sm_drafter *d, sm_contest *c, size_t like,
                                 const sm_machine *machine, sm_error *error)
{
    sm_draft *draft = add_draft(c, c->drafts[like].arrangement, machine);
    if (draft != NULL) {
        memset(draft->arrangement.resident, 0, (size_t)c->stretch->family_count * sizeof(bool));
        sm_allocate(&draft->arrangement);
    }
    return sm_draft_fill(d, draft, error);
}

static double roofline_cycles(const sm_stretch *s, const sm_machine *machine)
{
    const double macs_per_cycle = (double)(machine->clusters * sm_cluster_macs(machine->settings));
    double cycles = 0;
    for (const sm_operator *op = &s->graph->operators[s->begin]; op < &s->graph->operators[s->end];
         op++) {
        const double bytes = (double)sm_all_bytes(sm_operator_least_traffic(s->graph, op));
        cycles += fmax((double)sm_operator_ops(op) / 2 / macs_per_cycle,
                       bytes / SM_BF16_BYTES * machine->dram_cycles_per_element);
    }
    return cycles;
}

/* The best draft on a machine, or the count if there is none. */
static size_t best_on(const sm_contest *c, const sm_machine *machine)
{
    size_t best = c->count;
    for (size_t i = 0; i < c->count; i++) {
        if (c->drafts[i].arrangement.machine == machine &&
            (best == c->count || c->drafts[i].cost < c->drafts[best].cost)) {
            best = i;
        }
    }
    return best;
}

/* Tries a draft's arrangement on a corner, where its tensors take more of each TCDM. */
static sm_status try_corner(sm_drafter *d, sm_contest *c, size_t like, const sm_machine *machine,
                            sm_error *error)
{
    if (best_on(c, machine) < c->count) {
        return SM_OK;
    }
    SM_TRY(sm_draft_fill(d, add_draft(c, c->drafts[like].arrangement, machine), error));
    return isfinite(c->drafts[c->count - 1].cost) || c->stretch->family_count == 0
               ? SM_OK
               : add_all_in_dram(d, c, like, machine, error);
}

/* Halves the rows, the columns or both, for as long as that costs little more than `bar`. Sets
 * `*best` to the best draft that it finds, if that is better. */
static sm_status add_corners(sm_drafter *d, sm_contest *c, double bar, size_t *best,
                             sm_error *error)
{
    for (size_t from = 0, next = SIZE_MAX; from != SIZE_MAX; from = next, next = SIZE_MAX) {
        const sm_mesh mesh = c->drafts[from].arrangement.machine->mesh;
        double least = CORNER_REACH * bar;
        for (int32_t halves = 1; halves <= 3; halves++) {
            const sm_mesh half = {.rows = halves % 2 != 0 ? (mesh.rows + 1) / 2 : mesh.rows,
                                  .cols = halves / 2 != 0 ? (mesh.cols + 1) / 2 : mesh.cols};
            const sm_machine *machine = machine_for(d, half, 0);
            if (machine == NULL) {
                return SM_NO_MEMORY(error);
            }
            if (machine->clusters == (int64_t)mesh.rows * mesh.cols ||
                roofline_cycles(c->stretch, machine) >= CORNER_ROOFLINE * bar) {
                continue;
            }
            SM_TRY(try_corner(d, c, from, machine, error));
            const size_t found = best_on(c, machine);
            if (c->drafts[found].cost < least) {
                least = c->drafts[found].cost;
                next = found;
            }
        }
        if (next != SIZE_MAX && least < CORNER_GAIN * c->drafts[*best].cost) {
            *best = next;
            bar = fmin(bar, least);
        }
    }
    return SM_OK;
}

/* A corner that wins as it is may do better still with a residency of its own. */
static sm_status choose_corner(sm_drafter *d, sm_contest *c, sm_error *error)
{

    SM_TRY(add_corners(d, c, c->drafts[0].cost, &c->chosen, error));
    const size_t ranked = c->count;
    if (c->chosen > 0 && c->stretch->family_count > 0) {
        SM_TRY(add_ranked(d, c, c->drafts[c->chosen].arrangement.machine, is_turned(c), error));
        SM_TRY(sm_draft_fill(d, &c->drafts[ranked], error));
        c->chosen = c->drafts[ranked].cost < c->drafts[c->chosen].cost ? ranked : c->chosen;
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
    if (!is_turned(contest)) {
        SM_TRY(add_paper(drafter, contest, error));
    }
    if (memchr(contest->drafts[contest->chosen].arrangement.resident, true,
               (size_t)contest->stretch->family_count) != NULL) {
        SM_TRY(add_all_in_dram(drafter, contest, contest->chosen, machine, error));
    }
    size_t best = contest->chosen;
    return add_corners(drafter, contest, bar, &best, error);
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

static bool turning_may_pay(const sm_drafter *d, size_t first, size_t end)
{
    bool pays = false;
    for (const sm_stretch *s = &d->stretches[first]; s < &d->stretches[end]; s++) {
        const sm_machine machine =
            sm_machine_of_corner(d->settings, d->topology, pinned_mesh(d, s));
        for (size_t i = s->begin; s->block->name[0] != '\0' && i < s->end; i++) {
            const sm_operator *op = &s->graph->operators[i];
            const bool *turnable = sm_facts_of(s, i)->turnable;
            pays |= op->kind == SM_OP_MATMUL && (turnable[SM_IN] || turnable[SM_OUT]) &&
                    sm_turning_may_pay(&machine, op->rows);
        }
    }
    return pays;
}

static sm_status draft_tied(sm_drafter *d, size_t first, size_t end, int64_t tile, bool turned,
                            sm_error *error)
{
    for (sm_contest *c = &d->contests[first]; c < &d->contests[end]; c++) {
        drop_drafts(c, 0);
        SM_TRY(add_ranked(d, c, machine_for(d, pinned_mesh(d, c->stretch), tile), turned, error));
        ask_for_picks(d, &c->drafts[0]);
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
        SM_TRY(sm_draft_fill(d, add_draft(c, plain, plain.machine), error));
        SM_TRY(sm_draft_fill(d, &c->drafts[0], error));
        turned_cost += c->drafts[0].cost;
        plain_cost += c->drafts[c->count - 1].cost;
        drop_drafts(c, c->count - 1);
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
            pin != NULL ? pin->value != 0 : tile == 0 && turning_may_pay(d, first, end);
        SM_TRY(draft_tied(d, first, end, tile, turned, error));
        if (turned && pin == NULL) {
            SM_TRY(reconsider_turning(d, first, end, error));
        }
    }
    for (sm_contest *c = d->contests; c < d->contests + d->count; c++) {
        SM_TRY(sm_draft_fill(d, &c->drafts[0], error));
        /* The search offers no tile smaller than the array. */
        if (tile == 0 && !isfinite(c->drafts[0].cost) && !sm_pins_touch(&d->pins, c->stretch)) {
            SM_TRY(add_paper(d, c, error));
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
            SM_TRY(choose_corner(d, c, error));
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
    for (size_t i = 0; paper && status == SM_BAD_INPUT && paper_tile(drafter, i) > 0; i++) {
        status = draft_all(drafter, paper_tile(drafter, i), error);
    }
    return status;
}

void sm_drafter_free(sm_drafter *drafter)
{
    for (size_t i = 0; drafter->contests != NULL && i < drafter->count; i++) {
        drop_drafts(&drafter->contests[i], 0);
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
