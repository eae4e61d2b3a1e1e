/* Figures that look inside single points. */
#include <math.h>
#include <string.h>

#include "output/document_cell.h"
#include "report/parts.h"
#include "report/plot_data.h"
#include "report/table.h"
#include "traffic/traffic.h"

enum {
    MOST_BARS_ON_A_LINE = 10,
    MOST_BARS = MOST_BARS_ON_A_LINE + 1 + SM_MAX_SERIES,
    SEARCH_BARS = 5,
    BAR_BYTES = 50,
    /* The latency curve is a sketch that must cost little beside the study. */
    CURVE_MOST_SIDE = 16,
    CURVE_FLITS = 16,
    CURVE_STEPS = 24,
    CURVE_CYCLES = 6000,
    CURVE_WARMUP_CYCLES = 1000
};

static const sm_pattern curve_patterns[] = {SM_PATTERN_UNIFORM, SM_PATTERN_TRANSPOSE};

/* The focus's line, then the other lines at the focus's place; or all lines if they are short. Of a
 * search, the best points. */
static size_t choose_bars(const sm_survey *survey, size_t bars[MOST_BARS])
{
    if (survey->study->search) {
        return (size_t)sm_min((int64_t)sm_table_top(survey, bars), SEARCH_BARS);
    }
    const size_t steps = sm_study_size(survey->study, survey->x);
    const bool all = steps * survey->lines.count <= MOST_BARS_ON_A_LINE;
    size_t count = 0;
    for (size_t line = 0; line < (all ? survey->lines.count : 1); line++) {
        for (size_t step = 0; step < steps; step++) {
            const size_t point =
                sm_survey_along(survey, all ? survey->lines.points[line] : survey->focus, step);
            if (sm_survey_ran(survey, point) &&
                (point == survey->focus || sm_plot_samples(step, steps, MOST_BARS_ON_A_LINE))) {
                bars[count++] = point;
            }
        }
    }
    for (size_t line = 0; !all && line < survey->lines.count; line++) {
        const size_t point = survey->lines.points[line];
        if (point != survey->focus && sm_survey_ran(survey, point)) {
            bars[count++] = point;
        }
    }
    return count;
}

static void write_bars(sm_plot *plot, const sm_named_part *parts, bool total_is_time)
{
    const sm_survey *survey = plot->survey;
    const sm_dimension_set shown = survey->study->search
                                       ? ~survey->models
                                       : survey->lines.dimensions | sm_dimension_bit(survey->x);
    size_t part_count = 0;
    while (parts[part_count].field != NULL) {
        part_count++;
    }
    sm_plot_array(plot, "part", part_count);
    fputs("# bar, then each part's share (%):", plot->numbers);
    for (size_t part = 0; part < part_count; part++) {
        sm_plot_set_item(plot, "part", part, parts[part].name);
        fprintf(plot->numbers, " %s%c", parts[part].field, part + 1 < part_count ? ',' : '\n');
    }
    size_t bars[MOST_BARS];
    const size_t bar_count = choose_bars(survey, bars);
    sm_plot_array(plot, "bar", bar_count);
    sm_plot_array(plot, "total", bar_count);
    for (size_t bar = 0; bar < bar_count; bar++) {
        double values[1 + SM_PART_COUNT] = {(double)bar + 1};
        double total = 0;
        for (size_t part = 0; part < part_count; part++) {
            values[1 + part] = fmax(0, sm_survey_number(survey, bars[bar], parts[part].field));
            total += values[1 + part];
        }
        for (size_t part = 0; total > 0 && part < part_count; part++) {
            values[1 + part] *= 100 / total;
        }
        sm_plot_row(plot, values, 1 + part_count);
        sm_label name = sm_survey_name(survey, bars[bar], shown, true);
        if (strlen(name.text) > BAR_BYTES && survey->study->search) {
            snprintf(name.text, sizeof name.text, "point %zu", bars[bar]);
        }
        sm_plot_set_item(plot, "bar", bar, sm_shortened(name.text, BAR_BYTES).text);
        const sm_phrase whole =
            total_is_time ? sm_quantity(sm_survey_number(survey, bars[bar], "latency_s"), "s")
                          : sm_quantity(total, "J");
        sm_plot_set_item(plot, "total", bar, whole.text);
    }
    sm_plot_note_held(plot, shown);
}

