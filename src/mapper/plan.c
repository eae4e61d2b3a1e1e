#include "mapper/plan.h"

#include <string.h>

#include "base/array.h"
#include "engine/barrier.h"
#include "mapper/wording.h"

static const sm_pick *pick_of(const sm_draft *draft, const sm_pick *first, int64_t slice)
{
    const sm_arrangement *a = &draft->arrangement;
    return first + (sm_member_has_rest(a, first->member) &&
                    slice + 1 == sm_member_slices(a, first->member));
}

static const sm_pick *next_member(const sm_draft *draft, const sm_pick *pick)
{
    return pick + 1 + sm_member_has_rest(&draft->arrangement, pick->member);
}

static bool note_regroupings(sm_plan *plan, const sm_arrangement *a, const sm_stage *stage,
                             const sm_member *member)
{
    const sm_stretch *s = a->stretch;
    const bool moves = member->kind == SM_MEMBER_CACHE; /* what its maker would have stored */
    for (sm_slot slot = moves ? SM_OUT : 0; slot < SM_SLOT_COUNT; slot++) {
        const sm_sections sections =
            sm_cut_sections(s->graph, &s->cuts[member->cut],
                            moves ? s->kept[member->kept].first : member->op, slot);
        if (sections.count > 1 && !stage->step.places[slot].resident) {
            sm_regrouping *all =
                sm_array_grow(plan->regroupings, plan->regrouping_count, sizeof *all);
            if (all == NULL) {
                return false;
            }
            plan->regroupings = all;
            all[plan->regrouping_count++] = (sm_regrouping){
                stage->step.places[slot].tensor, sections, sm_slice_units(a, member->cut)};
        }
    }
    return true;
}

static bool add_stage(sm_plan *plan, const sm_draft *draft, const sm_pick *pick, int64_t slice,
                      size_t row)
{
    const sm_arrangement *a = &draft->arrangement;
    const sm_stretch *s = a->stretch;
    const sm_member *member = pick->member;
    sm_stage *stage = &plan->stages[plan->stage_count++];
    *stage = (sm_stage){.block = (size_t)(s->block - s->graph->blocks), .row = row, .summands = 1};
    sm_member_step(a, member, slice, &stage->step);
    memcpy(stage->step.knobs, pick->search->candidates[pick->chosen].knobs,
           sizeof stage->step.knobs);
    stage->estimate = sm_dataflow_of(&stage->step.op)->estimate(&stage->step);
    stage->estimate.cycles += (double)sm_barrier_cycles(a->machine->settings, a->machine->mesh);
    sm_program program = {0};
    sm_step_program(&stage->step, &program);
    plan->tcdm_bytes = sm_max(plan->tcdm_bytes, program.tcdm.end_bytes);
    stage->source = member->kind == SM_MEMBER_OPERATOR ? &s->graph->operators[member->op] : NULL;
    stage->final = stage->source != NULL;
    if (member->cut != SM_NO_CUT && stage->source != NULL) {
        stage->sections = sm_cut_sections(s->graph, &s->cuts[member->cut], member->op, SM_OUT);
        stage->units = sm_member_units(a, member, slice);
        stage->summands = stage->sections.count == 0 ? sm_member_slices(a, member) : 1;
        stage->final = stage->sections.count > 0 || slice + 1 == stage->summands;
    }
    return member->cut == SM_NO_CUT || slice > 0 || note_regroupings(plan, a, stage, member);
}

/* Adds the member of `*pick`, with the others that take turns in the same slices, and moves past.
 */
static bool add_members(sm_plan *plan, const sm_draft *draft, const sm_pick **pick)
{
    const sm_pick *first = *pick;
    const int32_t cut = first->member->cut;
    const size_t first_row = plan->row_count;
    bool ok = true;
    for (int64_t slice = 0; slice < sm_member_slices(&draft->arrangement, first->member); slice++) {
        plan->row_count = first_row;
        *pick = first;
        do {
            ok &= add_stage(plan, draft, pick_of(draft, *pick, slice), slice, plan->row_count++);
            *pick = next_member(draft, *pick);
        } while (cut != SM_NO_CUT && *pick < draft->picks + draft->pick_count &&
                 (*pick)->member->cut == cut);
    }
    return ok;
}

