#include "mapper/pins.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/number.h"
#include "base/words.h"

static const char SPACES[] = " \t\r\n";
static const char SEPARATORS[] = " \t\r\n,";

static const sm_knob stretch_keys[SM_STRETCH_KEYS] = {
    [SM_PIN_SLICE] = {"slice", SM_KNOB_SIZE},
    [SM_PIN_SLICE_HEADS] = {"slice_heads", SM_KNOB_SIZE},
    [SM_PIN_ACCUMULATE] = {"accumulate", SM_KNOB_FLAG},
    [SM_PIN_RESIDENT] = {"resident", SM_KNOB_SIZE},
    [SM_PIN_TURNED] = {"turned", SM_KNOB_FLAG},
    [SM_PIN_MESH_ROWS] = {"mesh_rows", SM_KNOB_SIZE},
    [SM_PIN_MESH_COLS] = {"mesh_cols", SM_KNOB_SIZE}};

/* How a clause's name fits an operator: a sum of these. */
enum {
    NAMED = 1,
    WITH_BLOCK = 2,
    AS_REST = 4
};

const char *sm_stretch_key_word(sm_stretch_key key)
{
    return stretch_keys[key].name;
}

/* What follows `start` in the text, or NULL. */
static const char *after(const char *text, const char *start)
{
    const size_t length = strlen(start);
    return text != NULL && strncmp(text, start, length) == 0 ? text + length : NULL;
}

static uint32_t fit_of(const char *name, const sm_block *block, const sm_operator *op)
{
    const char *in_block = block->name[0] != '\0' ? after(after(name, block->name), "/") : NULL;
    const char *const rests[] = {after(name, op->name), after(in_block, op->name)};
    for (uint32_t i = 0; i < SM_COUNT(rests); i++) {
        if (rests[i] != NULL && (*rests[i] == '\0' || strcmp(rests[i], SM_LAST_SLICE) == 0)) {
            return NAMED + i * WITH_BLOCK + (*rests[i] != '\0' ? AS_REST : 0);
        }
    }
    return 0;
}

static bool reaches(const sm_pin *pin, const sm_block *block)
{
    return block->name[0] != '\0' && (pin->everywhere || strcmp(pin->name, block->name) == 0);
}

static size_t blocks_reached(const sm_pin *pin, const sm_graph *graph)
{
    size_t count = 0;
    for (size_t i = 0; i < graph->block_count; i++) {
        count += reaches(pin, &graph->blocks[i]);
    }
    return count;
}

static char *trimmed(char *text)
{
    text += strspn(text, SPACES);
    for (size_t end = strlen(text); end > 0 && strchr(SPACES, text[end - 1]) != NULL; end--) {
        text[end - 1] = '\0';
    }
    return text;
}

/* The choices that a clause's name offers, and the one that a pin has asked for. */
typedef struct {
    char words[512];
    const sm_knob *found;
} offer;

static void offer_keys(offer *o, const sm_knob *keys, int32_t count, const char *wanted)
{
    for (int32_t i = 0; i < count; i++) {
        const size_t used = strlen(o->words);
        if (used == 0 || sm_word_index(o->words, keys[i].name) < 0) {
            (void)snprintf(o->words + used, sizeof o->words - used, "%s%s", used > 0 ? "|" : "",
                           keys[i].name);
        }
        if (o->found == NULL && sm_word_equal(wanted, keys[i].name)) {
            o->found = &keys[i];
        }
    }
}

static offer offer_for(const sm_pin *pin, const sm_graph *graph)
{
    offer o = {0};
    for (const sm_block *block = graph->blocks;
         o.found == NULL && block < graph->blocks + graph->block_count; block++) {
        if (reaches(pin, block)) {
            offer_keys(&o, stretch_keys, SM_STRETCH_KEYS, pin->key);
        }
        for (size_t i = block->begin; i < block->end; i++) {
            if (fit_of(pin->name, block, &graph->operators[i]) != 0) {
                const sm_dataflow *dataflow = sm_dataflow_of(&graph->operators[i]);
                offer_keys(&o, dataflow->knobs, dataflow->knob_count, pin->key);
                offer_keys(&o, &stretch_keys[SM_PIN_MESH_ROWS], block->name[0] == '\0' ? 2 : 0,
                           pin->key);
            }
        }
    }
    return o;
}

static void list_name(char *names, size_t size, const char *name)
{
    const sm_phrase quoted = sm_quote(name);
    const size_t used = strlen(names);
    const bool fits = used + strlen(quoted.text) + sizeof ", , ..." <= size;
    if (strstr(names, ", ...") == NULL && strstr(names, quoted.text) == NULL) {
        (void)snprintf(names + used, size - used, "%s%s", used > 0 ? ", " : "",
                       fits ? quoted.text : "...");
    }
}

static sm_status refuse_name(const char *name, const sm_graph *graph, sm_error *error)
{
    char names[2 * sizeof(sm_phrase)] = "";
    for (size_t i = 0; i < graph->operator_count; i++) {
        list_name(names, sizeof names, graph->operators[i].name);
    }
    for (size_t i = 0; i < graph->block_count; i++) {
        if (graph->blocks[i].name[0] != '\0') {
            list_name(names, sizeof names, graph->blocks[i].name);
        }
    }
    return SM_REFUSE(error, "the workload has no operator %s; it has %s", sm_quote(name).text,
                     names);
}

