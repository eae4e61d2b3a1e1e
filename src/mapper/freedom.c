#include "mapper/freedom.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/words.h"

enum {
    HEAD_OPTIONS = 6
};

int64_t sm_most_units(const sm_stretch *stretch, sm_cut_kind kind)
{
    int64_t units = 0;
    for (int32_t i = 0; i < stretch->cut_count; i++) {
        units = stretch->cuts[i].kind == kind ? sm_max(units, stretch->cuts[i].units) : units;
    }
    return units;
}

bool sm_some_cut_stays(const sm_arrangement *arrangement, sm_cut_kind kind, int64_t units)
{
    const sm_stretch *s = arrangement->stretch;
    for (const sm_cut *cut = s->cuts; cut < s->cuts + s->cut_count; cut++) {
        if (cut->kind == kind && cut->units > units && sm_cut_stays(arrangement, cut)) {
            return true;
        }
    }
    return false;
}

/* What a maker hands on, if that could stay. */
static int32_t handed_on(const sm_stretch *s, size_t maker)
{
    const int32_t kept = sm_facts_of(s, maker)->kept[SM_OUT];
    return kept != SM_NOT_KEPT && s->kept[kept].cut != SM_NO_CUT ? kept : SM_NOT_KEPT;
}

void sm_set_cut_resident(sm_arrangement *arrangement, const sm_cut *cut, bool resident)
{
    const sm_stretch *s = arrangement->stretch;
    for (size_t op = cut->begin; op < cut->reader; op++) {
        if (handed_on(s, op) != SM_NOT_KEPT) {
            arrangement->resident[s->kept[handed_on(s, op)].family] = resident;
        }
    }
}

/* The room that a slice of so many units takes. */
static int64_t slice_bytes(const sm_arrangement *a, const sm_cut *cut, int64_t units)
{
    const sm_stretch *s = a->stretch;
    int64_t bytes = 0;
    for (size_t op = cut->begin; op < cut->reader; op++) {
        const int32_t kept = handed_on(s, op);
        if (kept != SM_NOT_KEPT && s->kept[kept].first == op) {
            const sm_tensor *tensor = sm_kept_tensor(s, kept);
            bytes =
                sm_add_sat(bytes, sm_block_bytes(tensor->rows, tensor->cols / cut->units * units,
                                                 a->machine->mesh));
        }
    }
    return bytes;
}

static bool is_allowed(int64_t slice, const sm_options *options)
{
    return slice >= sm_ceil_div(options->most, SM_MAX_SLICES);
}

/* The slices that fill the arrays of a mesh row and a fair part of the TCDM. */
static void add_width_options(const sm_arrangement *a, const sm_cut *cut, sm_options *options)
{
    const sm_machine *machine = a->machine;
    const int64_t grains[] = {machine->array.rows, machine->array.width};
    for (int64_t count = 2; count <= SM_MAX_SLICES; count += 1 + count / 4) {
        for (size_t i = 0; i < SM_COUNT(grains); i++) {
            const int64_t slice =
                sm_round_up(sm_ceil_div(cut->units, count), grains[i] * machine->mesh.cols);
            const int64_t bytes = slice_bytes(a, cut, slice);
            if (bytes <= machine->tcdm_bytes / 2 && bytes >= machine->tcdm_bytes / 8 &&
                is_allowed(slice, options)) {
                sm_options_add(options, slice);
            }
        }
    }
}

/* The fewest even slices that leave most of the TCDM free, and the next few. */
static void add_head_options(const sm_arrangement *a, const sm_cut *cut, sm_options *options)
{
    const int64_t room = a->machine->tcdm_bytes;
    const int32_t most = options->count + HEAD_OPTIONS;
    for (int64_t count = 2, last = cut->units;
         count <= cut->units && options->count < most && slice_bytes(a, cut, last) > room / 12;
         count += 1 + count / 8) {
        last = sm_ceil_div(cut->units, count);
        if (slice_bytes(a, cut, last) <= room / 2 && is_allowed(last, options)) {
            sm_options_add(options, last);
        }
    }
}

/* How far a slice is from the likeliest: one that takes a sixth of the TCDM and leaves no rest. */
static double oddity(const sm_arrangement *a, const sm_cut *cut, int64_t slice)
{
    const double share = (double)slice_bytes(a, cut, slice) / (double)a->machine->tcdm_bytes;
    const double waste = (double)sm_round_up(cut->units, slice) / (double)cut->units - 1;
    return fabs(log(6 * share)) + 4 * waste;
}

static void list_slices(const sm_arrangement *a, sm_cut_kind kind, sm_options *options)
{
    const sm_stretch *s = a->stretch;
    const sm_cut *largest = NULL;
    *options = (sm_options){.most = sm_max(1, sm_most_units(s, kind))};
    sm_options_add(options, options->most);
    for (const sm_cut *cut = s->cuts; cut < s->cuts + s->cut_count; cut++) {
        if (cut->kind == kind) {
            (kind == SM_CUT_WIDTH ? add_width_options : add_head_options)(a, cut, options);
            largest = cut->units == options->most ? cut : largest;
        }
    }
    int64_t *values = options->values;
    for (int32_t i = 2; largest != NULL && i < options->count; i++) {
        if (oddity(a, largest, values[i]) < oddity(a, largest, values[1])) {
            const int64_t likelier = values[i];
            values[i] = values[1];
            values[1] = likelier;
        }
    }
}

static bool graph_has_tensor(const sm_graph *graph, const char *name)
{
    for (size_t i = 0; i < graph->tensor_count; i++) {
        if (sm_word_equal(graph->tensors[i].name, name)) {
            return true;
        }
    }
    return false;
}

