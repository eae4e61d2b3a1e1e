#include "mapper/pins.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/number.h"
#include "base/words.h"

static const char SPACES[] = " \t\r\n";

static char *trimmed(char *text)
{
    text += strspn(text, SPACES);
    for (size_t end = strlen(text); end > 0 && strchr(SPACES, text[end - 1]) != NULL; end--) {
        text[end - 1] = '\0';
    }
    return text;
}

static sm_status parse_value(const char *key, const char *text, bool flag, int64_t *value,
                             sm_error *error)
{
    const int64_t most = flag ? 1 : INT32_MAX;
    if (!sm_parse_int(text, value) || *value < !flag || *value > most) {
        return SM_REFUSE(error, "%s is %s; expected a whole number from %d to %" PRId64, key,
                         sm_quote(text).text, !flag, most);
    }
    return SM_OK;
}

static sm_status pin_layer(const char *key, const char *value, sm_pins *pins, sm_error *error)
{
    if (sm_word_equal(key, "resident")) {
        pins->resident = value;
        return SM_OK;
    }
    if (sm_word_equal(key, "slice")) {
        return parse_value(key, value, false, &pins->slice, error);
    }
    return SM_REFUSE(error, "the layer has no choice %s; expected resident or slice",
                     sm_quote(key).text);
}

static sm_status pin_operator(const sm_operator *op, const char *key, const char *value,
                              sm_pins *pins, sm_error *error)
{
    const sm_dataflow *dataflow = sm_dataflow_of(op);
    char names[128] = "";
    for (int32_t knob = 0; knob < dataflow->knob_count; knob++) {
        if (sm_word_equal(key, dataflow->knobs[knob].name)) {
            pins->pins[pins->count].name = op->name;
            pins->pins[pins->count].kind = op->kind;
            pins->pins[pins->count].knob = knob;
            return parse_value(key, value, dataflow->knobs[knob].kind == SM_KNOB_FLAG,
                               &pins->pins[pins->count++].value, error);
        }
        const size_t used = strlen(names);
        (void)snprintf(names + used, sizeof names - used, "%s%s", knob > 0 ? "|" : "",
                       dataflow->knobs[knob].name);
    }
    return SM_REFUSE(error, "%s has no choice %s; expected %s", sm_quote(op->name).text,
                     sm_quote(key).text, sm_word_list(names).text);
}

static sm_status find_operator(const sm_graph *graph, const char *name, const sm_operator **op,
                               sm_error *error)
{
    char names[2 * sizeof(sm_phrase)] = "";
    for (size_t i = 0; i < graph->operator_count; i++) {
        *op = &graph->operators[i];
        if (strcmp((*op)->name, name) == 0) {
            return SM_OK;
        }
        const size_t used = strlen(names);
        const bool fits =
            used + strlen(sm_quote((*op)->name).text) + sizeof ", , ..." <= sizeof names;
        if (strstr(names, ", ...") == NULL) {
            (void)snprintf(names + used, sizeof names - used, "%s%s", i > 0 ? ", " : "",
                           fits ? sm_quote((*op)->name).text : "...");
        }
    }
    return SM_REFUSE(error, "the workload has no operator %s; it has %s", sm_quote(name).text,
                     names);
}

static sm_status parse_clause(char *clause, const sm_graph *graph, sm_pins *pins, sm_error *error)
{
    char *colon = strrchr(clause, ':');
    if (colon == NULL) {
        return SM_REFUSE(error, "%s has no colon; expected OPERATOR: CHOICE=VALUE ...",
                         sm_quote(clause).text);
    }
    *colon = '\0';
    const char *name = trimmed(clause);
    const sm_operator *op = NULL;
    if (graph->layer_operators == 0 || strcmp(name, "layer") != 0) {
        SM_TRY(find_operator(graph, name, &op, error));
    }
    char *rest = NULL;
    for (char *word = strtok_r(colon + 1, " \t\r\n,", &rest); word != NULL;
         word = strtok_r(NULL, " \t\r\n,", &rest)) {
        char *equals = strchr(word, '=');
        if (equals == NULL) {
            return SM_REFUSE(error, "%s has no value; expected CHOICE=VALUE", sm_quote(word).text);
        }
        *equals = '\0';
        SM_TRY(op == NULL ? pin_layer(word, equals + 1, pins, error)
                          : pin_operator(op, word, equals + 1, pins, error));
    }
    return SM_OK;
}

sm_status sm_pins_parse(const char *text, const sm_graph *graph, sm_pins *pins, sm_error *error)
{
    pins->count = 0;
    pins->resident = NULL;
    pins->slice = SM_UNPINNED;
    sm_copy_text(pins->text, sizeof pins->text, text);
    char *rest = NULL;
    for (char *clause = strtok_r(pins->text, ";", &rest); clause != NULL;
         clause = strtok_r(NULL, ";", &rest)) {
        clause = trimmed(clause);
        if (*clause != '\0' && parse_clause(clause, graph, pins, error) != SM_OK) {
            sm_error_prefix(error, "schedule.pin: ");
            return SM_BAD_INPUT;
        }
    }
    return SM_OK;
}

int64_t sm_pins_value(const sm_pins *pins, const sm_operator *op, int32_t knob)
{
    for (int32_t i = pins->count - 1; i >= 0; i--) {
        if (pins->pins[i].kind == op->kind && pins->pins[i].knob == knob &&
            strcmp(pins->pins[i].name, op->name) == 0) {
            return pins->pins[i].value;
        }
    }
    return SM_UNPINNED;
}

void sm_pins_format(const sm_step *step, char *text, size_t size)
{
    const sm_dataflow *dataflow = sm_dataflow_of(&step->op);
    text[0] = '\0';
    for (int32_t knob = 0; knob < dataflow->knob_count; knob++) {
        const size_t used = strlen(text);
        (void)snprintf(text + used, size - used, "%s%s=%" PRId64, knob > 0 ? " " : "",
                       dataflow->knobs[knob].name, step->knobs[knob]);
    }
}