static sm_status parse_choice(sm_pin *pin, const sm_graph *graph, sm_error *error)
{
    const offer o = offer_for(pin, graph);
    if (o.found == NULL) {
        return SM_REFUSE(error, "%s has no choice %s; expected %s", sm_quote(pin->name).text,
                         sm_quote(pin->key).text, sm_word_list(o.words).text);
    }
    const bool flag = o.found->kind == SM_KNOB_FLAG;
    const int64_t most = flag ? 1 : INT32_MAX;
    if (o.found != &stretch_keys[SM_PIN_RESIDENT] &&
        (!sm_parse_int(pin->text, &pin->value) || pin->value < !flag || pin->value > most)) {
        return SM_REFUSE(error, "%s is %s; expected a whole number from %d to %" PRId64, pin->key,
                         sm_quote(pin->text).text, !flag, most);
    }
    return SM_OK;
}

static sm_status parse_clause(char *clause, const sm_graph *graph, sm_pins *pins, sm_error *error)
{
    char *colon = strrchr(clause, ':');
    if (colon == NULL) {
        return SM_REFUSE(error, "%s has no colon; expected OPERATOR: CHOICE=VALUE ...",
                         sm_quote(clause).text);
    }
    *colon = '\0';
    sm_pin pin = {.name = trimmed(clause), .key = ""};
    pin.everywhere = strcmp(pin.name, "layer") == 0 && blocks_reached(&pin, graph) == 0;
    pin.shared = blocks_reached(&pin, graph) > 1;
    if (offer_for(&pin, graph).words[0] == '\0') {
        return refuse_name(pin.name, graph, error);
    }
    char *rest = NULL;
    for (char *word = strtok_r(colon + 1, SEPARATORS, &rest); word != NULL;
         word = strtok_r(NULL, SEPARATORS, &rest)) {
        char *equals = strchr(word, '=');
        if (equals == NULL) {
            return SM_REFUSE(error, "%s has no value; expected CHOICE=VALUE", sm_quote(word).text);
        }
        *equals = '\0';
        pin.key = word;
        pin.text = equals + 1;
        SM_TRY(parse_choice(&pin, graph, error));
        pins->pins[pins->count++] = pin;
    }
    return SM_OK;
}

sm_status sm_pins_parse(const char *text, const sm_graph *graph, sm_pins *pins, sm_error *error)
{
    pins->count = 0;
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

const sm_pin *sm_stretch_pin(const sm_pins *pins, const sm_stretch *stretch, sm_stretch_key key)
{
    const sm_block *block = stretch->block;
    const bool alone = block->name[0] == '\0' && key >= SM_PIN_MESH_ROWS;
    const sm_pin *found = NULL;
    for (const sm_pin *pin = pins->pins; pin < pins->pins + pins->count; pin++) {
        const bool named =
            alone ? fit_of(pin->name, block, &stretch->graph->operators[stretch->begin]) != 0
                  : reaches(pin, block);
        if (named && sm_word_equal(pin->key, stretch_keys[key].name) &&
            (found == NULL || found->everywhere || !pin->everywhere)) {
            found = pin;
        }
    }
    return found;
}

/* Takes the pins that fit in just that way, and returns whether there were any. */
static bool take_pins(const sm_pins *pins, const sm_block *block, const sm_operator *op,
                      uint32_t fit, sm_knob_pins *taken)
{
    const sm_dataflow *dataflow = sm_dataflow_of(op);
    bool any = false;
    for (const sm_pin *pin = pins->pins; pin < pins->pins + pins->count; pin++) {
        const int32_t knobs = fit_of(pin->name, block, op) == fit ? dataflow->knob_count : 0;
        for (int32_t knob = 0; knob < knobs; knob++) {
            if (sm_word_equal(pin->key, dataflow->knobs[knob].name)) {
                taken->values[knob] = pin->value;
                any = true;
            }
        }
    }
    return any;
}

sm_knob_pins sm_operator_pins(const sm_pins *pins, const sm_block *block, const sm_operator *op,
                              bool rest)
{
    sm_knob_pins taken = {0};
    for (int32_t knob = 0; knob < SM_MAX_KNOBS; knob++) {
        taken.values[knob] = SM_UNPINNED;
    }
    bool any = op == NULL;
    for (int32_t own = rest; own >= 0 && !any; own--) {
        const uint32_t fit = own != 0 ? NAMED + AS_REST : NAMED;
        any = take_pins(pins, block, op, fit, &taken);
        any |= take_pins(pins, block, op, fit + WITH_BLOCK, &taken);
        taken.loose = any && rest && own == 0;
    }
    return taken;
}

bool sm_pins_touch(const sm_pins *pins, const sm_stretch *stretch)
{
    bool touched = false;
    for (const sm_pin *pin = pins->pins; pin < pins->pins + pins->count; pin++) {
        touched |= reaches(pin, stretch->block);
        for (size_t op = stretch->begin; op < stretch->end; op++) {
            touched |= fit_of(pin->name, stretch->block, &stretch->graph->operators[op]) != 0;
        }
    }
    return touched;
}