static sm_status refuse_family(const sm_stretch *s, const char *name, sm_error *error)
{
    char known[sizeof(sm_phrase)] = "";
    for (int32_t family = 0; family < s->family_count; family++) {
        const size_t used = strlen(known);
        (void)snprintf(known + used, sizeof known - used, "%s%s", used > 0 ? "|" : "",
                       s->families[family]);
    }
    if (s->family_count == 0) {
        return SM_REFUSE(error, "resident names %s; expected none, since nothing in %s can stay",
                         sm_quote(name).text, sm_quote(s->block->name).text);
    }
    return SM_REFUSE(error, "resident names %s; expected none, or %s joined by +",
                     sm_quote(name).text, sm_word_list(known).text);
}

/* Names that differ only in case or in '_' are told apart where they have to be. */
static int32_t family_called(const sm_stretch *s, const char *name)
{
    int32_t found = -1;
    for (int32_t family = 0; family < s->family_count; family++) {
        if (strcmp(s->families[family], name) == 0 ||
            (found < 0 && sm_word_equal(s->families[family], name))) {
            found = family;
        }
    }
    return found;
}

static sm_status pin_families(const sm_pin *pin, sm_arrangement *a, sm_error *error)
{
    char names[SM_TEXT_BYTES];
    sm_copy_text(names, sizeof names, sm_word_equal(pin->text, "none") ? "" : pin->text);
    char *rest = NULL;
    for (const char *name = strtok_r(names, "+", &rest); name != NULL;
         name = strtok_r(NULL, "+", &rest)) {
        const int32_t family = family_called(a->stretch, name);
        if (family >= 0) {
            a->resident[family] = true;
        } else if (!pin->shared || !graph_has_tensor(a->stretch->graph, name)) {
            return refuse_family(a->stretch, name, error);
        }
    }
    return SM_OK;
}

/* Keeps the first cut that the slice would part and that can stay, unless one stays already. */
static bool make_a_cut_stay(sm_arrangement *a, sm_cut_kind kind, int64_t slice)
{
    const sm_stretch *s = a->stretch;
    for (const sm_cut *cut = s->cuts;
         cut < s->cuts + s->cut_count && !sm_some_cut_stays(a, kind, slice); cut++) {
        if (cut->kind == kind && cut->units > slice) {
            sm_set_cut_resident(a, cut, true);
        }
    }
    return sm_some_cut_stays(a, kind, slice);
}

static const char *first_handed_on(const sm_stretch *s, sm_cut_kind kind, int64_t slice)
{
    const sm_cut *cut = s->cuts;
    while (cut->kind != kind || cut->units <= slice) {
        cut++;
    }
    return s->graph->tensors[s->graph->operators[cut->reader].operands[SM_IN].tensor].name;
}

static sm_status pin_slice(const sm_pin *pin, sm_cut_kind kind, sm_arrangement *a, sm_freedom *f,
                           sm_error *error)
{
    const sm_stretch *s = a->stretch;
    sm_options *options = &f->slices[kind];
    if (sm_most_units(s, kind) == 0 && !pin->shared) {
        return SM_REFUSE(error, "%s is pinned, but nothing in %s can be sliced in that way",
                         pin->key, sm_quote(s->block->name).text);
    }
    if (!is_allowed(pin->value, options)) {
        return SM_REFUSE(
            error, "%s is %" PRId64 "; expected at least %" PRId64 ", which makes %d slices",
            pin->key, pin->value, sm_ceil_div(options->most, SM_MAX_SLICES), SM_MAX_SLICES);
    }
    options->count = 0;
    sm_options_add(options, pin->value);
    if (pin->value < options->most) {
        f->must_slice[kind] = f->any_families ? make_a_cut_stay(a, kind, pin->value)
                                              : sm_some_cut_stays(a, kind, pin->value);
        if (!f->must_slice[kind] && !pin->shared) {
            return SM_REFUSE(error, "%s=%" PRId64 " needs %s among the resident tensors", pin->key,
                             pin->value, first_handed_on(s, kind, pin->value));
        }
    }
    return SM_OK;
}

static sm_status apply_pins(const sm_pins *pins, sm_arrangement *a, sm_freedom *f, sm_error *error)
{
    const sm_pin *resident = sm_stretch_pin(pins, a->stretch, SM_PIN_RESIDENT);
    const sm_pin *accumulate = sm_stretch_pin(pins, a->stretch, SM_PIN_ACCUMULATE);
    *f = (sm_freedom){.any_families = resident == NULL && a->machine->paper_tile == 0};
    if (resident != NULL) {
        SM_TRY(pin_families(resident, a, error));
    }
    for (sm_cut_kind kind = 0; kind < SM_CUT_KINDS; kind++) {
        const sm_pin *slice = sm_stretch_pin(pins, a->stretch, (sm_stretch_key)kind);
        list_slices(a, kind, &f->slices[kind]);
        if (slice != NULL) {
            SM_TRY(pin_slice(slice, kind, a, f, error));
        }
        a->slice[kind] = f->slices[kind].values[0];
    }
    a->accumulate = accumulate != NULL && accumulate->value != 0;
    sm_options_flag(&f->accumulate, a->accumulate, accumulate == NULL);
    return SM_OK;
}

sm_status sm_freedom_of(const sm_pins *pins, sm_arrangement *arrangement, sm_freedom *freedom,
                        sm_error *error)
{
    const sm_status status = apply_pins(pins, arrangement, freedom, error);
    if (status != SM_OK) {
        sm_error_prefix(error, "schedule.pin: ");
    }
    return status;
}
