/* Figures across a study: lines along one axis. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "report/plot_data.h"
#include "workload/shape.h"

enum {
    MOST_MARKERS = 24, /* on a line */
    MOST_STEPS = 1000, /* of a line */
    MOST_TICS = 8,
    MOST_NAMED_TICS = 12,
    TIC_BYTES = 22,
    MOST_COLUMNS = 10
};

typedef struct {
    const char *field;
    double scale;
} column;

static size_t x_count(const sm_survey *survey)
{
    return sm_study_size(survey->study, survey->x);
}

static double x_of_step(const sm_survey *survey, size_t step)
{
    if (!survey->x_is_number) {
        return (double)step + 1;
    }
    return sm_value_number(survey->study->axes[survey->x - 1].values[survey->x_order[step]]);
}

static bool x_is_mesh_size(const sm_survey *survey)
{
    return survey->x == sm_study_find(survey->study, "mesh.size") && survey->study->square;
}

/* Values that grow by factors, such as 64, 128, 256, 512, get a logarithmic axis. */
static bool x_is_geometric(const sm_survey *survey)
{
    const size_t count = x_count(survey);
    const double low = x_of_step(survey, 0);
    const double high = x_of_step(survey, count - 1);
    const double middle = (x_of_step(survey, (count - 1) / 2) + x_of_step(survey, count / 2)) / 2;
    return low > 0 && high >= 8 * low && middle - low < (high - low) / 3;
}

/* gnuplot takes the label of a tic for a format. */
static sm_label tic_text(const sm_survey *survey, size_t step)
{
    const sm_phrase text =
        sm_shortened(sm_study_text(survey->study, survey->x, survey->x_order[step]), TIC_BYTES);
    sm_label label = {""};
    size_t length = 0;
    for (const char *at = text.text; *at != '\0'; at++) {
        label.text[length++] = *at;
        if (*at == '%') {
            label.text[length++] = '%';
        }
    }
    if (x_is_mesh_size(survey)) {
        sm_label_add(&label, "×%s", text.text);
    }
    return label;
}

/* Many numbers are left to gnuplot's own tics. */
static void write_tics(sm_plot *plot)
{
    const sm_survey *survey = plot->survey;
    const size_t count = survey->x_is_number && x_count(survey) > MOST_TICS ? 0 : x_count(survey);
    size_t tics = 0;
    for (size_t step = 0; step < count; step++) {
        tics += sm_plot_samples(step, count, MOST_NAMED_TICS);
    }
    sm_plot_array(plot, "tic", tics);
    sm_plot_array(plot, "tic_at", tics);
    for (size_t step = 0, tic = 0; step < count; step++) {
        if (sm_plot_samples(step, count, MOST_NAMED_TICS)) {
            sm_plot_set_item(plot, "tic", tic++, tic_text(survey, step).text);
            fprintf(plot->labels, "tic_at[%zu] = %.9e\n", tic, x_of_step(survey, step));
        }
    }
}

static void write_x_axis(sm_plot *plot)
{
    const sm_survey *survey = plot->survey;
    sm_label title = {""};
    if (x_is_mesh_size(survey)) {
        sm_label_add(&title, x_count(survey) > MOST_TICS ? "Side of the mesh (clusters)"
                                                         : "Mesh (clusters)");
    } else if (survey->x == SM_WORKLOAD_DIMENSION) {
        sm_label_add(&title, "Workload");
    } else {
        const sm_axis *axis = &survey->study->axes[survey->x - 1];
        const char *unit = axis->setting != NULL ? axis->setting->unit : "";
        sm_label_add(&title, unit[0] != '\0' ? "%s (%s)" : "%s%s", axis->key, unit);
    }
    sm_plot_set_text(plot, "x_title", title.text);
    sm_plot_set_number(plot, "x_first", x_of_step(survey, 0));
    sm_plot_set_number(plot, "x_last", x_of_step(survey, x_count(survey) - 1));
    fprintf(plot->labels, "x_count = %zu\nx_log = %d\n", x_count(survey), x_is_geometric(survey));

    /* Numbers are joined by lines, also when the last of them is "unlimited". */
    const bool ordered =
        survey->x != SM_WORKLOAD_DIMENSION &&
        survey->study->axes[survey->x - 1].values[survey->x_order[0]].kind <= SM_VALUE_REAL;
    const int64_t drawn = sm_min((int64_t)x_count(survey), MOST_STEPS);
    fprintf(plot->labels, "x_ordered = %d\nmarker_step = %d\n", ordered,
            ordered ? (int)sm_ceil_div(drawn, MOST_MARKERS) : 1);
    write_tics(plot);
}

