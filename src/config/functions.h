/* The functions that operators apply, and their traits. Settings, lists of operators, readers,
 * costs and `verify` all follow this table. A new activation is a row here, its BF16 arithmetic in
 * check/activations.c, and its exact form in check/exact.c. */
#ifndef SM_CONFIG_FUNCTIONS_H
#define SM_CONFIG_FUNCTIONS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* clang-format off */

/* ROW(NAME, word, other words for it, the setting that prices an element, how many times over,
 *     the relative error of its arithmetic) */
#define SM_ACTIVATIONS(ROW) \
    ROW(GELU, "gelu", "", gelu_exps_cycles, 1, 0.07) \
    ROW(RELU, "relu", "", elementwise_cycles, 1, 0) \
    ROW(SILU, "silu", "swish", silu_cycles, 1, 0.07) \
    ROW(SIGMOID, "sigmoid", "", silu_cycles, 1, 0.07) \
    ROW(TANH, "tanh", "", silu_cycles, 1, 0.07) \
    ROW(RELU2, "relu2", "squared-relu|relu_squared", elementwise_cycles, 2, 0) \
    ROW(HARDSWISH, "hardswish", "hard-swish", elementwise_cycles, 4, 0)

/* ROW(NAME, word, other words for it, the setting that prices an element, how many times over,
 *     its word in workload.norm, rows of gains, takes off the mean, divides by the deviation) */
#define SM_NORMS(ROW) \
    ROW(LAYER_NORM, "layer-norm", "layernorm", layer_norm_cycles, 1, "layer", 2, true, true) \
    ROW(RMS_NORM, "rms-norm", "rmsnorm", rms_norm_cycles, 1, "rms", 1, false, true) \
    ROW(AFFINE, "affine", "", elementwise_cycles, 2, "affine", 2, false, false) \
    ROW(SHIFTLESS_NORM, "shiftless-norm", "", layer_norm_cycles, 1, "shiftless", 1, true, true) \
    ROW(SCALE, "scale", "", elementwise_cycles, 1, "scale", 1, false, false) \
    ROW(BARE_NORM, "bare-norm", "", rms_norm_cycles, 1, "bare", 0, true, true)

#define SM_FUNCTION_ID(name, ...) SM_FUNCTION_##name,
#define SM_ACTIVATION_ID(name, ...) SM_ACTIVATION_##name,
#define SM_NORM_ID(name, ...) SM_NORM_##name,
#define SM_FUNCTION_WORD(name, word, ...) "|" word
#define SM_NORM_WORD(name, word, others, cost, times, norm_word, ...) "|" norm_word

typedef enum {
    SM_FUNCTION_NONE,
    SM_FUNCTION_SOFTMAX,
    SM_ACTIVATIONS(SM_FUNCTION_ID)
    SM_NORMS(SM_FUNCTION_ID)
    SM_FUNCTION_COUNT
} sm_function;

/* clang-format on */

/* The values of workload.activation and workload.norm, and their words. */
typedef enum {
    SM_ACTIVATIONS(SM_ACTIVATION_ID)
} sm_activation;

typedef enum {
    SM_NORMS(SM_NORM_ID)
} sm_norm;

#define SM_ACTIVATION_WORDS (&(SM_ACTIVATIONS(SM_FUNCTION_WORD))[1])
#define SM_NORM_WORDS (&(SM_NORMS(SM_NORM_WORD))[1])

typedef struct {
    const char *word, *other_words; /* the second as "word|word" */
    size_t cost_offset;             /* of a setting in cycles per element; 0 if it has none */
    double cost_times;
    double tolerance;
    int32_t gain_rows; /* a row of scales, and then one of shifts */
    bool activation;   /* each result depends on its own element alone */
    bool norm, centres, divides;
    bool whole_rows; /* it needs statistics of a row */
} sm_function_traits;

const sm_function_traits *sm_traits_of(sm_function function);

sm_function sm_activation_function(sm_activation activation);
sm_function sm_norm_function(sm_norm norm);

/* The function with that word, or one of its others, in any letter case; or SM_FUNCTION_NONE. */
sm_function sm_function_named(const char *word);

#endif
