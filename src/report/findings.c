#include "report/findings.h"

#include <stdlib.h>
#include <string.h>

#include "report/teller.h"

enum {
    NOTES_TOLD = 24,
    VERSIONS_TOLD = 8
};

static double shortness(const sm_survey *survey, size_t point)
{
    return -sm_survey_number(survey, point, "mean");
}

static void tell_delay(sm_teller *self, const char *heading, size_t point)
{
    sm_label *text = sm_tell(self, heading);
    const double stddev = sm_told_number(self, point, "stddev");
    sm_label_add(text, "%s: %s cycles per transaction on average", sm_told_design(self, point).text,
                 sm_number_readable(sm_survey_value(self->survey, point, "mean")).text);
    if (stddev > 0) {
        sm_label_add(
            text,
            " (± %.2g at 95%% confidence), with a deviation of %s; one trial in a hundred is over "
            "%s",
            (sm_told_number(self, point, "ci95_high") - sm_told_number(self, point, "ci95_low")) /
                2,
            sm_three_digits(stddev).text, sm_three_digits(sm_told_number(self, point, "p99")).text);
    }
    sm_label_add(text, ".");
}

static double hops(const sm_teller *self, size_t point)
{
    return sm_told_number(self, point, "mesh_rows") + sm_told_number(self, point, "mesh_cols");
}

static void tell_batch(sm_teller *self)
{
    if (sm_goal_is_set(&self->survey->study->goal)) {
        sm_tell_best(self);
    }
    const size_t longest = sm_survey_highest(self->survey, self->best, sm_survey_speed);
    const size_t shortest = sm_survey_highest(self->survey, self->best, shortness);
    tell_delay(self, shortest == longest ? "Delay" : "Longest delay", longest);
    if (shortest != longest) {
        tell_delay(self, "Shortest delay", shortest);
    }
    size_t meshes[SM_MAX_MESH_STEPS];
    const size_t count = sm_told_meshes(self, meshes);
    if (count < 2 || hops(self, meshes[count - 1]) <= hops(self, meshes[count - 2])) {
        return;
    }
    const size_t from = meshes[count - 2];
    const size_t to = meshes[count - 1];
    const double added = sm_told_number(self, to, "mean") - sm_told_number(self, from, "mean");
    sm_label_add(sm_tell(self, "Scaling"),
                 "From %s to %s each added hop adds %s cycles to the mean delay.",
                 sm_told_mesh(self, from).text, sm_told_mesh(self, to).text,
                 sm_three_digits(added / (hops(self, to) - hops(self, from))).text);
}

static sm_status tell_case(sm_teller *self, sm_error *error)
{
    if (self->survey->study->batch) {
        tell_batch(self);
        return SM_OK;
    }
    sm_tell_best(self);
    SM_TRY(sm_tell_designs(self, error));
    sm_tell_scaling(self);
    sm_tell_limits(self);
    sm_tell_axes(self);
    return SM_OK;
}

static void tell_missing(sm_teller *self)
{
    const sm_survey *survey = self->survey;
    const sm_row *first = NULL;
    size_t pending = 0;
    for (const sm_row *row = survey->rows; row < survey->rows + survey->row_count; row++) {
        pending += row->status == SM_POINT_PENDING;
        first = first == NULL && row->reason != NULL ? row : first;
    }
    if (first != NULL) {
        const sm_label where = sm_survey_label(survey, first->point, survey->varied, false);
        sm_label_add(sm_tell(self, "Not run"),
                     "%zu of %zu point%s could not run. The first%s%s: %s",
                     survey->row_count - survey->ran - pending, survey->row_count,
                     survey->row_count == 1 ? "" : "s", where.text[0] != '\0' ? " is " : "",
                     where.text, first->reason);
    }
    if (pending > 0) {
        sm_label_add(sm_tell(self, "Unfinished"),
                     "%zu of %zu points have not run yet, so these findings may change. The "
                     "study's command runs them.",
                     pending, survey->row_count);
    }
}

static void tell_versions(sm_teller *self)
{
    const sm_survey *survey = self->survey;
    const char *versions[VERSIONS_TOLD];
    size_t counts[VERSIONS_TOLD] = {0};
    size_t count = 0;
    for (const sm_row *row = survey->rows; row < survey->rows + survey->row_count; row++) {
        size_t i = 0;
        while (row->version != NULL && i < count && strcmp(versions[i], row->version) != 0) {
            i++;
        }
        if (row->version != NULL && i < VERSIONS_TOLD) {
            versions[i] = row->version;
            counts[i]++;
            count += i == count;
        }
    }
    if (count == 0 || (count == 1 && strcmp(versions[0], SM_VERSION) == 0)) {
        return;
    }
    sm_label *text = sm_tell(self, "Versions");
    for (size_t i = 0; i < count; i++) {
        sm_label_add(text, "%s %s computed %zu point%s", i == 0 ? "Softmesh" : ", and", versions[i],
                     counts[i], counts[i] == 1 ? "" : "s");
    }
    sm_label_add(text, count == 1 ? ". The figures are as they were stored."
                                  : ". Their models differ, so part of a difference between rows "
                                    "may be theirs; the column softmesh_version tells them apart.");
}

