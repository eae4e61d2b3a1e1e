#include "report/findings.h"

#include "report/memories.h"
#include "report/parts.h"

enum {
    MAX_MESH_STEPS = 257, /* every side, and "unset" */
    WORKLOADS_TOLD = 6,
    AXES_TOLD = 6,
    LOSSES_TOLD = 3
};

/* Scaling has stopped where an added cluster brings less than this share of what a cluster of the
 * smallest mesh does. */
static const double worthwhile_share = 0.5;
/* A DRAM that is busy for less than this share of the time is not what its users wait for. */
static const double busy_dram_share = 0.5;
/* A difference in speed that no one would pay for. */
static const double negligible_share = 0.01;

typedef struct {
    const sm_survey *survey;
    sm_findings *findings;
    sm_memory_marks memories;
    size_t workload, best;
    size_t mesh; /* the dimension along which the mesh grows, or SM_NOWHERE */
} teller;

static double number(const teller *self, size_t point, const char *field)
{
    return sm_survey_number(self->survey, point, field);
}

static sm_number_text shown(const teller *self, size_t point, const char *field)
{
    return sm_three_digits(number(self, point, field));
}

/* In whole percent, but never 0 for what is more. */
static sm_phrase percent_text(double percent)
{
    sm_phrase phrase = {"under 1%"};
    if (percent <= 0 || percent > 0.5) {
        snprintf(phrase.text, sizeof phrase.text, "%.0f%%", percent);
    }
    return phrase;
}

static sm_phrase speed_text(const teller *self, size_t point)
{
    if (!sm_survey_has_ops(self->survey, point)) {
        return sm_quantity(number(self, point, "latency_s"), "s");
    }
    sm_phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, "%s TOPS", shown(self, point, "tops").text);
    return phrase;
}

static sm_phrase mesh_text(const teller *self, size_t point)
{
    sm_phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, "%.0f×%.0f", number(self, point, "mesh_rows"),
             number(self, point, "mesh_cols"));
    return phrase;
}

/* The design of a point: what is varied, but for the workload and the mode. */
static sm_label design_text(const teller *self, size_t point)
{
    const sm_survey *survey = self->survey;
    sm_label label = sm_survey_label(survey, point, survey->varied & ~survey->models, false);
    if (label.text[0] == '\0') {
        sm_label_add(&label, "%s", mesh_text(self, point).text);
    }
    return label;
}

static sm_label *begin(teller *self, const char *heading)
{
    sm_findings *findings = self->findings;
    findings->count += findings->count < SM_MAX_FINDINGS;
    sm_finding *finding = &findings->items[findings->count - 1];
    *finding = (sm_finding){.workload = self->workload};
    sm_copy_text(finding->heading.text, sizeof finding->heading.text, heading);
    return &finding->text;
}

static void tell_best(teller *self)
{
    const sm_survey *survey = self->survey;
    const size_t best = self->best;
    const bool has_rivals = (survey->varied & ~survey->models) != 0;
    const sm_value mode = sm_survey_value(survey, best, "mode");
    sm_label *text = begin(self, has_rivals ? "Best point" : "Result");
    sm_label_add(text, "In %s mode, %s %s ", mode.kind == SM_VALUE_TEXT ? mode.text : "this",
                 design_text(self, best).text, has_rivals ? "is the fastest:" : "gives");
    if (sm_survey_has_ops(survey, best)) {
        sm_label_add(text, "%s (%s of peak) at %s TOPS/W, and a run of ",
                     speed_text(self, best).text,
                     percent_text(100 * number(self, best, "utilisation")).text,
                     shown(self, best, "tops_per_w").text);
    }
    sm_label_add(text, "%s with the chip at %s.",
                 sm_quantity(number(self, best, "latency_s"), "s").text,
                 sm_quantity(number(self, best, "power_w"), "W").text);
    if (!has_rivals) {
        return;
    }
    const size_t frugal = sm_survey_highest(survey, best, survey->models, sm_survey_efficiency);
    if (frugal == best) {
        sm_label_add(text, " It is also the most efficient.");
    } else if (sm_survey_has_ops(survey, frugal)) {
        sm_label_add(text, " The most efficient is %s, with %s TOPS/W at %s.",
                     design_text(self, frugal).text, shown(self, frugal, "tops_per_w").text,
                     speed_text(self, frugal).text);
    } else {
        sm_label_add(text, " The most efficient is %s, with %s.", design_text(self, frugal).text,
                     sm_quantity(number(self, frugal, "energy_j"), "J").text);
    }
}

