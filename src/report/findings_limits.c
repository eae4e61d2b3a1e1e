/* Findings on what holds the best point back. */
#include "report/parts.h"
#include "report/teller.h"

enum {
    LOSSES_TOLD = 3
};

/* A DRAM that is busy for less than this share of the time is not what its users wait for. */
static const double BUSY_DRAM_SHARE = 0.5;
/* The paper's schedule is worth replacing if it moves this many times the bytes that it must. */
static const double WASTEFUL_TRAFFIC = 1.5;
static const double NOTABLE_CONFLICT_SHARE = 0.02;

static double of_best(const sm_teller *self, const char *field)
{
    return sm_told_number(self, self->best, field);
}

static double share_of_cycles(const sm_teller *self, size_t part)
{
    return of_best(self, sm_cycle_parts[part].field) / of_best(self, "cycles");
}

static bool best_has(const sm_teller *self, const char *field, const char *word)
{
    const sm_value value = sm_survey_value(self->survey, self->best, field);
    return value.kind == SM_VALUE_TEXT && sm_word_equal(value.text, word);
}

/* Names the largest parts other than MatMul, as long as they round to more than nothing. */
static void add_losses(const sm_teller *self, sm_label *text)
{
    bool told[SM_PART_COUNT] = {[SM_PART_MATMUL] = true};
    for (size_t count = 0; count < LOSSES_TOLD; count++) {
        size_t largest = SM_NOWHERE;
        double share = 0.0005;
        for (size_t part = 0; part < SM_PART_COUNT; part++) {
            if (!told[part] && share_of_cycles(self, part) > share) {
                largest = part;
                share = share_of_cycles(self, part);
            }
        }
        if (largest == SM_NOWHERE) {
            return;
        }
        told[largest] = true;
        sm_label_add(text, "%s%s (%.1f%%)", count == 0 ? "; the rest is led by " : ", then ",
                     sm_cycle_parts[largest].name, 100 * share);
    }
}

static void tell_limit(sm_teller *self)
{
    static const char *const causes[SM_PART_COUNT] = {
        [SM_PART_MATMUL] = "the MatMul arrays themselves",
        [SM_PART_PADDING] = "tiles that fill the MatMul arrays badly",
        [SM_PART_FILL] = "filling the pipeline for each operator",
        [SM_PART_NETWORK] = "the network",
        [SM_PART_DRAM] = "the memory ports or the DRAM's latency",
        [SM_PART_CONFLICTS] = "conflicts in the network",
        [SM_PART_IDLE] = "a lack of work for all the clusters"};
    sm_label *text = sm_tell(self, "What limits it");
    for (size_t part = 0; part < SM_PART_COUNT; part++) {
        if (best_has(self, "bottleneck", sm_part_name((sm_part)part))) {
            const bool starved =
                part == SM_PART_DRAM && of_best(self, "dram_gb_per_s") >=
                                            BUSY_DRAM_SHARE * of_best(self, "dram_limit_gb_per_s");
            const char *cause = causes[part] != NULL ? causes[part] : sm_cycle_parts[part].name;
            sm_label_add(text,
                         starved || share_of_cycles(self, part) >= 0.5
                             ? "It is bound by %s. "
                             : "Several things bound it, above all %s. ",
                         starved ? "the DRAM's bandwidth" : cause);
        }
    }
    sm_label_add(text, "Useful MatMul takes %s of the average cluster's cycles",
                 sm_told_percent(share_of_cycles(self, SM_PART_MATMUL)).text);
    add_losses(self, text);
    sm_label_add(text, ".");
    if (share_of_cycles(self, SM_PART_CONFLICTS) >= NOTABLE_CONFLICT_SHARE) {
        sm_label_add(text,
                     " The conflicts are the paper's assumption; --mode wormhole computes the "
                     "real ones.");
    }
}

/* The fastest rival of the best point that ran with just that limit, or SM_NOWHERE. Only a run on a
 * memory shows what it can feed: a larger mesh that it holds back may still beat a smaller one. */
