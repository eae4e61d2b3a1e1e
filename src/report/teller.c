#include "report/teller.h"

/* The assumed delay is worth a word if it is this share of a difference in time. */
static const double NOTABLE_ASSUMED_SHARE = 0.25;

sm_label *sm_tell(sm_teller *self, const char *heading)
{
    sm_findings *findings = self->findings;
    findings->count += findings->count < SM_MAX_FINDINGS;
    sm_finding *finding = &findings->items[findings->count - 1];
    *finding = (sm_finding){.about = self->best};
    sm_copy_text(finding->heading.text, sizeof finding->heading.text, heading);
    return &finding->text;
}

sm_phrase sm_told_percent(double share)
{
    sm_phrase phrase = {"under 1%"};
    if (share >= 0.995 && share < 1 - 1e-4) {
        phrase = (sm_phrase){"over 99%"};
    } else if (share <= 0 || share > 0.005) {
        snprintf(phrase.text, sizeof phrase.text, "%.0f%%", 100 * share);
    }
    return phrase;
}

sm_phrase sm_told_speed(const sm_teller *self, size_t point)
{
    const sm_speed_kind kind = sm_survey_speed_kind(self->survey, point);
    if (kind == SM_SPEED_RUNS) {
        return sm_quantity(sm_told_number(self, point, "latency_s"), "s");
    }
    sm_phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, "%s %s",
             sm_three_digits(sm_survey_speed(self->survey, point)).text,
             kind == SM_SPEED_TOKENS ? "tokens/s" : "TOPS");
    return phrase;
}

sm_phrase sm_told_cost(const sm_teller *self, size_t point)
{
    sm_phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, "%.40s on %s mm²",
             sm_quantity(sm_told_number(self, point, "power_w"), "W").text,
             sm_three_digits(sm_told_number(self, point, "area_mm2")).text);
    return phrase;
}

sm_phrase sm_told_mesh(const sm_teller *self, size_t point)
{
    return sm_shortened(sm_survey_name(self->survey, point, 0, true).text, 64);
}

const char *sm_told_mode(const sm_teller *self, size_t point)
{
    const sm_value mode = sm_survey_value(self->survey, point, "mode");
    return mode.kind == SM_VALUE_TEXT ? mode.text : "this";
}

sm_label sm_told_design(const sm_teller *self, size_t point)
{
    return sm_survey_name(self->survey, point, ~self->survey->models, false);
}

double sm_told_clusters(const sm_teller *self, size_t point)
{
    return sm_told_number(self, point, "mesh_rows") * sm_told_number(self, point, "mesh_cols");
}

size_t sm_told_meshes(const sm_teller *self, size_t meshes[SM_MAX_MESH_STEPS])
{
    const sm_study *study = self->survey->study;
    size_t count = 0;
    for (size_t i = 0; self->mesh != SM_NOWHERE && i < sm_study_size(study, self->mesh); i++) {
        const size_t point = sm_study_move(study, self->best, self->mesh, i);
        if (sm_survey_ran(self->survey, point) && count < SM_MAX_MESH_STEPS) {
            size_t place = count++;
            for (; place > 0 &&
                   sm_told_clusters(self, meshes[place - 1]) > sm_told_clusters(self, point);
                 place--) {
                meshes[place] = meshes[place - 1];
            }
            meshes[place] = point;
        }
    }
    return count;
}

void sm_tell_assumed_share(const sm_teller *self, sm_label *text, size_t fast, size_t slow)
{
    const sm_survey *survey = self->survey;
    const double share =
        (sm_survey_seconds(survey, slow, "conflict_cycles") -
         sm_survey_seconds(survey, fast, "conflict_cycles")) /
        (sm_told_number(self, slow, "latency_s") - sm_told_number(self, fast, "latency_s"));
    if (isfinite(share) && share >= NOTABLE_ASSUMED_SHARE) {
        sm_label_add(text,
                     " Of the time between them, %s rests on the paper's assumption of random "
                     "conflicts; --mode wormhole computes the real ones.",
                     share >= 0.995 ? "all" : sm_told_percent(share).text);
    }
}