static double clusters(const teller *self, size_t point)
{
    return number(self, point, "mesh_rows") * number(self, point, "mesh_cols");
}

/* The points that ran and differ from the best in the mesh alone, from the smallest up. */
static size_t list_meshes(const teller *self, size_t meshes[MAX_MESH_STEPS])
{
    const sm_study *study = self->survey->study;
    size_t count = 0;
    for (size_t i = 0; self->mesh != SM_NOWHERE && i < sm_study_size(study, self->mesh); i++) {
        const size_t point = sm_study_move(study, self->best, self->mesh, i);
        if (sm_survey_ran(self->survey, point) && count < MAX_MESH_STEPS) {
            size_t place = count++;
            for (; place > 0 && clusters(self, meshes[place - 1]) > clusters(self, point);
                 place--) {
                meshes[place] = meshes[place - 1];
            }
            meshes[place] = point;
        }
    }
    return count;
}

static void add_growth(const teller *self, sm_label *text, size_t from, size_t to)
{
    const double gain = sm_survey_speed(self->survey, to) / sm_survey_speed(self->survey, from);
    sm_label_add(text, "%s is %s times as fast as %s with %s times the clusters",
                 mesh_text(self, to).text, sm_three_digits(gain).text, mesh_text(self, from).text,
                 sm_three_digits(clusters(self, to) / clusters(self, from)).text);
}

static void tell_scaling(teller *self)
{
    const sm_survey *survey = self->survey;
    size_t meshes[MAX_MESH_STEPS];
    const size_t count = list_meshes(self, meshes);
    sm_label *text = begin(self, "Scaling");
    if (count < 2) {
        sm_label_add(text, self->mesh == SM_NOWHERE
                               ? "The mesh is not varied; --vary mesh.size=1..8 shows where "
                                 "scaling stops."
                               : "No other mesh ran with these settings.");
        return;
    }
    const size_t smallest = meshes[0];
    const size_t largest = meshes[count - 1];
    const double worthwhile =
        worthwhile_share * sm_survey_speed(survey, smallest) / clusters(self, smallest);
    size_t knee = smallest;
    for (size_t i = 1; i < count; i++) {
        if (sm_survey_speed(survey, meshes[i]) - sm_survey_speed(survey, knee) >=
            worthwhile * (clusters(self, meshes[i]) - clusters(self, knee))) {
            knee = meshes[i];
        }
    }
    if (knee == largest) {
        sm_label_add(text, "It does not stop within this study: ");
        add_growth(self, text, smallest, largest);
        sm_label_add(text, ", so each cluster keeps %.0f%% of its speed.",
                     100 * worthwhile_share * sm_survey_speed(survey, largest) /
                         clusters(self, largest) / worthwhile);
    } else {
        sm_label_add(text,
                     "It stops at %s: past it, an added cluster brings less than half of what "
                     "a cluster does in %s, and ",
                     mesh_text(self, knee).text, mesh_text(self, smallest).text);
        add_growth(self, text, knee, largest);
        sm_label_add(text, ".");
    }
}

static double percent_of_cycles(const teller *self, size_t part)
{
    return 100 * number(self, self->best, sm_cycle_parts[part].field) /
           number(self, self->best, "cycles");
}

/* Names the largest parts other than MatMul, as long as they round to more than nothing. */
static void add_losses(const teller *self, sm_label *text)
{
    bool told[SM_PART_COUNT] = {[SM_PART_MATMUL] = true};
    for (size_t count = 0; count < LOSSES_TOLD; count++) {
        size_t largest = SM_NOWHERE;
        double percent = 0.05;
        for (size_t part = 0; part < SM_PART_COUNT; part++) {
            if (!told[part] && percent_of_cycles(self, part) > percent) {
                largest = part;
                percent = percent_of_cycles(self, part);
            }
        }
        if (largest == SM_NOWHERE) {
            return;
        }
        told[largest] = true;
        sm_label_add(text, "%s%s (%.1f%%)", count == 0 ? "; the rest is led by " : ", then ",
                     sm_cycle_parts[largest].name, percent);
    }
}