static void write_line_row(sm_plot *plot, size_t line, size_t step, size_t point,
                           const column *columns)
{
    double values[2 + MOST_COLUMNS] = {(double)line, x_of_step(plot->survey, step)};
    size_t count = 2;
    for (; columns->field != NULL; columns++) {
        values[count++] = columns->scale * sm_survey_number(plot->survey, point, columns->field);
    }
    sm_plot_row(plot, values, count);
}

/* Block 0 holds the points that are on no line, and block i line i. */
static void write_lines(sm_plot *plot, const char *heading, const column *columns)
{
    const sm_survey *survey = plot->survey;
    const sm_study *study = survey->study;
    const size_t steps = x_count(survey);
    write_x_axis(plot);
    sm_plot_series(plot, &survey->lines);
    fprintf(plot->numbers, "# line (0: the study's other points), x, %s\n", heading);

    size_t dots = 0;
    for (size_t point = 0; point < study->point_count; point++) {
        bool on_a_line = false;
        for (size_t line = 0; line < survey->lines.count; line++) {
            on_a_line |= sm_study_alike(study, point, survey->lines.points[line],
                                        ~sm_dimension_bit(survey->x));
        }
        /* The multiplier scatters the sample over all the axes. */
        if (!on_a_line && point * 1000003 % study->point_count < SM_MOST_DOTS) {
            const size_t step = sm_study_coordinate(study, point, survey->x);
            write_line_row(plot, 0, step, sm_survey_along(survey, point, step), columns);
            dots++;
        }
    }
    if (dots == 0) {
        /* gnuplot does not count an empty block. */
        fputs("0 NaN", plot->numbers);
        for (const column *at = columns; at->field != NULL; at++) {
            fputs(" NaN", plot->numbers);
        }
        fputc('\n', plot->numbers);
    }
    fprintf(plot->labels, "dot_count = %zu\n", dots);
    for (size_t line = 0; line < survey->lines.count; line++) {
        fputs("\n\n", plot->numbers);
        for (size_t step = 0; step < steps; step++) {
            if (sm_plot_samples(step, steps, MOST_STEPS) || step + 1 == steps) {
                write_line_row(plot, line + 1, step,
                               sm_survey_along(survey, survey->lines.points[line], step), columns);
            }
        }
    }
    sm_plot_note_held(plot, survey->lines.dimensions | sm_dimension_bit(survey->x));
    if (dots > 0) {
        sm_label_add(&plot->caption, " Grey dots are %sthe study's other points.",
                     study->point_count > SM_MOST_DOTS ? "a sample of " : "");
    }
}

static bool same_setting(const sm_settings *a, const sm_settings *b, size_t index)
{
    const sm_setting *row = sm_settings_row(index);
    return memcmp((const char *)a + row->offset, (const char *)b + row->offset, row->bytes) == 0;
}

/* The published machine running the published model. How it is simulated and scheduled may differ,
 * since that is what the points are there to judge. */
static bool is_published_case(const sm_config *config, const sm_config *published)
{
    static const char *const free_keys[] = {"name",      "mesh.size",  "sim.",
                                            "schedule.", "conflicts.", "workload."};
    static const char shape_keys[] =
        "workload.layers|workload.width|workload.heads|"
        "workload.ffn_width|workload.tokens|workload.batch|"
        "workload.phase|workload.kv_heads|workload.head_width|"
        "workload.gated_ffn|workload.ffn_count|workload.bottleneck_width";
    sm_settings ours = config->settings;
    sm_settings theirs = published->settings;
    if (!sm_config_is_transformer(config) || sm_shape_resolve(&ours, NULL) != SM_OK ||
        sm_shape_resolve(&theirs, NULL) != SM_OK) {
        return false;
    }
    for (size_t i = 0; i < sm_settings_count(); i++) {
        bool counts = true;
        for (size_t prefix = 0; prefix < SM_COUNT(free_keys); prefix++) {
            counts = counts && !sm_word_starts(sm_settings_key(i), free_keys[prefix]);
        }
        counts = counts || sm_word_index(shape_keys, sm_settings_key(i)) >= 0;
        if (counts && !same_setting(&ours, &theirs, i)) {
            return false;
        }
    }
    return true;
}

static void write_published(sm_plot *plot)
{
    const sm_survey *survey = plot->survey;
    const bool comparable = plot->published != NULL &&
                            sm_survey_speed_kind(survey, survey->focus) == SM_SPEED_TOPS &&
                            x_is_mesh_size(survey);
    bool applies = false;
    for (size_t line = 0; comparable && !applies && line < survey->lines.count; line++) {
        sm_config config;
        sm_study_config(survey->study, survey->lines.points[line], &config);
        applies = is_published_case(&config, plot->published);
    }
    /* The paper gives its figures for 1x1 and 8x8. */
    applies =
        applies && (x_of_step(survey, 0) == 1 ||
                    (x_of_step(survey, 0) <= 8 && x_of_step(survey, x_count(survey) - 1) >= 8));
    fprintf(plot->labels, "published = %d\n", applies);
    if (applies) {
        sm_label_add(&plot->caption,
                     " Black stars are the figures published for GPT-2 XL by Belano "
                     "et al. (arXiv:2412.06321).");
    }
}