sm_status sm_plot_cycles(sm_plot *plot, sm_error *error)
{
    (void)error;
    sm_label_add(&plot->caption, "The average cluster's cycles, from left to right in the order of "
                                 "the key, with the whole run's time on the right.");
    write_bars(plot, sm_cycle_parts, true);
    return SM_OK;
}

sm_status sm_plot_energy(sm_plot *plot, sm_error *error)
{
    (void)error;
    sm_label_add(&plot->caption, "The energy of the chip and the DRAM, from left to right in the "
                                 "order of the key, with their sum on the right.");
    write_bars(plot, sm_energy_parts, false);
    return SM_OK;
}

sm_status sm_plot_operators(sm_plot *plot, sm_error *error)
{
    const sm_survey *survey = plot->survey;
    sm_details details;
    const sm_status status = sm_survey_operators(survey, survey->focus, &details, error);
    const size_t count = (size_t)sm_min((int64_t)details.operator_count, MOST_BARS_ON_A_LINE);
    const double cycles = sm_survey_number(survey, survey->focus, "cycles");
    sm_plot_array(plot, "bar", count);
    sm_plot_array(plot, "total", count);
    fputs("# bar, share of the run (%): its largest loss, and the rest\n", plot->numbers);
    for (size_t i = 0; i < count; i++) {
        const sm_stored_operator *op = &details.operators[i];
        const double values[] = {(double)i + 1, 100 * (double)op->loss_cycles / cycles,
                                 100 * (double)(op->cycles - op->loss_cycles) / cycles};
        sm_plot_row(plot, values, SM_COUNT(values));
        sm_label name = {""};
        sm_label_add(&name, "%s: %s", sm_shortened(op->name, BAR_BYTES - 12).text,
                     op->largest_loss);
        sm_plot_set_item(plot, "bar", i, name.text);
        const double time_s =
            (double)op->cycles / cycles * sm_survey_number(survey, survey->focus, "latency_s");
        sm_plot_set_item(plot, "total", i, sm_quantity(time_s, "s").text);
    }
    sm_label_add(&plot->caption, "Each over all its runs and with its largest loss, for %s.",
                 sm_survey_name(survey, survey->focus, survey->varied, false).text);
    if (count < 2) {
        sm_plot_skip(plot, "");
    }
    sm_details_free(&details);
    return status;
}

/* The focus, or the same design in the first mode that has trials; SM_NOWHERE if none has. */
static size_t point_with_trials(const sm_survey *survey)
{
    const size_t modes =
        survey->mode == SM_NOWHERE ? 0 : sm_study_size(survey->study, survey->mode);
    size_t point = survey->focus;
    for (size_t i = 0; !(sm_survey_number(survey, point, "trials") > 0); i++) {
        if (i == modes) {
            return SM_NOWHERE;
        }
        point = sm_study_move(survey->study, survey->focus, survey->mode, i);
    }
    return point;
}

static void write_histogram(sm_plot *plot, size_t point, const sm_details *details)
{
    const sm_survey *survey = plot->survey;
    const double mean =
        sm_survey_number(survey, point, survey->study->batch ? "mean" : "conflict_delay_mean");
    const double width = (details->delay_high - details->delay_low) / SM_DELAY_BINS;
    if (!(mean > 0 && width > 0)) {
        sm_plot_skip(plot, "the delay is the same in every trial");
        return;
    }
    const double trials = sm_survey_number(survey, point, "trials");
    sm_plot_set_number(plot, "mean", mean);
    fputs("# start and end of the bin (cycles per transaction), share of the trials (%)\n",
          plot->numbers);
    for (size_t bin = 0; bin < SM_DELAY_BINS; bin++) {
        const double start = details->delay_low + (double)bin * width;
        const double values[] = {start, start + width,
                                 100 * (double)details->delay_counts[bin] / trials};
        sm_plot_row(plot, values, SM_COUNT(values));
    }
    sm_label_add(
        &plot->caption,
        "The delay of the slowest path from the top-left cluster to the bottom-right one "
        "in %s trials, for %s.",
        sm_number_readable(sm_real(trials)).text,
        sm_survey_name(survey, point, survey->varied & ~sm_dimension_bit(survey->mode), false)
            .text);
}

