/* Findings on named designs side by side: the operators and the causes that set them apart. */
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "report/parts.h"
#include "report/teller.h"

enum {
    DESIGNS_TOLD = 7,
    DIFFERENCES_TOLD = 3
};

/* Of the largest difference of its kind. */
static const double NOTABLE_SHARE = 0.1;

static double gap_s(const sm_difference *difference)
{
    return difference->other_s - difference->best_s;
}

static int largest_first(const void *a, const void *b)
{
    const sm_difference *left = a;
    const sm_difference *right = b;
    if (fabs(gap_s(left)) != fabs(gap_s(right))) {
        return fabs(gap_s(left)) > fabs(gap_s(right)) ? -1 : 1;
    }
    return strcmp(left->name.text, right->name.text);
}

static sm_status add_difference(sm_findings *findings, sm_difference difference, const char *name,
                                const char *loss, sm_error *error)
{
    sm_difference *grown =
        sm_array_grow(findings->differences, findings->difference_count, sizeof *grown);
    if (grown == NULL) {
        return SM_NO_MEMORY(error);
    }
    sm_copy_text(difference.name.text, sizeof difference.name.text, name);
    sm_copy_text(difference.largest_loss, sizeof difference.largest_loss, loss);
    findings->differences = grown;
    grown[findings->difference_count++] = difference;
    return SM_OK;
}

/* Names may repeat, so the operator at the same place is tried first. */
static const sm_stored_operator *counterpart(const sm_details *details, size_t place,
                                             const char *name)
{
    for (size_t i = 0; i < details->operator_count; i++) {
        const sm_stored_operator *op = &details->operators[(place + i) % details->operator_count];
        if (strcmp(op->name, name) == 0) {
            return op;
        }
    }
    return NULL;
}

static double cycle_s(const sm_teller *self, size_t point)
{
    return sm_told_number(self, point, "latency_s") / sm_told_number(self, point, "cycles");
}

static sm_status add_operators(sm_teller *self, size_t other, sm_error *error)
{
    const sm_journal *journal = &self->survey->folder->journal;
    sm_details ours = {0};
    sm_details theirs = {0};
    sm_status status = sm_journal_details(journal, self->best, &ours, error);
    if (status == SM_OK) {
        status = sm_journal_details(journal, other, &theirs, error);
    }
    for (size_t i = 0; status == SM_OK && i < ours.operator_count; i++) {
        const sm_stored_operator *op = &ours.operators[i];
        const sm_stored_operator *twin = counterpart(&theirs, i, op->name);
        if (twin != NULL) {
            const sm_difference difference = {
                .best = self->best,
                .other = other,
                .is_operator = true,
                .best_s = (double)op->cycles * cycle_s(self, self->best),
                .other_s = (double)twin->cycles * cycle_s(self, other)};
            status = add_difference(self->findings, difference, op->name,
                                    (gap_s(&difference) > 0 ? twin : op)->largest_loss, error);
        }
    }
    sm_details_free(&ours);
    sm_details_free(&theirs);
    return status;
}

static sm_status add_causes(sm_teller *self, size_t other, sm_error *error)
{
    for (const sm_named_part *part = sm_cycle_parts; part->field != NULL; part++) {
        const sm_difference difference = {
            .best = self->best,
            .other = other,
            .best_s = sm_survey_seconds(self->survey, self->best, part->field),
            .other_s = sm_survey_seconds(self->survey, other, part->field)};
        if (difference.best_s > 0 || difference.other_s > 0) {
            SM_TRY(add_difference(self->findings, difference, part->name, "", error));
        }
    }
    return SM_OK;
}

/* Sorts the differences from `first` on, and names the largest. */
static void tell_largest(sm_teller *self, sm_label *text, const char *opening, size_t first)
{
    const size_t count = self->findings->difference_count - first;
    if (count == 0) {
        return;
    }
    sm_difference *differences = self->findings->differences + first;
    qsort(differences, count, sizeof *differences, largest_first);
    size_t told = 0;
    for (; told < count && told < DIFFERENCES_TOLD &&
           fabs(gap_s(&differences[told])) > NOTABLE_SHARE * fabs(gap_s(differences));
         told++) {
        const sm_difference *at = &differences[told];
        sm_label_add(text, "%s %s %c%s", told == 0 ? opening : ",",
                     sm_shortened(at->name.text, 64).text, gap_s(at) > 0 ? '+' : '-',
                     sm_quantity(fabs(gap_s(at)), "s").text);
    }
    sm_label_add(text, "%s", told > 0 ? "." : "");
}

static sm_phrase times(const sm_teller *self, size_t other, const char *field)
{
    const double ratio =
        sm_told_number(self, other, field) / sm_told_number(self, self->best, field);
    sm_phrase phrase = {"about the same"};
    if (fabs(ratio - 1) >= 0.005) {
        snprintf(phrase.text, sizeof phrase.text, "%s times the", sm_three_digits(ratio).text);
    }
    return phrase;
}

static sm_status tell_design(sm_teller *self, size_t other, sm_error *error)
{
    const sm_study *study = self->survey->study;
    const char *name = sm_study_text_at(study, other, study->topologies);
    sm_label heading = {""};
    sm_label_add(&heading, "Against %s", name);
    sm_label *text = sm_tell(self, heading.text);
    const double gap =
        sm_told_number(self, other, "latency_s") - sm_told_number(self, self->best, "latency_s");
    sm_label_add(
        text, "It gives %s. Beside %s it takes %s time (%s %s), with %s power and %s area.",
        sm_told_speed(self, other).text, sm_study_text_at(study, self->best, study->topologies),
        times(self, other, "latency_s").text, sm_quantity(fabs(gap), "s").text,
        gap >= 0 ? "more" : "less", times(self, other, "power_w").text,
        times(self, other, "area_mm2").text);
    size_t first = self->findings->difference_count;
    SM_TRY(add_operators(self, other, error));
    tell_largest(self, text, " By operator:", first);
    first = self->findings->difference_count;
    SM_TRY(add_causes(self, other, error));
    tell_largest(self, text, " By cause:", first);
    sm_tell_assumed_share(self, text, self->best, other);
    return SM_OK;
}

sm_status sm_tell_designs(sm_teller *self, sm_error *error)
{
    const sm_study *study = self->survey->study;
    const size_t count =
        study->topologies != SM_NOWHERE ? sm_study_size(study, study->topologies) : 0;
    for (size_t i = 0, told = 0; i < count && told < DESIGNS_TOLD; i++) {
        const size_t other = sm_study_move(study, self->best, study->topologies, i);
        if (other != self->best && sm_survey_ran(self->survey, other)) {
            SM_TRY(tell_design(self, other, error));
            told++;
        }
    }
    return SM_OK;
}