static void tell_search(sm_teller *self)
{
    const sm_survey *survey = self->survey;
    sm_label_add(sm_tell(self, "Search"),
                 "It simulated %s of %s points, chosen by area, rooflines and the mapper's "
                 "estimate, and every figure here is from one of those runs.%s",
                 sm_number_readable(sm_int((int64_t)survey->row_count)).text,
                 sm_number_readable(sm_int((int64_t)survey->study->point_count)).text,
                 survey->row_count < survey->study->point_count
                     ? " A better point may be among the rest; --budget N looks further."
                     : "");
}

/* Sentences that differ in their numbers alone are one note. */
static bool is_same_note(const char *a, const char *b)
{
    static const char digits[] = "0123456789,";
    for (;; a++, b++) {
        a += strspn(a, digits);
        b += strspn(b, digits);
        if (*a != *b || *a == '\n') {
            return *a == *b;
        }
    }
}

typedef struct {
    const char *sentence; /* in a row's notes */
    size_t point, count;
    bool varies;
} note;

static size_t count_notes(const sm_row *row, note notes[NOTES_TOLD], size_t count, bool *more)
{
    for (const char *sentence = row->notes; *sentence != '\0';) {
        const size_t bytes = strcspn(sentence, "\n") + 1;
        size_t i = 0;
        while (i < count && !is_same_note(notes[i].sentence, sentence)) {
            i++;
        }
        if (i < count) {
            notes[i].count++;
            notes[i].varies |= strncmp(notes[i].sentence, sentence, bytes) != 0;
        } else if (count < NOTES_TOLD) {
            notes[count++] = (note){sentence, row->point, 1, false};
        } else {
            *more = true;
        }
        sentence += bytes;
    }
    return count;
}

/* The focus's notes come first, and in its words. */
static void gather_notes(const sm_survey *survey, sm_notes *sentences)
{
    note notes[NOTES_TOLD];
    bool more = false;
    const sm_row *focus = sm_journal_row(&survey->folder->journal, survey->focus);
    size_t count = count_notes(focus, notes, 0, &more);
    for (const sm_row *row = survey->rows; row < survey->rows + survey->row_count; row++) {
        count = row != focus ? count_notes(row, notes, count, &more) : count;
    }
    for (const note *at = notes; at < notes + count; at++) {
        sm_phrase where = {""};
        if (at->varies) {
            snprintf(where.text, sizeof where.text, " (Point %zu; others have their own figures.)",
                     at->point);
        } else if (at->count < survey->ran) {
            snprintf(where.text, sizeof where.text, " (%zu of %zu points.)", at->count,
                     survey->ran);
        }
        sm_notes_add(sentences, "%.*s%s", (int)strcspn(at->sentence, "\n"), at->sentence,
                     where.text);
    }
    if (more) {
        sm_notes_add(sentences, "The column `notes` of results.csv has more.");
    }
}

sm_status sm_findings_find(const sm_survey *survey, sm_findings *findings, sm_error *error)
{
    const sm_study *study = survey->study;
    sm_teller self = {
        .survey = survey, .findings = findings, .best = SM_NOWHERE, .mesh = SM_NOWHERE};
    memset(findings, 0, sizeof *findings);
    SM_TRY(sm_memory_marks_read(survey->folder->path, &self.memories, error));
    if (survey->focus != SM_NOWHERE) {
        self.mesh =
            sm_word_starts(sm_study_key(study, survey->x), "mesh.") ? survey->x : SM_NOWHERE;
        gather_notes(survey, &findings->notes);
        sm_tell_overall(&self);
    }
    for (size_t i = 0; i < survey->case_count; i++) {
        self.best = survey->cases[i];
        SM_TRY(tell_case(&self, error));
    }
    self.best = SM_NOWHERE;
    if (survey->has_more_cases) {
        sm_label_add(sm_tell(&self, "Other work"), "The tables have more than these %d cases.",
                     SM_MAX_CASES);
    }
    if (study->search) {
        tell_search(&self);
    }
    tell_missing(&self);
    tell_versions(&self);
    return findings->notes.failed ? SM_NO_MEMORY(error) : SM_OK;
}

void sm_findings_free(sm_findings *findings)
{
    free(findings->differences);
    findings->differences = NULL;
    sm_notes_free(&findings->notes);
}

sm_label sm_finding_work(const sm_survey *survey, const sm_finding *finding)
{
    return sm_survey_label(survey, finding->about,
                           finding->about != SM_NOWHERE ? survey->work & survey->varied : 0, false);
}
