#include "workload/layer_set.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/words.h"

static const char SEPARATORS[] = " \t\n,";

/* Larger sets stand first, so that a set is written in few words. */
static const char WORDS[] =
    "all|attention|ffn|experts|shared|query|key|value|output|query-latent|latent|cross|"
    "gate|up|down|expert-gate|expert-up|expert-down|shared-gate|shared-up|shared-down";
static const uint32_t GROUPS[] = {SM_ROLES(QUERY, SHARED_DOWN), SM_ROLES(QUERY, LATENT),
                                  SM_ROLES(GATE, DOWN), SM_ROLES(EXPERT_GATE, EXPERT_DOWN),
                                  SM_ROLES(SHARED_GATE, SHARED_DOWN)};

static uint32_t roles_of(size_t word)
{
    return word < SM_COUNT(GROUPS) ? GROUPS[word] : 1U << (word - SM_COUNT(GROUPS));
}

typedef struct {
    uint32_t roles; /* in a set of matrices */
    int64_t first, last, step;
} item;

static bool read_number(const char **at, int64_t *number)
{
    const size_t digits = strspn(*at, "0123456789");
    if (digits == 0 || digits > 9) {
        return false;
    }
    *number = 0;
    for (size_t i = 0; i < digits; i++) {
        *number = 10 * *number + (*(*at)++ - '0');
    }
    return true;
}

static bool read_layers(const char *at, item *layers)
{
    if (!read_number(&at, &layers->first)) {
        return false;
    }
    if (*at != '-') {
        layers->last = layers->first;
        return *at == '\0';
    }
    at++;
    (void)read_number(&at, &layers->last);
    if (*at == '/') {
        at++;
        if (!read_number(&at, &layers->step)) {
            return false;
        }
    }
    return *at == '\0' && layers->first <= layers->last && layers->step > 0;
}

static bool read_item(char *word, bool matrices, item *read)
{
    *read = (item){.roles = 1, .last = INT64_MAX, .step = 1};
    if (!matrices) {
        return read_layers(word, read);
    }
    char *colon = strchr(word, ':');
    if (colon != NULL) {
        *colon = '\0';
    }
    const int32_t index = sm_word_index(WORDS, word);
    read->roles = index >= 0 ? roles_of((size_t)index) : 0;
    return index >= 0 && (colon == NULL || read_layers(colon + 1, read));
}

/* Gathers the roles of the items that hold a layer. False at an item that cannot be read. */
static bool gather(const char *text, bool matrices, int64_t layer, uint32_t *roles)
{
    *roles = 0;
    while (*(text += strspn(text, SEPARATORS)) != '\0') {
        char word[48] = "";
        const size_t length = strcspn(text, SEPARATORS);
        memcpy(word, text, length < sizeof word ? length : 0);
        item read;
        if (!read_item(word, matrices, &read)) {
            return false;
        }
        if (layer >= read.first && layer <= read.last && (layer - read.first) % read.step == 0) {
            *roles |= read.roles;
        }
        text += length;
    }
    return true;
}

sm_status sm_layer_set_check(const char *key, const char *text, sm_error *error)
{
    uint32_t roles = 0;
    return gather(text, false, 0, &roles)
               ? SM_OK
               : SM_REFUSE(error, "%s is %s; expected layers from 0, such as \"0 3-5 7-/4\"", key,
                           sm_quote(text).text);
}

sm_status sm_matrix_set_check(const char *key, const char *text, sm_error *error)
{
    uint32_t roles = 0;
    return gather(text, true, 0, &roles)
               ? SM_OK
               : SM_REFUSE(error, "%s is %s; expected words such as down or down:0-3, out of %s",
                           key, sm_quote(text).text, sm_word_list(WORDS).text);
}

bool sm_layer_set_has(const char *text, int64_t layer)
{
    uint32_t roles = 0;
    return gather(text, false, layer, &roles) && roles != 0;
}

uint32_t sm_matrix_set_at(const char *text, int64_t layer)
{
    uint32_t roles = 0;
    return gather(text, true, layer, &roles) ? roles : 0;
}

/* The longest run of evenly spaced members from `first` on. */
static item longest_run(const bool *members, int64_t layers, int64_t first)
{
    enum {
        LONGEST_STEP = 16
    };
    item best = {.first = first, .last = first, .step = 1};
    for (int64_t step = 1; step <= LONGEST_STEP; step++) {
        int64_t last = first;
        while (last + step < layers && members[last + step]) {
            last += step;
        }
        const int64_t further = (last - first) / step;
        if (further > (best.last - first) / best.step && (step == 1 || further > 1)) {
            best = (item){.first = first, .last = last, .step = step};
        }
    }
    return best;
}

/* Appends the members, each item after `word`, and clears them. A run that reaches the end stays
 * open, so that it follows a change of workload.layers. */
static bool append(char *text, const char *word, int word_bytes, bool *members, int64_t layers)
{
    for (int64_t first = 0; first < layers; first++) {
        if (!members[first]) {
            continue;
        }
        const item run = longest_run(members, layers, first);
        for (int64_t layer = first; layer <= run.last; layer += run.step) {
            members[layer] = false;
        }
        const bool open = run.last + run.step >= layers && (run.last > first || layers == 1);
        char range[80] = "";
        int used = 0;
        if (word_bytes == 0 || !open || first > 0 || run.step > 1) {
            used = snprintf(range, sizeof range, "%s%" PRId64 "%s", word_bytes > 0 ? ":" : "",
                            first, open || run.last > first ? "-" : "");
        }
        if (!open && run.last > first) {
            used += snprintf(range + used, sizeof range - (size_t)used, "%" PRId64, run.last);
        }
        if (run.step > 1) {
            (void)snprintf(range + used, sizeof range - (size_t)used, "/%" PRId64, run.step);
        }
        const size_t end = strlen(text);
        if ((size_t)snprintf(text + end, SM_LAYER_SET_BYTES - end, "%s%.*s%s", end > 0 ? " " : "",
                             word_bytes, word, range) >= SM_LAYER_SET_BYTES - end) {
            text[0] = '\0';
            return false;
        }
    }
    return true;
}

bool sm_layer_set_write(char text[SM_LAYER_SET_BYTES], const bool *members, int64_t layers)
{
    bool left[SM_MAX_LAYERS];
    memcpy(left, members, (size_t)layers * sizeof *left);
    text[0] = '\0';
    return append(text, "", 0, left, layers);
}

bool sm_matrix_set_write(char text[SM_LAYER_SET_BYTES], const uint32_t *roles, int64_t layers)
{
    uint32_t left[SM_MAX_LAYERS];
    memcpy(left, roles, (size_t)layers * sizeof *left);
    text[0] = '\0';
    const char *word = WORDS;
    for (size_t index = 0; index < SM_COUNT(GROUPS) + SM_MATRIX_LISTED; index++) {
        bool members[SM_MAX_LAYERS];
        for (int64_t layer = 0; layer < layers; layer++) {
            members[layer] = (left[layer] & roles_of(index)) == roles_of(index);
            left[layer] &= members[layer] ? ~roles_of(index) : ~0U;
        }
        const size_t word_bytes = strcspn(word, "|");
        if (!append(text, word, (int)word_bytes, members, layers)) {
            return false;
        }
        word += word_bytes + 1;
    }
    return true;
}
