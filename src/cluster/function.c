#include "cluster/function.h"

#include "cluster/softex.h"

static double cycles_per_element(const sm_settings *s, sm_function function)
{
    if (function == SM_FUNCTION_GELU && s->gelu != SM_EXP_EXPS) {
        return s->gelu == SM_EXP_SOFTEX ? s->gelu_assist_cycles : s->gelu_expp_cycles;
    }
    const sm_function_traits *traits = sm_traits_of(function);
    return traits->cost_times > 0
               ? traits->cost_times * *(const double *)((const char *)s + traits->cost_offset)
               : 0;
}

sm_function_cost sm_function_cycles(const sm_settings *settings, sm_function function, int64_t rows,
                                    int64_t cols, sm_sweep sweep)
{
    sm_function_cost cost = {0};
    if (function == SM_FUNCTION_SOFTMAX) {
        *(sm_softmax_unit(settings) == SM_UNIT_SOFTEX ? &cost.softex_cycles : &cost.cores_cycles) =
            sm_mul_sat(rows, sm_softmax_row_cycles(settings, cols, sweep));
        return cost;
    }
    if (function == SM_FUNCTION_GELU && settings->gelu == SM_EXP_SOFTEX) {
        cost.softex_cycles = sm_softex_sumexp_cycles(settings, rows * cols);
    }
    const double share = sweep == SM_SWEEP_BOTH ? 1 : 0.5;
    cost.cores_cycles =
        sm_cores_cycles(settings, share * cycles_per_element(settings, function), rows * cols);
    return cost;
}
