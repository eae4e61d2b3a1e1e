#include "numerics/gelu.h"

#include "numerics/bf16.h"
#include "numerics/gsl.h"
#include "numerics/minimax.h"

sm_status sm_gelu_init(sm_gelu_unit *unit, int32_t terms, int32_t accumulator_bits, sm_error *error)
{
    if (terms < 1 || terms > SM_GELU_MAX_TERMS) {
        return SM_REFUSE(error, "GELU has %d terms; expected 1 to %d", terms, SM_GELU_MAX_TERMS);
    }
    if (accumulator_bits < SM_GELU_MIN_BITS || accumulator_bits > SM_GELU_MAX_BITS) {
        return SM_REFUSE(error, "the GELU accumulator has %d bits; expected %d to %d",
                         accumulator_bits, SM_GELU_MIN_BITS, SM_GELU_MAX_BITS);
    }
    *unit = (sm_gelu_unit){.terms = terms, .accumulator_bits = accumulator_bits};
    sm_gsl_borrow();
    const sm_status status = sm_minimax_solve(unit, error);
    sm_gsl_give_back();
    return status;
}

/* A lane's accumulator starts from 0 and rounds each term to its bits, ties up. It wraps at 1 in
 * the RTL, but the weights add up to less than a half. */
static float sum_of_exponentials(const sm_gelu_unit *unit, float square)
{
    const double one = (double)(INT32_C(1) << unit->accumulator_bits);
    int32_t sum = 0;
    for (int32_t i = 0; i < unit->terms; i++) {
        const sm_bf16 argument = sm_bf16_round(-sm_bf16_nearest((float)unit->b[i]) * square);
        const float exponential = sm_bf16_widen(sm_exp(SM_EXPP, argument));
        const float term = sm_bf16_nearest(sm_bf16_nearest((float)unit->a[i]) * exponential);
        sum += (int32_t)(2 * one * term + 1) / 2;
    }
    return sm_bf16_nearest((float)(sum / one));
}

sm_bf16 sm_gelu(const sm_gelu_unit *unit, sm_bf16 x)
{
    const float value = sm_bf16_widen(x);
    if (isnan(value)) {
        return SM_BF16_NAN;
    }
    const float tail = sum_of_exponentials(unit, sm_bf16_nearest(value * value));
    if (value >= 0) {
        return sm_bf16_round(value * sm_bf16_nearest(1 - tail));
    }
    return tail == 0 ? SM_BF16_SIGN : sm_bf16_round(value * tail);
}

sm_bf16 sm_sigmoid_gate(sm_exp_variant variant, sm_bf16 x, float gate)
{
    if (x == SM_BF16_MINUS_INFINITY) {
        return SM_BF16_SIGN;
    }
    const float exponential = sm_bf16_widen(sm_exp(variant, sm_bf16_round(-gate)));
    return sm_bf16_round(sm_bf16_widen(x) / (1 + exponential));
}

sm_bf16 sm_gelu_sigmoid(sm_exp_variant variant, sm_bf16 x)
{
    return sm_sigmoid_gate(variant, x, 1.702F * sm_bf16_widen(x));
}

sm_bf16 sm_gelu_tanh(sm_exp_variant variant, float cubic, sm_bf16 x)
{
    const float value = sm_bf16_widen(x);
    const float scale = (float)(2 * M_2_SQRTPI * M_SQRT1_2);
    return sm_sigmoid_gate(variant, x, scale * (value + cubic * value * value * value));
}

double sm_gelu_exact(double x)
{
    return x * erfc(-x * M_SQRT1_2) / 2;
}
