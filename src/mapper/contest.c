#include "mapper/contest.h"

#include <math.h>
#include <string.h>

#include "base/array.h"
#include "mapper/residency.h"

static const int64_t PAPER_TILES[] = {SM_PAPER_TILE, 96, 64, 48, 32};

const sm_machine *sm_drafter_machine(sm_drafter *d, sm_mesh mesh, int64_t paper_tile)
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

void sm_contest_drop(sm_contest *c, size_t from)
{
    for (; c->count > from; c->count--) {
        sm_arrangement_free(&c->drafts[c->count - 1].arrangement);
        free(c->drafts[c->count - 1].picks);
    }
}

sm_draft *sm_contest_add(sm_contest *c, sm_arrangement like, const sm_machine *machine)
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

static bool has_draft(const sm_contest *c, const sm_arrangement *like)
{
    bool found = false;
    for (const sm_draft *draft = c->drafts; draft < c->drafts + c->count; draft++) {
        const sm_arrangement *a = &draft->arrangement;
        found |= a->machine == like->machine && a->turned == like->turned &&
                 a->accumulate == like->accumulate &&
                 memcmp(a->slice, like->slice, sizeof a->slice) == 0 &&
                 memcmp(a->resident, like->resident, (size_t)c->stretch->family_count) == 0;
    }
    return found;
}

sm_status sm_contest_guess(sm_contest *c, sm_arrangement like, double cost, sm_error *error)
{
    if (has_draft(c, &like)) {
        return SM_OK;
    }
    sm_draft *draft = sm_contest_add(c, like, like.machine);
    if (draft == NULL) {
        return SM_NO_MEMORY(error);
    }
    draft->cost = cost;
    return SM_OK;
}

sm_status sm_contest_add_like(sm_drafter *d, sm_contest *c, const sm_arrangement *like,
                              sm_error *error)
{
    sm_ranking ranking;
    sm_status status = sm_residency_rank(like, &d->pins, &d->searches, &ranking, error);
    for (int32_t i = 0; status == SM_OK && i < ranking.count; i++) {
        status = sm_contest_guess(c, ranking.arrangements[i], ranking.costs[i], error);
    }
    sm_ranking_free(&ranking);
    return status;
}

sm_status sm_contest_add_ranked(sm_drafter *d, sm_contest *c, const sm_machine *machine,
                                bool turned, sm_error *error)
{
    const sm_arrangement any = {.stretch = c->stretch, .machine = machine, .turned = turned};
    return machine != NULL ? sm_contest_add_like(d, c, &any, error) : SM_NO_MEMORY(error);
}

void sm_draft_ask(sm_drafter *d, sm_draft *draft)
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
    sm_draft_ask(drafter, draft);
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

bool sm_contest_is_turned(const sm_contest *c)
{
    return c->drafts[c->chosen].arrangement.turned;
}

int64_t sm_drafter_paper_tile(const sm_drafter *d, size_t attempt)
{
    if (d->settings->tile > 0) {
        return attempt == 0 ? d->settings->tile : 0;
    }
    return attempt < SM_COUNT(PAPER_TILES) ? PAPER_TILES[attempt] : 0;
}

sm_status sm_contest_add_paper(sm_drafter *d, sm_contest *c, sm_error *error)
{
    const size_t index = c->count;
    for (size_t i = 0;
         sm_drafter_paper_tile(d, i) > 0 && (i == 0 || !isfinite(c->drafts[index].cost)); i++) {
        sm_contest_drop(c, index);
        SM_TRY(sm_contest_add_ranked(
            d, c, sm_drafter_machine(d, sm_mesh_of(d->settings), sm_drafter_paper_tile(d, i)),
            sm_contest_is_turned(c) && !c->may_turn, error));
        SM_TRY(sm_draft_fill(d, &c->drafts[index], error));
    }
    return SM_OK;
}

sm_status sm_contest_add_all_in_dram(sm_drafter *d, sm_contest *c, size_t like,
                                     const sm_machine *machine, sm_error *error)
{
    sm_draft *draft = sm_contest_add(c, c->drafts[like].arrangement, machine);
    if (draft != NULL) {
        memset(draft->arrangement.resident, 0, (size_t)c->stretch->family_count * sizeof(bool));
        sm_allocate(&draft->arrangement);
    }
    return sm_draft_fill(d, draft, error);
}
