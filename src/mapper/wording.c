#include "mapper/wording.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "mapper/freedom.h"

enum {
    CHOICE_BYTES = 48
};

void sm_word_knobs(const sm_step *step, char *text, size_t size)
{
    const sm_dataflow *dataflow = sm_dataflow_of(&step->op);
    text[0] = '\0';
    for (int32_t knob = 0; knob < dataflow->knob_count; knob++) {
        const size_t used = strlen(text);
        if (sm_knob_applies(step, knob)) {
            (void)snprintf(text + used, size - used, "%s%s=%" PRId64, used > 0 ? " " : "",
                           dataflow->knobs[knob].name, step->knobs[knob]);
        }
    }
}

static void add_choice(sm_choices *choices, sm_stretch_key key, int64_t value)
{
    char text[CHOICE_BYTES];
    (void)snprintf(text, sizeof text, " %s=%" PRId64, sm_stretch_key_word(key), value);
    sm_choices_append(choices, text);
}

static void add_corner(const sm_machine *machine, sm_choices *choices)
{
    const sm_mesh whole = sm_mesh_of(machine->settings);
    if (machine->mesh.rows < whole.rows || machine->mesh.cols < whole.cols) {
        add_choice(choices, SM_PIN_MESH_ROWS, machine->mesh.rows);
        add_choice(choices, SM_PIN_MESH_COLS, machine->mesh.cols);
    }
}

static void add_slices(const sm_arrangement *a, sm_choices *choices)
{
    for (sm_cut_kind kind = 0; kind < SM_CUT_KINDS; kind++) {
        const int64_t units = sm_most_units(a->stretch, kind);
        const bool sliced = sm_some_cut_stays(a, kind, a->slice[kind]);
        if (kind == SM_CUT_WIDTH ? units > 0 : sm_some_cut_stays(a, kind, 1)) {
            add_choice(choices, (sm_stretch_key)kind, sliced ? a->slice[kind] : units);
        }
        if (kind == SM_CUT_HEADS && sliced) {
            add_choice(choices, SM_PIN_ACCUMULATE, a->accumulate);
        }
    }
}

static void add_block(const sm_arrangement *a, sm_choices *choices)
{
    const sm_stretch *s = a->stretch;
    sm_choices_add(choices, s->block->name);
    sm_choices_append(choices, sm_stretch_key_word(SM_PIN_RESIDENT));
    bool any = false;
    for (int32_t family = 0; family < s->family_count; family++) {
        if (a->resident[family]) {
            sm_choices_append(choices, any ? "+" : "=");
            sm_choices_append(choices, s->families[family]);
            any = true;
        }
    }
    sm_choices_append(choices, any ? "" : "=none");
    add_slices(a, choices);
    if (a->machine->paper_tile == 0 || a->turned) {
        add_choice(choices, SM_PIN_TURNED, a->turned);
    }
    add_corner(a->machine, choices);
}

static bool is_named_elsewhere(const sm_stretch *s, const char *name)
{
    for (size_t i = 0; i < s->graph->operator_count; i++) {
        if ((i < s->begin || i >= s->end) && strcmp(s->graph->operators[i].name, name) == 0) {
            return true;
        }
    }
    return false;
}

static void add_pick(const sm_stretch *s, const sm_pick *pick, sm_choices *choices)
{
    const char *own = s->graph->operators[pick->member->op].name;
    const bool with_block = s->block->name[0] != '\0' && is_named_elsewhere(s, own);
    char name[sizeof s->block->name + SM_NAME_BYTES + sizeof SM_LAST_SLICE];
    (void)snprintf(name, sizeof name, "%s%s%s%s", with_block ? s->block->name : "",
                   with_block ? "/" : "", own, pick->rest ? SM_LAST_SLICE : "");
    sm_choices_add(choices, name);
    sm_step step = pick->search->series.usual;
    memcpy(step.knobs, pick->search->candidates[pick->chosen].knobs, sizeof step.knobs);
    char knobs[SM_MAX_KNOBS * CHOICE_BYTES];
    sm_word_knobs(&step, knobs, sizeof knobs);
    sm_choices_append(choices, knobs);
    if (s->block->name[0] == '\0') {
        add_corner(step.machine, choices);
    }
}

void sm_word_draft(const sm_draft *draft, sm_choices *choices)
{
    const sm_stretch *s = draft->arrangement.stretch;
    if (s->block->name[0] != '\0') {
        add_block(&draft->arrangement, choices);
    }
    for (const sm_pick *pick = draft->picks; pick < draft->picks + draft->pick_count; pick++) {
        if (pick->member->kind == SM_MEMBER_OPERATOR) {
            add_pick(s, pick, choices);
        }
    }
}