static void tell_limit(teller *self)
{
    static const char *const causes[SM_PART_COUNT] = {
        [SM_PART_MATMUL] = "the MatMul arrays themselves",
        [SM_PART_PADDING] = "tiles that fill the MatMul arrays badly",
        [SM_PART_SOFTMAX] = "softmax",
        [SM_PART_GELU] = "GELU",
        [SM_PART_CORES] = "work on the cores",
        [SM_PART_FILL] = "filling the pipeline for each operator",
        [SM_PART_NETWORK] = "the network",
        [SM_PART_DRAM] = "the memory ports or the DRAM's latency",
        [SM_PART_CONFLICTS] = "conflicts in the network",
        [SM_PART_IDLE] = "a lack of work for all the clusters"};
    sm_label *text = begin(self, "What limits it");
    const sm_value bottleneck = sm_survey_value(self->survey, self->best, "bottleneck");
    for (size_t part = 0; bottleneck.kind == SM_VALUE_TEXT && part < SM_PART_COUNT; part++) {
        if (sm_word_equal(bottleneck.text, sm_part_name((sm_part)part))) {
            const bool starved =
                part == SM_PART_DRAM &&
                number(self, self->best, "dram_gb_per_s") >=
                    busy_dram_share * number(self, self->best, "dram_limit_gb_per_s");
            const bool decisive = starved || percent_of_cycles(self, part) >= 50;
            sm_label_add(
                text, decisive ? "It is bound by %s. " : "Several things bound it, above all %s. ",
                starved ? "the DRAM's bandwidth" : causes[part]);
        }
    }
    sm_label_add(text, "Useful MatMul takes %s of the average cluster's cycles",
                 percent_text(percent_of_cycles(self, SM_PART_MATMUL)).text);
    add_losses(self, text);
    sm_label_add(text, ".");
}

/* The fastest point of the best one's workload and mode whose mean demand, and whose limit if it
 * has one, are within `gb_per_s`; with `limited`, whose limit is just that. */
static size_t fastest_within(const teller *self, double gb_per_s, bool limited)
{
    const sm_survey *survey = self->survey;
    size_t found = SM_NOWHERE;
    for (size_t point = 0; point < survey->study->point_count; point++) {
        const double limit = number(self, point, "dram_limit_gb_per_s");
        if (sm_survey_alike(survey, point, self->best, survey->models) &&
            number(self, point, "dram_gb_per_s") <= gb_per_s &&
            (limited ? limit == gb_per_s : !(limit > gb_per_s)) &&
            (found == SM_NOWHERE ||
             sm_survey_speed(survey, point) > sm_survey_speed(survey, found))) {
            found = point;
        }
    }
    return found;
}

/* A mean below a memory's peak does not show that the memory is enough; only a run on it does. */
static void add_enough(const teller *self, sm_label *text, const sm_memory_mark *memory)
{
    sm_label_add(
        text, " That is %s%% of the peak of %s (%g GB/s)",
        sm_three_digits(100 * number(self, self->best, "dram_gb_per_s") / memory->gb_per_s).text,
        memory->name.text, memory->gb_per_s);
    const size_t fed = fastest_within(self, memory->gb_per_s, true);
    if (number(self, self->best, "dram_limit_gb_per_s") <= memory->gb_per_s) {
        sm_label_add(text, ".");
    } else if (fed != SM_NOWHERE) {
        sm_label_add(text, "; limited to that, the fastest point is %s, with %s.",
                     design_text(self, fed).text, speed_text(self, fed).text);
    } else {
        sm_label_add(text, ", but bursts need more: dram.bandwidth_gb_per_s=%g shows the cost.",
                     memory->gb_per_s);
    }
}

