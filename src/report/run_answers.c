#include "report/run_answers.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "sim/unused.h"

/* Less than this is within what a change of schedule does. */
static const double NOTABLE_SPEEDUP = 1.02;

static sm_value real_if(bool known, double value)
{
    return known && !isnan(value) ? sm_real(value) : sm_none();
}

static sm_value percent_over(bool known, double ratio)
{
    return real_if(known, round(1000 * (ratio - 1)) / 10 + 0.0);
}

static sm_phrase assignment(const sm_doubling *change)
{
    sm_phrase phrase = {""};
    if (change->key != NULL) {
        (void)snprintf(phrase.text, sizeof phrase.text, "%s=%s", change->key, change->value);
    }
    return phrase;
}

static void name_the_best(sm_document *document, const sm_result *base, const sm_trial *trials)
{
    if (trials[0].speedup < NOTABLE_SPEEDUP) {
        sm_document_note(document, "Doubling no single resource gains %.0f%%.",
                         100 * (NOTABLE_SPEEDUP - 1));
        return;
    }
    const sm_trial *thriftiest = NULL;
    for (const sm_trial *trial = trials; trial < trials + SM_RESOURCE_COUNT; trial++) {
        if (trial->speedup >= NOTABLE_SPEEDUP && trial->resource != SM_RESOURCE_DRAM &&
            (thriftiest == NULL ||
             trial->speedup / trial->area_mm2 > thriftiest->speedup / thriftiest->area_mm2)) {
            thriftiest = trial;
        }
    }
    sm_document_note(
        document,
        "Doubling the %s gains most: %.2f times the speed for %.2f times the chip's area.",
        trials[0].change.name, trials[0].speedup, trials[0].area_mm2 / base->area_mm2);
    if (thriftiest != NULL && thriftiest != trials && trials[0].resource != SM_RESOURCE_DRAM) {
        sm_document_note(
            document,
            "Doubling the %s gives more for the area: %.2f times the speed for %.2f times.",
            thriftiest->change.name, thriftiest->speedup, thriftiest->area_mm2 / base->area_mm2);
    }
}

void sm_what_if_document(sm_document *document, const sm_result *base,
                         const sm_trial trials[SM_RESOURCE_COUNT])
{
    static const char *const data[] = {"resource", "setting",  "speedup", "latency_s",
                                       "power_w",  "area_mm2", "reason"};
    static const char *const text[] = {"resource", "setting", "speed %", "area %", "power %"};
    sm_document_table(document, "what_if", NULL, data, SM_COUNT(data));
    for (const sm_trial *t = trials; t < trials + SM_RESOURCE_COUNT; t++) {
        sm_document_row(
            document,
            (sm_value[]){sm_text(t->change.name),
                         t->change.key != NULL ? sm_text(assignment(&t->change).text) : sm_none(),
                         real_if(t->ran, t->speedup), real_if(t->ran, t->latency_s),
                         real_if(t->ran, t->power_w), real_if(t->ran, t->area_mm2),
                         t->ran ? sm_none() : sm_text(t->reason.message)});
    }
    sm_document_table(document, NULL, "What doubling each resource adds", text, SM_COUNT(text));
    for (const sm_trial *t = trials; t < trials + SM_RESOURCE_COUNT && t->ran; t++) {
        sm_document_row(document,
                        (sm_value[]){sm_text(t->change.name), sm_text(assignment(&t->change).text),
                                     percent_over(true, t->speedup),
                                     percent_over(true, t->area_mm2 / base->area_mm2),
                                     percent_over(true, t->power_w / base->power_w)});
    }
    name_the_best(document, base, trials);
    for (const sm_trial *t = trials; t < trials + SM_RESOURCE_COUNT; t++) {
        const char *mode = t->ran ? sm_mode_that_models(base->mode, t->change.key) : NULL;
        if (!t->ran) {
            sm_document_note(document, "The %s could not be doubled: %s.", t->change.name,
                             t->reason.message);
        } else if (mode != NULL) {
            sm_document_note(document, "In %s mode %s does not move the time; --mode %s models it.",
                             base->mode, t->change.key, mode);
        }
    }
}

static void add_causes(sm_document *document, const sm_interval *interval, bool for_text)
{
    for (const sm_cause_of_doubt *c = interval->causes;
         c < interval->causes + interval->cause_count; c++) {
        sm_document_row(
            document,
            (sm_value[]){sm_text(interval->field), sm_text(sm_settings_key(c->setting)),
                         sm_real(c->low), sm_real(c->high),
                         for_text ? percent_over(true, 1 + c->effect) : sm_real(c->effect),
                         sm_real(c->variance_share)});
    }
}

void sm_uncertainty_document(sm_document *document, const sm_uncertainty *uncertainty)
{
    static const char *const ranges[] = {"field", "nominal", "p05", "p50", "p95"};
    static const char *const data[] = {"field", "key", "low", "high", "effect", "variance_share"};
    static const char *const text[] = {"field", "constant", "low", "high", "effect %"};
    const sm_interval *intervals = uncertainty->intervals;
    sm_document_data_field(document, "uncertainty_runs", sm_int(uncertainty->runs));
    sm_document_table(document, "uncertainty", "Over the constants that are fitted or assumed",
                      ranges, SM_COUNT(ranges));
    for (const sm_interval *i = intervals; i < intervals + SM_UNSURE_FIELDS; i++) {
        if (!isnan(i->nominal)) {
            sm_document_row(document,
                            (sm_value[]){sm_text(i->field), sm_real(i->nominal), sm_real(i->p05),
                                         sm_real(i->p50), sm_real(i->p95)});
        }
    }
    sm_document_table(document, "sensitivity", NULL, data, SM_COUNT(data));
    for (const sm_interval *i = intervals; i < intervals + SM_UNSURE_FIELDS; i++) {
        add_causes(document, i, false);
    }
    sm_document_table(document, NULL,
                      "The constants that matter most, from the low end to the high", text,
                      SM_COUNT(text));
    for (const sm_interval *i = intervals; i < intervals + SM_UNSURE_FIELDS; i++) {
        if (sm_word_index("latency_s|tops_per_w", i->field) >= 0) {
            add_causes(document, i, true);
        }
    }
    sm_document_note(document,
                     "The intervals come from %" PRId64
                     " runs over %zu constants, each drawn evenly and on its own from its range in "
                     "`softmesh list settings`. They leave out the errors of the model's form.",
                     uncertainty->runs, uncertainty->constants);
    if (uncertainty->held > 0) {
        sm_document_note(
            document,
            "Constants that the topology or --set changes were held at their values: %zu.",
            uncertainty->held);
    }
    if (uncertainty->refused > 0) {
        sm_document_note(
            document, "Draws whose constants contradicted each other were left out: %" PRId64 ".",
            uncertainty->refused);
    }
}
