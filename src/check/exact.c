/* The activations by their definitions, for the direct computation. */
#include <math.h>

#include "check/activations.h"
#include "numerics/gelu.h"

static double exact_GELU(double x)
{
    return sm_gelu_exact(x);
}

static double exact_RELU(double x)
{
    return (x + fabs(x)) / 2;
}

static double exact_SILU(double x)
{
    return x / (1 + exp(-x));
}

static double exact_SIGMOID(double x)
{
    return 1 / (1 + exp(-x));
}

static double exact_TANH(double x)
{
    return tanh(x);
}

static double exact_RELU2(double x)
{
    return x * exact_RELU(x);
}

static double exact_HARDSWISH(double x)
{
    return x * (exact_RELU(x + 3) - exact_RELU(x - 3)) / 6;
}

#define ROW(name, ...) [SM_FUNCTION_##name] = exact_##name,

double sm_activate_exactly(sm_function function, double x)
{
    static double (*const exact[SM_FUNCTION_COUNT])(double) = {SM_ACTIVATIONS(ROW)};
    return exact[function](x);
}
