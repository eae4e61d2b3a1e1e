/* The figures of a result that describe the model. model_fields.def has their rows. */
#ifndef SM_SIM_MODEL_FIGURES_H
#define SM_SIM_MODEL_FIGURES_H

#include "workload/census.h"

typedef struct {
    int64_t parameters, active_parameters; /* 0 where the model is not known */
    int64_t weight_bytes, kv_cache_bytes, cross_cache_bytes, dram_footprint_bytes;
    bool fits_in_dram;
    double time_per_output_token_s;
    sm_census census; /* of a transformer */
} sm_model_figures;

#endif
