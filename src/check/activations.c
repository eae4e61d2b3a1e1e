/* The activations in BF16, as SoftEx and the cores compute them. */
#include "check/activations.h"

#include "numerics/bf16.h"
#include "numerics/gelu.h"

typedef struct {
    const sm_settings *settings;
    const sm_gelu_unit *gelu;
    sm_bf16 x;
} input;

sm_exp_variant sm_variant_of(int32_t method)
{
    return method == SM_EXP_EXPS ? SM_EXPS : method == SM_EXP_GLIBC ? SM_EXP_ROUNDED : SM_EXPP;
}

static sm_bf16 apply_GELU(input in)
{
    return in.settings->gelu == SM_EXP_SOFTEX
               ? sm_gelu(in.gelu, in.x)
               : sm_gelu_sigmoid(sm_variant_of(in.settings->gelu), in.x);
}

static sm_bf16 apply_RELU(input in)
{
    return sm_bf16_widen(in.x) < 0 ? 0 : in.x;
}

static sm_bf16 apply_SILU(input in)
{
    return sm_sigmoid_gate(SM_EXPS, in.x, sm_bf16_widen(in.x));
}

static float sigmoid(float x)
{
    return sm_bf16_widen(sm_sigmoid_gate(SM_EXPS, sm_bf16_round(1), x));
}

static sm_bf16 apply_SIGMOID(input in)
{
    return sm_bf16_round(sigmoid(sm_bf16_widen(in.x)));
}

static sm_bf16 apply_TANH(input in)
{
    return sm_bf16_round(2 * sigmoid(2 * sm_bf16_widen(in.x)) - 1);
}

static sm_bf16 apply_RELU2(input in)
{
    const float x = sm_bf16_widen(apply_RELU(in));
    return sm_bf16_round(x * x);
}

static sm_bf16 apply_HARDSWISH(input in)
{
    const float x = sm_bf16_widen(in.x);
    return x <= -3 ? 0 : x >= 3 ? in.x : sm_bf16_round(x * (x + 3) / 6);
}

#define ROW(name, ...) [SM_FUNCTION_##name] = apply_##name,

sm_bf16 sm_activate(const sm_settings *settings, const sm_gelu_unit *gelu, sm_function function,
                    sm_bf16 x)
{
    static sm_bf16 (*const apply[SM_FUNCTION_COUNT])(input) = {SM_ACTIVATIONS(ROW)};
    return apply[function]((input){settings, gelu, x});
}
