/* The activations twice over: as the cluster computes them, and exactly. */
#ifndef SM_CHECK_ACTIVATIONS_H
#define SM_CHECK_ACTIVATIONS_H

#include <softmesh/numerics.h>

#include "config/settings.h"

/* The exponential that an sm_exp_method uses. */
sm_exp_variant sm_variant_of(int32_t method);

/* activations.c */
sm_bf16 sm_activate(const sm_settings *settings, const sm_gelu_unit *gelu, sm_function function,
                    sm_bf16 x);

/* exact.c */
double sm_activate_exactly(sm_function function, double x);

#endif
