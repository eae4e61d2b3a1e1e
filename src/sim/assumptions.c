#include "sim/assumptions.h"

#include <stdio.h>
#include <string.h>

#include "cluster/cluster.h"
#include "sim/power.h"
#include "sim/unused.h"

static const double NOTABLE_IDLE_SHARE = 0.25;

static void assume(sm_notes *notes, size_t offset)
{
    for (size_t i = 0; i < sm_settings_count(); i++) {
        if (sm_settings_row(i)->offset == offset) {
            sm_notes_add(notes, "Assumption: no measurement backs %s.", sm_settings_key(i));
        }
    }
}

/* The paper's ViT-base has a softmax, a GELU and a layer norm. All other prices are ours. */
static void note_functions(sm_notes *notes, const sm_graph *graph)
{
    bool used[SM_FUNCTION_COUNT] = {false};
    bool rotary = false;
    bool gate = false;
    for (size_t i = 0; i < graph->operator_count; i++) {
        used[graph->operators[i].function] = true;
        rotary |= graph->operators[i].rotary_cols > 0;
        gate |= graph->operators[i].combine == SM_COMBINE_MULTIPLY;
    }
    used[SM_FUNCTION_GELU] = used[SM_FUNCTION_LAYER_NORM] = false;
    for (sm_function function = 0; function < SM_FUNCTION_COUNT; function++) {
        const sm_function_traits *traits = sm_traits_of(function);
        const bool fitted = traits->cost_offset == offsetof(sm_settings, layer_norm_cycles) ||
                            traits->cost_offset == offsetof(sm_settings, gelu_exps_cycles);
        if (used[function] && fitted) {
            sm_notes_add(notes, "Assumption: %s is priced from a fit to another function.",
                         traits->word);
        } else if (used[function] && traits->cost_times > 0) {
            assume(notes, traits->cost_offset);
        }
    }
    if (rotary) {
        assume(notes, offsetof(sm_settings, rotary_cycles));
    }
    if (gate) {
        assume(notes, offsetof(sm_settings, elementwise_cycles));
    }
}

/* The RTL that was measured runs no software. */
static void note_control(sm_notes *notes, const sm_result *result)
{
    const sm_settings *s = &result->settings;
    const struct {
        const char *name;
        bool free;
    } costs[] = {{"sharing the TCDM", !s->tcdm_contention},
                 {"programming jobs", s->redmule_program_cycles == 0},
                 {"programming transfers", s->dma_program_cycles == 0},
                 {"short rows", !s->dma_row_costs},
                 {"credits", s->credit_cycles == 0},
                 {"barriers", s->barrier_cycles == 0},
                 {"transposing", s->transpose_cycles == 0},
                 {"copies for dense operands", s->redmule_strides}};
    char left_out[256] = "";
    for (size_t i = 0; i < SM_COUNT(costs); i++) {
        const size_t used = strlen(left_out);
        if (costs[i].free) {
            (void)snprintf(left_out + used, sizeof left_out - used, "%s%s", used > 0 ? ", " : "",
                           costs[i].name);
        }
    }
    if (left_out[0] != '\0') {
        sm_notes_add(notes, "These costs are turned off: %s.", left_out);
    }
    if (s->redmule_program_cycles + s->dma_program_cycles + s->credit_cycles + s->barrier_cycles >
        0) {
        sm_notes_add(notes, "Assumption: programming jobs and transfers, credits and barriers are "
                            "priced from instruction counts and similar chips.");
    }
    if (s->accelerator_ports > 1 && sm_has_softex(s)) {
        sm_notes_add(notes, "RedMulE and SoftEx may overlap here; the public RTL gives them one "
                            "port. A second port's area is not counted.");
    }
}

static void note_idle_power(sm_notes *notes, const sm_result *result)
{
    const sm_settings *s = &result->settings;
    if (s->gating != SM_GATE_NONE) {
        assume(notes, offsetof(sm_settings, gated_share));
    }
    if (result->idle_energy_j > NOTABLE_IDLE_SHARE * result->energy_j) {
        sm_notes_add(notes,
                     "Stalled clusters take %.0f%% of the chip's energy. That rests on one fitted "
                     "figure, power.%s.idle_mw%s.",
                     100 * result->idle_energy_j / result->energy_j,
                     s->operating_point == SM_POINT_HIGH ? "high" : "low",
                     s->gating == SM_GATE_NONE ? ", with no power gating: see power.gating" : "");
    }
}

void sm_add_assumptions(sm_result *result, const sm_graph *graph)
{
    const sm_settings *s = &result->settings;
    sm_notes *notes = &result->notes;
    if (s->mode == SM_MODE_PAPER) {
        sm_notes_add(notes,
                     "Paper mode is a reading of the paper, which gives no equation from delay to "
                     "throughput. It takes a utilisation of %g%% as given, so the shapes, the "
                     "mapping, the TCDM, the cores and SoftEx do not move its time. It counts only "
                     "operand streams as DRAM traffic.",
                     100 * s->utilisation);
    } else {
        note_functions(notes, graph);
        note_control(notes, result);
    }
    sm_note_unused_settings(s, notes);
    sm_power_notes(s, notes);
    note_idle_power(notes, result);
}