static size_t fastest_on(const sm_teller *self, const sm_memory_mark *memory)
{
    const sm_survey *survey = self->survey;
    size_t found = SM_NOWHERE;
    for (const sm_row *row = survey->rows; row < survey->rows + survey->row_count; row++) {
        if (sm_survey_is_rival(survey, row->point, self->best) &&
            sm_told_number(self, row->point, "dram_limit_gb_per_s") == memory->gb_per_s &&
            (found == SM_NOWHERE ||
             sm_survey_speed(survey, row->point) > sm_survey_speed(survey, found))) {
            found = row->point;
        }
    }
    return found;
}

static void add_memory(const sm_teller *self, sm_label *text, const sm_memory_mark *memory)
{
    const double share = of_best(self, "dram_gb_per_s") / memory->gb_per_s;
    const size_t fed = fastest_on(self, memory);
    if (fed == SM_NOWHERE && of_best(self, "dram_limit_gb_per_s") > 0) {
        return; /* the memory has been chosen */
    }
    if (share > 1) {
        sm_label_add(text, " %s (%g GB/s) would hold it back", memory->name.text, memory->gb_per_s);
    } else {
        sm_label_add(text, " That is %s%% of the peak of %s (%g GB/s)",
                     sm_three_digits(100 * share).text, memory->name.text, memory->gb_per_s);
    }
    if (fed != SM_NOWHERE) {
        sm_label_add(text, "; limited to that, the fastest point is %s, with %s.",
                     sm_told_design(self, fed).text, sm_told_speed(self, fed).text);
    } else {
        sm_label_add(text, "%s dram.bandwidth_gb_per_s=%g shows the cost.",
                     share > 1 ? ";" : ", but bursts need more;", memory->gb_per_s);
    }
}

/* The memories on either side of the demand, if they are slower than the one that it ran on. */
static void add_memories(const sm_teller *self, sm_label *text)
{
    const double demand = of_best(self, "dram_gb_per_s");
    const sm_memory_mark *sides[2] = {NULL, NULL};
    for (size_t i = 0; i < self->memories.count; i++) {
        const sm_memory_mark *at = &self->memories.items[i];
        const sm_memory_mark **side = &sides[at->gb_per_s < demand];
        if (*side == NULL || fabs(at->gb_per_s - demand) < fabs((*side)->gb_per_s - demand)) {
            *side = at;
        }
    }
    for (size_t i = 0; i < SM_COUNT(sides); i++) {
        if (sides[i] != NULL && !(of_best(self, "dram_limit_gb_per_s") <= sides[i]->gb_per_s)) {
            add_memory(self, text, sides[i]);
        }
    }
}

static void tell_dram(sm_teller *self)
{
    const double demand = of_best(self, "dram_gb_per_s");
    const double limit = of_best(self, "dram_limit_gb_per_s");
    sm_label *text = sm_tell(self, "DRAM");
    sm_label_add(text, "It moves %s, at %s GB/s on average",
                 sm_quantity(of_best(self, "dram_bytes"), "B").text, sm_three_digits(demand).text);
    if (limit > 0) {
        sm_label_add(text, ": %s of the %s GB/s that it is given.",
                     sm_told_percent(demand / limit).text, sm_number_readable(sm_real(limit)).text);
    } else {
        sm_label_add(text, " with no limit set.");
    }
    add_memories(self, text);
    const double waste = of_best(self, "dram_bytes") / of_best(self, "least_dram_bytes");
    if (waste >= WASTEFUL_TRAFFIC && isfinite(waste) && best_has(self, "mapping", "paper") &&
        sm_study_find(self->survey->study, "schedule.mapping") == SM_NOWHERE) {
        sm_label_add(text,
                     " The paper's schedule moves %s times the least that any could; try --set "
                     "schedule.mapping=auto%s.",
                     sm_three_digits(waste).text,
                     best_has(self, "mode", "paper") ? " in another mode" : "");
    }
}

void sm_tell_limits(sm_teller *self)
{
    tell_limit(self);
    tell_dram(self);
}