static void tell_dram(teller *self)
{
    const double demand = number(self, self->best, "dram_gb_per_s");
    const double limit = number(self, self->best, "dram_limit_gb_per_s");
    sm_label *text = begin(self, "DRAM");
    sm_label_add(text, "It moves %s, at %s GB/s on average",
                 sm_quantity(number(self, self->best, "dram_bytes"), "B").text,
                 sm_three_digits(demand).text);
    if (limit > 0) {
        sm_label_add(text, ": %s of the %s GB/s that it is given.",
                     percent_text(100 * demand / limit).text,
                     sm_number_readable(sm_real(limit)).text);
    } else {
        sm_label_add(text, " with no limit set.");
    }
    const sm_memory_mark *enough = NULL;
    const sm_memory_mark *too_slow = NULL;
    for (size_t i = 0; i < self->memories.count; i++) {
        const sm_memory_mark *at = &self->memories.items[i];
        if (at->gb_per_s >= demand && (enough == NULL || at->gb_per_s < enough->gb_per_s)) {
            enough = at;
        }
        if (at->gb_per_s < demand && (too_slow == NULL || at->gb_per_s > too_slow->gb_per_s)) {
            too_slow = at;
        }
    }
    if (enough != NULL) {
        add_enough(self, text, enough);
    }
    if (too_slow != NULL) {
        sm_label_add(text, " %s (%g GB/s) is too slow", too_slow->name.text, too_slow->gb_per_s);
        const size_t fed = fastest_within(self, too_slow->gb_per_s, false);
        if (fed != SM_NOWHERE) {
            sm_label_add(text, "; the study's fastest point within it is %s, with %s",
                         design_text(self, fed).text, speed_text(self, fed).text);
        }
        sm_label_add(text, ".");
    }
}

static void tell_modes(teller *self)
{
    const sm_survey *survey = self->survey;
    sm_label *text = begin(self, "Modes");
    sm_label_add(text, "That design gives");
    for (size_t i = 0, told = 0; i < sm_study_size(survey->study, survey->mode); i++) {
        const size_t point = sm_study_move(survey->study, self->best, survey->mode, i);
        if (sm_survey_ran(survey, point)) {
            sm_label_add(text, "%s %s in %s mode", told++ == 0 ? "" : ",",
                         speed_text(self, point).text,
                         sm_study_text(survey->study, survey->mode, i));
        }
    }
    sm_label_add(text, ".");
}

/* What one setting does on its own, from the best point. */
static void tell_axis(teller *self, size_t dimension)
{
    const sm_survey *survey = self->survey;
    const sm_study *study = survey->study;
    const double nearly = (1 - negligible_share) * sm_survey_speed(survey, self->best);
    size_t worst = sm_study_coordinate(study, self->best, dimension);
    size_t worst_point = self->best;
    size_t as_good = 0;
    size_t ran = 0;
    sm_label good_values = {""};
    for (size_t i = 0; i < sm_study_size(study, dimension); i++) {
        const size_t point = sm_study_move(study, self->best, dimension, i);
        ran += sm_survey_ran(survey, point);
        if (sm_survey_speed(survey, point) < sm_survey_speed(survey, worst_point)) {
            worst = i;
            worst_point = point;
        }
        if (sm_survey_speed(survey, point) >= nearly && ++as_good <= 4) {
            sm_label_add(&good_values, "%s%s", as_good == 1 ? "" : ", ",
                         sm_shortened(sm_study_text(study, dimension, i), 64).text);
        }
    }
    sm_label *text = begin(self, sm_study_key(study, dimension));
    if (ran == 1) {
        sm_label_add(text, "No other value ran with the best point's other settings.");
    } else if (as_good == ran) {
        sm_label_add(text, "On its own it moves the best point's speed by less than 1%%.");
    } else {
        const double kept =
            sm_survey_speed(survey, worst_point) / sm_survey_speed(survey, self->best);
        sm_label_add(text, "At %s instead, the best point would have %s: %s of its speed.",
                     sm_shortened(sm_study_text(study, dimension, worst), 64).text,
                     speed_text(self, worst_point).text, percent_text(100 * kept).text);
        if (as_good > 1) {
            sm_label_add(text, " These values are within 1%% of the best: %s%s", good_values.text,
                         as_good > 4 ? " and more." : ".");
        }
    }
}