/* A search leaves most of every line out. */
static bool has_lines(const sm_survey *survey)
{
    return survey->ran > 1 && !survey->study->search;
}

/* The panels of a figure: a column of the data, counted as gnuplot does, and a title. */
typedef struct {
    int32_t column;
    const char *title;
} panel;

static void write_panels(sm_plot *plot)
{
    static const panel of_meshes[] = {{3, "Throughput (TOPS)"},
                                      {4, "Throughput per cluster (GOPS)"},
                                      {5, "DRAM bandwidth (GB/s)"},
                                      {6, "Efficiency of the chip alone (TOPS/W)"}};
    static const panel of_speeds[][SM_COUNT(of_meshes)] = {
        [SM_SPEED_TOPS] = {{3, "Throughput (TOPS)"},
                           {8, "Power of the chip (W)"},
                           {10, "Area (mm²)"},
                           {6, "Efficiency of the chip alone (TOPS/W)"}},
        [SM_SPEED_TOKENS] = {{11, "Speed (tokens/s)"},
                             {8, "Power of the chip (W)"},
                             {10, "Area (mm²)"},
                             {12, "Energy of a token, with the DRAM (mJ)"}},
        [SM_SPEED_RUNS] = {{7, "Time (µs)"},
                           {8, "Power of the chip (W)"},
                           {10, "Area (mm²)"},
                           {9, "Energy of the chip (µJ)"}}};
    const sm_speed_kind kind = sm_survey_speed_kind(plot->survey, plot->survey->focus);
    const panel *panels =
        kind == SM_SPEED_TOPS && x_is_mesh_size(plot->survey) ? of_meshes : of_speeds[kind];
    sm_plot_array(plot, "panel", SM_COUNT(of_meshes));
    sm_plot_array(plot, "field", SM_COUNT(of_meshes));
    for (size_t i = 0; i < SM_COUNT(of_meshes); i++) {
        sm_plot_set_item(plot, "panel", i, panels[i].title);
        fprintf(plot->labels, "field[%zu] = %d\n", i + 1, panels[i].column);
    }
    sm_label_add(&plot->caption, "%s",
                 kind == SM_SPEED_TOPS ? "Throughput counts unpadded MatMul operations." : "");
}

sm_status sm_plot_scaling(sm_plot *plot, sm_error *error)
{
    (void)error;
    static const column columns[] = {{"tops", 1},
                                     {"gops_per_cluster", 1},
                                     {"dram_gb_per_s", 1},
                                     {"tops_per_w", 1},
                                     {"latency_s", 1e6},
                                     {"power_w", 1},
                                     {"energy_j", 1e6},
                                     {"area_mm2", 1},
                                     {"tokens_per_s", 1},
                                     {"energy_per_token_j", 1e3},
                                     {NULL, 0}};
    if (!has_lines(plot->survey)) {
        return sm_plot_skip(plot, "");
    }
    write_panels(plot);
    write_lines(plot,
                "TOPS, GOPS per cluster, DRAM GB/s, TOPS/W, latency us, power W, energy uJ, area "
                "mm2, tokens/s, mJ per token",
                columns);
    write_published(plot);
    return SM_OK;
}

sm_status sm_plot_dram(sm_plot *plot, sm_error *error)
{
    (void)error;
    static const column columns[] = {{"dram_gb_per_s", 1}, {NULL, 0}};
    if (!has_lines(plot->survey)) {
        return sm_plot_skip(plot, "");
    }
    sm_label_add(&plot->caption, "Mean DRAM bandwidth over the run, against the peak of some "
                                 "memories. A point above a line needs more than that memory has.");
    write_lines(plot, "DRAM GB/s", columns);
    write_published(plot);
    return SM_OK;
}

sm_status sm_plot_delay(sm_plot *plot, sm_error *error)
{
    (void)error;
    static const column columns[] = {{"mean", 1}, {"p05", 1}, {"p95", 1}, {NULL, 0}};
    sm_label_add(&plot->caption, "The longest path's delay: its mean over the trials, with bars "
                                 "from the 5th to the 95th percentile.");
    if (!has_lines(plot->survey)) {
        return sm_plot_skip(plot, "");
    }
    write_lines(plot, "mean, 5th percentile, 95th percentile (cycles)", columns);
    return SM_OK;
}
