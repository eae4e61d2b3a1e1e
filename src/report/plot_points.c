/* Figures that look inside single points. */
#include <math.h>
#include <stdlib.h>

#include "noc/network.h"
#include "output/document_cell.h"
#include "report/parts.h"
#include "report/plot_data.h"
#include "traffic/traffic.h"

enum {
    MOST_BARS_ON_A_LINE = 16,
    MOST_BARS = MOST_BARS_ON_A_LINE + 1 + SM_MAX_SERIES,
    MOST_CELLS_A_SIDE = 32,
    /* The latency curve is a sketch that must cost little beside the study. */
    CURVE_MOST_SIDE = 16,
    CURVE_FLITS = 16,
    CURVE_STEPS = 24,
    CURVE_CYCLES = 6000,
    CURVE_WARMUP_CYCLES = 1000
};

static const sm_pattern curve_patterns[] = {SM_PATTERN_UNIFORM, SM_PATTERN_TRANSPOSE};

/* The focus's line, then the other lines at the focus's place; or all lines if they are short. */
static size_t choose_bars(const sm_survey *survey, size_t bars[MOST_BARS])
{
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

/* A point's name, which for a study of one point is its mesh and mode. */
static sm_label point_name(const sm_survey *survey, size_t point, sm_dimensions dimensions,
                           bool brief)
{
    sm_label label = sm_survey_label(survey, point, dimensions & survey->varied, brief);
    if (label.text[0] == '\0') {
        const sm_value mode = sm_survey_value(survey, point, "mode");
        sm_label_add(&label, "%.0f×%.0f", sm_survey_number(survey, point, "mesh_rows"),
                     sm_survey_number(survey, point, "mesh_cols"));
        if (mode.kind == SM_VALUE_TEXT) {
            sm_label_add(&label, ", %s%s", mode.text, brief ? "" : " mode");
        }
    }
    return label;
}

static void write_bars(sm_plot *plot, const sm_named_part *parts, bool total_is_time)
{
    const sm_survey *survey = plot->survey;
    const sm_dimensions shown = survey->lines.dimensions | sm_dimension_bit(survey->x);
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
        sm_plot_set_item(plot, "bar", bar,
                         sm_shortened(point_name(survey, bars[bar], shown, true).text, 56).text);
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

/* The busiest of the links that leave a square block of routers by one port. */
static int64_t busiest(const int64_t *flits, const int32_t size[2], int32_t top, int32_t left,
                       int32_t block, sm_port port)
{
    int64_t most = 0;
    for (int32_t row = top; row < sm_min(top + block, size[0]); row++) {
        for (int32_t col = left; col < sm_min(left + block, size[1]); col++) {
            most = sm_max(most, flits[((int64_t)row * size[1] + col) * SM_PORT_COUNT + port]);
        }
    }
    return most;
}

static void write_links(sm_plot *plot, const int64_t *flits, const int32_t size[2])
{
    static const sm_port ports[] = {SM_PORT_EAST, SM_PORT_SOUTH, SM_PORT_WEST, SM_PORT_NORTH};
    const sm_survey *survey = plot->survey;
    const int32_t block = (int32_t)sm_ceil_div(sm_max(size[0], size[1]), MOST_CELLS_A_SIDE);
    const double cycles = sm_survey_number(survey, survey->focus, "cycles");
    fprintf(plot->labels, "rows = %d\ncols = %d\nblock = %d\n", size[0], size[1], block);
    fputs("# row, column, then the load (% of cycles) of the link east, south, west, north\n",
          plot->numbers);
    for (int32_t row = 0; row < size[0]; row += block) {
        for (int32_t col = 0; col < size[1]; col += block) {
            double values[2 + SM_COUNT(ports)] = {row, col};
            for (size_t i = 0; i < SM_COUNT(ports); i++) {
                values[2 + i] =
                    100 * (double)busiest(flits, size, row, col, block, ports[i]) / cycles;
            }
            sm_plot_row(plot, values, SM_COUNT(values));
        }
    }
    sm_label_add(&plot->caption,
                 "How busy the wide link that leaves each router in each direction is, for %s. The "
                 "memory ports are beyond the west and north edges.",
                 point_name(survey, survey->focus, survey->varied, false).text);
    if (block > 1) {
        sm_label_add(&plot->caption, " A cell shows the busiest of %d×%d routers.", block, block);
    }
}

sm_status sm_plot_links(sm_plot *plot, sm_error *error)
{
    const sm_survey *survey = plot->survey;
    sm_config config;
    sm_study_config(survey->study, survey->focus, &config);
    const int32_t size[] = {sm_mesh_rows(&config.settings), sm_mesh_cols(&config.settings)};
    sm_details details;
    SM_TRY(sm_folder_details(survey->folder, survey->focus, &details, error));
    if (details.link_count == (size_t)size[0] * (size_t)size[1] * SM_PORT_COUNT) {
        write_links(plot, details.link_flits, size);
    } else {
        sm_plot_skip(plot, "paper mode does not simulate links");
    }
    free(details.link_flits);
    return SM_OK;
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

sm_status sm_plot_histogram(sm_plot *plot, sm_error *error)
{
    const sm_survey *survey = plot->survey;
    const size_t point = point_with_trials(survey);
    if (point == SM_NOWHERE) {
        return sm_plot_skip(plot, "only the paper and montecarlo modes draw conflict delays");
    }
    sm_details details;
    SM_TRY(sm_folder_details(survey->folder, point, &details, error));
    free(details.link_flits);
    const double mean =
        sm_survey_number(survey, point, survey->study->batch ? "mean" : "conflict_delay_mean");
    const double width = (details.delay_high - details.delay_low) / SM_DELAY_BINS;
    if (!(mean > 0 && width > 0)) {
        return sm_plot_skip(plot, "the delay is the same in every trial");
    }
    const double trials = sm_survey_number(survey, point, "trials");
    sm_plot_set_number(plot, "mean", mean);
    fputs("# start and end of the bin (cycles per transaction), share of the trials (%)\n",
          plot->numbers);
    for (size_t bin = 0; bin < SM_DELAY_BINS; bin++) {
        const double start = details.delay_low + (double)bin * width;
        const double values[] = {start, start + width,
                                 100 * (double)details.delay_counts[bin] / trials};
        sm_plot_row(plot, values, SM_COUNT(values));
    }
    sm_label_add(
        &plot->caption,
        "The delay of the slowest path from the top-left cluster to the bottom-right one "
        "in %s trials, for %s.",
        sm_number_readable(sm_real(trials)).text,
        point_name(survey, point, survey->varied & ~sm_dimension_bit(survey->mode), false).text);
    return SM_OK;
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
                                 result.packets > 0 ? result.latency_mean_cycles : NAN,
                                 result.saturated};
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
