#include "config/functions.h"

#include "config/settings.h"

/* clang-format off */
#define COMMON(word_, others, cost, times) \
    .word = (word_), .other_words = (others), .cost_offset = offsetof(sm_settings, cost), \
    .cost_times = (times)
#define ACTIVATION(name, word, others, cost, times, error) \
    [SM_FUNCTION_##name] = {COMMON(word, others, cost, times), .tolerance = (error), \
                            .activation = true},
#define NORM(name, word, others, cost, times, norm_word, gains, mean, deviation) \
    [SM_FUNCTION_##name] = {COMMON(word, others, cost, times), .gain_rows = (gains), \
                            .norm = true, .centres = (mean), .divides = (deviation), \
                            .whole_rows = (deviation)},

static const sm_function_traits traits[SM_FUNCTION_COUNT] = {
    [SM_FUNCTION_NONE] = {.word = "none", .other_words = ""},
    [SM_FUNCTION_SOFTMAX] = {.word = "softmax", .other_words = "", .whole_rows = true},
    SM_ACTIVATIONS(ACTIVATION)
    SM_NORMS(NORM)
};
/* clang-format on */

const sm_function_traits *sm_traits_of(sm_function function)
{
    return &traits[function];
}

sm_function sm_activation_function(sm_activation activation)
{
    static const sm_function functions[] = {SM_ACTIVATIONS(SM_FUNCTION_ID)};
    return functions[activation];
}

sm_function sm_norm_function(sm_norm norm)
{
    static const sm_function functions[] = {SM_NORMS(SM_FUNCTION_ID)};
    return functions[norm];
}

sm_function sm_function_named(const char *word)
{
    for (sm_function function = 0; function < SM_FUNCTION_COUNT && *word != '\0'; function++) {
        if (sm_word_equal(word, traits[function].word) ||
            sm_word_index(traits[function].other_words, word) >= 0) {
            return function;
        }
    }
    return SM_FUNCTION_NONE;
}