static void tell_workload(teller *self)
{
    const sm_survey *survey = self->survey;
    tell_best(self);
    if (self->mesh != SM_NOWHERE || self->best == survey->focus) {
        tell_scaling(self);
    }
    tell_limit(self);
    tell_dram(self);
    if ((survey->varied & sm_dimension_bit(survey->mode)) != 0) {
        tell_modes(self);
    }
    const sm_dimensions others = survey->varied & ~survey->models & ~sm_dimension_bit(self->mesh);
    for (size_t dimension = 1, told = 0; dimension < sm_study_dimensions(survey->study);
         dimension++) {
        if ((others & sm_dimension_bit(dimension)) != 0 && told++ < AXES_TOLD) {
            tell_axis(self, dimension);
        }
    }
}

static double shortness(const sm_survey *survey, size_t point)
{
    return -sm_survey_number(survey, point, "mean");
}

static void tell_delay(teller *self, const char *heading, size_t point)
{
    sm_label *text = begin(self, heading);
    sm_label_add(text, "%s: %s cycles per transaction on average", design_text(self, point).text,
                 sm_number_readable(sm_survey_value(self->survey, point, "mean")).text);
    if (number(self, point, "stddev") > 0) {
        sm_label_add(text,
                     " (± %.2g at 95%% confidence), with a deviation of %s; one trial in a hundred "
                     "is over %s",
                     (number(self, point, "ci95_high") - number(self, point, "ci95_low")) / 2,
                     shown(self, point, "stddev").text, shown(self, point, "p99").text);
    }
    sm_label_add(text, ".");
}

static void tell_batch(teller *self)
{
    const size_t shortest = sm_survey_highest(self->survey, self->best, 0, shortness);
    tell_delay(self, shortest == self->best ? "Delay" : "Longest delay", self->best);
    if (shortest != self->best) {
        tell_delay(self, "Shortest delay", shortest);
    }
    size_t meshes[MAX_MESH_STEPS];
    const size_t count = list_meshes(self, meshes);
    if (count < 2) {
        return;
    }
    const size_t from = meshes[count - 2];
    const size_t to = meshes[count - 1];
    const double hops = number(self, to, "mesh_rows") + number(self, to, "mesh_cols") -
                        number(self, from, "mesh_rows") - number(self, from, "mesh_cols");
    if (hops > 0) {
        sm_label_add(
            begin(self, "Scaling"),
            "From %s to %s each added hop adds %s cycles to the mean delay.",
            mesh_text(self, from).text, mesh_text(self, to).text,
            sm_three_digits((number(self, to, "mean") - number(self, from, "mean")) / hops).text);
    }
}

static void tell_missing(teller *self)
{
    const sm_survey *survey = self->survey;
    size_t first = 0;
    while (sm_survey_ran(survey, first)) {
        first++;
    }
    const sm_label where = sm_survey_label(survey, first, survey->varied, false);
    sm_label_add(begin(self, "Not run"), "%zu of %zu point%s could not run. The first%s%s: %s",
                 survey->study->point_count - survey->ran, survey->study->point_count,
                 survey->study->point_count == 1 ? "" : "s", where.text[0] != '\0' ? " is " : "",
                 where.text, survey->folder->rows[first].reason);
}

sm_status sm_findings_find(const sm_survey *survey, sm_findings *findings, sm_error *error)
{
    const sm_study *study = survey->study;
    teller self = {.survey = survey, .findings = findings, .mesh = SM_NOWHERE};
    findings->count = 0;
    if (survey->focus != SM_NOWHERE && sm_word_starts(sm_study_key(study, survey->x), "mesh.")) {
        self.mesh = survey->x;
    }
    SM_TRY(sm_memory_marks_read(survey->folder->path, &self.memories, error));
    size_t told = 0;
    for (; self.workload < study->input_count && told < WORKLOADS_TOLD; self.workload++) {
        self.best = sm_survey_best(survey, self.workload);
        if (self.best != SM_NOWHERE) {
            (study->batch ? tell_batch : tell_workload)(&self);
            told++;
        }
    }
    const size_t untold = study->input_count - self.workload;
    self.workload = SM_NOWHERE;
    if (untold > 0) {
        sm_label_add(begin(&self, "Other workloads"), "The tables have %zu more.", untold);
    }
    if (survey->ran < study->point_count) {
        tell_missing(&self);
    }
    return SM_OK;
}