sm_status sm_plot_histogram(sm_plot *plot, sm_error *error)
{
    const sm_survey *survey = plot->survey;
    const size_t point = point_with_trials(survey);
    if (point == SM_NOWHERE) {
        return sm_plot_skip(plot, "");
    }
    sm_details details;
    const sm_status status = sm_journal_details(&survey->folder->journal, point, &details, error);
    if (status == SM_OK) {
        write_histogram(plot, point, &details);
    }
    sm_details_free(&details);
    return status;
}

/* Raises the load until the network saturates. Sets `*drawn` unless the pattern does not suit the
 * mesh. */
static sm_status write_curve(sm_plot *plot, const sm_settings *settings, sm_pattern pattern,
                             bool *drawn, sm_error *error)
{
    /* No routing carries more uniform traffic across the middle of the mesh than this. */
    const double top_load = fmin(1, 4.0 / (double)sm_max(settings->mesh_rows, settings->mesh_cols));
    sm_traffic_result result = {0};
    *drawn = false;
    for (int32_t step = 1; step <= CURVE_STEPS && !result.saturated; step++) {
        const sm_traffic traffic = {.pattern = pattern,
                                    .load = top_load * step / CURVE_STEPS,
                                    .flits = CURVE_FLITS,
                                    .cycles = CURVE_CYCLES,
                                    .warmup_cycles = CURVE_WARMUP_CYCLES};
        const sm_status status = sm_traffic_run(settings, &traffic, &result, error);
        if (status != SM_OK) {
            return status == SM_BAD_INPUT ? SM_OK : status;
        }
        const double values[] = {traffic.load, result.accepted_load,
                                 result.packets > 0 ? result.latency.mean : NAN, result.saturated};
        sm_plot_row(plot, values, SM_COUNT(values));
        *drawn = true;
    }
    fputs("\n\n", plot->numbers);
    return SM_OK;
}

sm_status sm_plot_latency(sm_plot *plot, sm_error *error)
{
    sm_config config;
    sm_study_config(plot->survey->study, plot->survey->focus, &config);
    sm_settings *settings = &config.settings;
    const bool cut = sm_max(sm_mesh_rows(settings), sm_mesh_cols(settings)) > CURVE_MOST_SIDE;
    settings->mesh_rows = sm_min(sm_mesh_rows(settings), CURVE_MOST_SIDE);
    settings->mesh_cols = sm_min(sm_mesh_cols(settings), CURVE_MOST_SIDE);

    fputs("# a block for each pattern: offered load, accepted load (flits per node and cycle), "
          "mean latency (cycles), saturated (0 or 1)\n",
          plot->numbers);
    sm_pattern patterns[SM_COUNT(curve_patterns)];
    size_t count = 0;
    for (size_t i = 0; i < SM_COUNT(curve_patterns); i++) {
        bool drawn = false;
        SM_TRY(write_curve(plot, settings, curve_patterns[i], &drawn, error));
        patterns[count] = curve_patterns[i];
        count += drawn;
    }
    if (count == 0) {
        return sm_plot_skip(plot, "one cluster has no other to send to");
    }
    sm_plot_array(plot, "series", count);
    for (size_t i = 0; i < count; i++) {
        sm_plot_set_item(plot, "series", i, sm_pattern_name(patterns[i]));
    }
    sm_label_add(
        &plot->caption,
        "The best point's routers alone, %s %d×%d mesh, under synthetic traffic in %d-flit "
        "packets for %d cycles at each load. A curve ends where the network saturates. "
        "The command softmesh noc makes longer runs.",
        cut ? "cut down to a" : "in its", sm_mesh_rows(settings), sm_mesh_cols(settings),
        CURVE_FLITS, CURVE_CYCLES);
    return SM_OK;
}