static bool add_draft(sm_plan *plan, const sm_draft *draft)
{
    const sm_stretch *s = draft->arrangement.stretch;
    sm_plan_block *block = &plan->blocks[s->block - s->graph->blocks];
    if (s->begin == s->block->begin) {
        block->first = block->begin = plan->stage_count;
    }
    bool ok = true;
    for (const sm_pick *pick = draft->picks; pick < draft->picks + draft->pick_count;) {
        const sm_member_kind kind = pick->member->kind;
        ok &= add_members(plan, draft, &pick);
        block->begin = kind == SM_MEMBER_LOAD ? plan->stage_count : block->begin;
        block->end = kind != SM_MEMBER_STORE ? plan->stage_count : block->end;
    }
    block->after = plan->stage_count;
    sm_word_draft(draft, &plan->choices);
    return ok && !plan->choices.failed;
}

static void clear(sm_plan *plan)
{
    free(plan->stages);
    free(plan->regroupings);
    sm_choices_free(&plan->choices);
    plan->regroupings = NULL;
    plan->stage_count = plan->row_count = plan->regrouping_count = 0;
    plan->tcdm_bytes = 0;
}

static sm_status lay_out(sm_plan *plan, sm_error *error)
{
    const sm_contest *const contests = plan->drafter.contests;
    const sm_contest *const end = contests + plan->drafter.count;
    size_t stages = 1;
    for (const sm_contest *c = contests; c < end; c++) {
        const sm_arrangement *a = &c->drafts[c->chosen].arrangement;
        for (size_t i = 0; i < a->member_count; i++) {
            stages += (size_t)sm_member_slices(a, &a->members[i]);
        }
        const bool agrees = c == contests || a->machine->paper_tile == plan->machine.paper_tile;
        plan->machine.paper_tile = agrees ? a->machine->paper_tile : 0;
    }
    clear(plan);
    plan->stages = calloc(stages, sizeof *plan->stages);
    bool ok = plan->stages != NULL && plan->blocks != NULL;
    for (const sm_contest *c = contests; ok && c < end; c++) {
        ok = add_draft(plan, &c->drafts[c->chosen]);
    }
    return ok ? SM_OK : SM_NO_MEMORY(error);
}

sm_status sm_plan_create(const sm_settings *settings, const sm_topology *topology, bool paper,
                         const sm_graph *graph, const sm_crew *crew, sm_plan **plan,
                         sm_error *error)
{
    sm_plan *p = calloc(1, sizeof *p);
    *plan = NULL;
    if (p == NULL) {
        return SM_NO_MEMORY(error);
    }
    p->machine = sm_machine_of(settings, topology);
    p->blocks = calloc(graph->block_count + 1, sizeof *p->blocks);
    p->block_count = graph->block_count;
    p->crew = *crew;
    p->drafter.settings = settings;
    p->drafter.topology = topology;
    p->drafter.searches.crew = p->trials.crew = &p->crew;
    sm_status status = sm_drafter_start(&p->drafter, graph, paper, error);
    status = status == SM_OK ? lay_out(p, error) : status;
    if (status == SM_OK) {
        *plan = p;
    } else {
        sm_plan_destroy(p);
    }
    return status;
}

sm_status sm_plan_race(sm_plan *plan, sm_race_rules rules, sm_error *error)
{
    SM_TRY(sm_race(&plan->drafter, &plan->trials, rules, error));
    return lay_out(plan, error);
}

void sm_plan_destroy(sm_plan *plan)
{
    if (plan != NULL) {
        clear(plan);
        free(plan->blocks);
        sm_trials_free(&plan->trials);
        sm_drafter_free(&plan->drafter);
        free(plan);
    }
}

int64_t sm_plan_natural_col(const sm_plan *plan, int32_t tensor, int64_t col)
{
    for (size_t i = 0; i < plan->regrouping_count; i++) {
        const sm_regrouping *r = &plan->regroupings[i];
        if (r->tensor == tensor) {
            int64_t slice_cols = r->slice * r->sections.widths[0];
            for (int32_t section = 1; section < r->sections.count; section++) {
                slice_cols += r->slice * r->sections.widths[section];
            }
            const sm_range all = {0, r->sections.units};
            return sm_sections_col(&r->sections, sm_piece(all, r->slice, col / slice_cols),
                                   col % slice_cols);
        }
    }
    return col;
}
