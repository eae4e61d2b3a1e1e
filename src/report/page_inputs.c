/* The section of report.html that shows what a study was given. */
#include "output/html.h"
#include "report/page_parts.h"

/* Bounds that keep the page quick to open; study.json holds everything. */
enum {
    MOST_VALUES = 24,
    MOST_INPUTS = 12,
    MOST_OPERATORS = 200
};

/* What tells an input from the study's others. */
static sm_label name_of(const sm_study *study, size_t input)
{
    const sm_settings *settings = &study->inputs[input].config.settings;
    const bool designs = study->input_count > study->workload_count;
    sm_label name = {""};
    sm_label_add(&name, "%s%s%s", study->workload_count > 1 ? settings->workload_name : "",
                 study->workload_count > 1 && designs ? " on " : "", designs ? settings->name : "");
    return name;
}

static void write_key_cell(FILE *stream, const char *key)
{
    fputs("<tr><td>", stream);
    sm_html_key(stream, key);
    fputs("</td>", stream);
}

static void write_axes(FILE *stream, const sm_study *study)
{
    fputs(SM_TABLE_START "<tr><th>varied</th><th>values</th><th>unit</th><th>meaning</th></tr>\n",
          stream);
    for (const sm_axis *axis = study->axes; axis < study->axes + study->axis_count; axis++) {
        static const sm_setting topology = {.unit = "", .help = "Whole machines, by name."};
        const sm_setting *row = axis->setting != NULL ? axis->setting : &topology;
        write_key_cell(stream, axis->key);
        fputs("<td>", stream);
        for (size_t i = 0; i < axis->count; i++) {
            if (i + 1 < MOST_VALUES || i + 1 == axis->count) {
                fputs(i == 0 ? "" : i < MOST_VALUES ? ", " : ", …, ", stream);
                sm_html_text(stream, axis->texts[i]);
            }
        }
        fputs("</td>", stream);
        sm_html_element(stream, "td", row->unit);
        sm_html_element(stream, "td", row->help);
        fputs("</tr>\n", stream);
    }
    fputs(SM_TABLE_END, stream);
}

static void write_setting(FILE *stream, const sm_study *study, size_t inputs, size_t index)
{
    const sm_setting *row = sm_settings_row(index);
    write_key_cell(stream, row->key);
    for (size_t i = 0; i < inputs; i++) {
        const sm_value value = sm_settings_value(&study->inputs[i].config.settings, index);
        if (value.kind == SM_VALUE_NONE) {
            sm_html_element(stream, "td", row->unset_word != NULL ? row->unset_word : "");
        } else {
            sm_html_element(stream, "td",
                            value.kind == SM_VALUE_TEXT ? value.text : sm_number_exact(value).text);
        }
    }
    sm_html_element(stream, "td", row->unit);
    sm_html_element(stream, "td", row->help);
    fputs("</tr>\n", stream);
}

/* The settings that no axis varies: the main ones and those that some input changes, or the rest.
 */
static void write_settings(FILE *stream, const sm_study *study, bool changed)
{
    static const char always_shown[] = "mesh.size|dram.bandwidth_gb_per_s|sim.mode|sim.seed";
    const size_t inputs = (size_t)sm_min((int64_t)study->input_count, MOST_INPUTS);
    fputs(SM_TABLE_START "<tr><th>setting</th>", stream);
    for (size_t i = 0; i < inputs; i++) {
        sm_html_element(stream, "th", inputs == 1 ? "value" : name_of(study, i).text);
    }
    fputs("<th>unit</th><th>meaning</th></tr>\n", stream);
    for (size_t index = 0; index < sm_settings_count(); index++) {
        bool notable = sm_word_index(always_shown, sm_settings_key(index)) >= 0;
        for (size_t i = 0; i < inputs; i++) {
            notable = notable || !sm_settings_is_default(&study->inputs[i].config.settings, index);
        }
        if (notable == changed && sm_study_find(study, sm_settings_key(index)) == SM_NOWHERE) {
            write_setting(stream, study, inputs, index);
        }
    }
    fputs(SM_TABLE_END, stream);
}

static void write_operators(FILE *stream, const sm_config *input)
{
    fprintf(stream, "<details><summary>The %zu operator%s of ", input->operator_count,
            input->operator_count == 1 ? "" : "s");
    sm_html_text(stream, input->settings.workload_name);
    fputs("</summary>\n" SM_TABLE_START "<tr><th>name</th><th>kind</th><th>shape</th></tr>\n",
          stream);
    for (size_t i = 0; i < input->operator_count && i < MOST_OPERATORS; i++) {
        fputs("<tr>", stream);
        sm_label shape = {""};
        for (size_t field = 0; field < sm_listed_field_count(); field++) {
            const sm_value value = sm_listed_value(&input->operators[i], field);
            if (value.kind == SM_VALUE_TEXT) {
                sm_html_cell(stream, value);
            } else if (value.kind != SM_VALUE_NONE) {
                sm_label_add(&shape, "%s=%s ", sm_listed_field_name(field),
                             sm_number_exact(value).text);
            }
        }
        sm_html_element(stream, "td", shape.text);
        fputs("</tr>\n", stream);
    }
    fputs(input->operator_count > MOST_OPERATORS ? "<tr><td>…</td></tr>\n" : "", stream);
    fputs(SM_TABLE_END "</details>\n", stream);
}

void sm_page_inputs(FILE *stream, const sm_study *study)
{
    fputs("<h2 id=\"inputs\">Inputs</h2>\n<p class=\"quiet\">As resolved from the files and the "
          "command line. study.json, beside this page, has them all.</p>\n",
          stream);
    if (study->axis_count > 0) {
        write_axes(stream, study);
    }
    write_settings(stream, study, true);
    fputs("<details><summary>The other settings, which have their defaults</summary>\n", stream);
    write_settings(stream, study, false);
    fputs("</details>\n", stream);
    const size_t designs = study->input_count / study->workload_count;
    for (size_t i = 0; i < study->input_count && i < MOST_INPUTS * designs; i += designs) {
        if (study->inputs[i].config.operator_count > 0) {
            write_operators(stream, &study->inputs[i].config);
        }
    }
}
