/* The figures of a result that describe the model. model_fields.def has their rows. */
#ifndef SM_SIM_MODEL_FIGURES_H
#define SM_SIM_MODEL_FIGURES_H

#include <stdint.h>

typedef struct {
    int64_t parameters;
} sm_model_figures;

#endif
