#include "check/claims.h"

#include "sim/simulate.h"

sm_claim *sm_claims_add(sm_validator *v, const char *name, double paper, double ours,
                        const char *unit, sm_claim_kind kind, double tolerance, const char *reason)
{
    sm_validation *validation = v->validation;
    if (validation->count == SM_MAX_CLAIMS) {
        v->status = SM_FAIL(v->error, "more than %d figures to validate", SM_MAX_CLAIMS);
        validation->count--;
    }
    sm_claim *figure = &validation->figures[validation->count++];
    *figure =
        (sm_claim){v->source, v->topic, name, unit, reason, paper, ours, tolerance, false, kind};
    return figure;
}

void sm_claims_miss(sm_validator *v, const char *name, double paper, double ours, const char *unit,
                    const char *reason)
{
    sm_claims_add(v, name, paper, ours, unit, SM_CLAIM_NOT_REPRODUCED, 0, reason);
}

sm_result sm_claims_run(sm_validator *v, const sm_config *config)
{
    sm_result result = {0};
    if (v->status == SM_OK) {
        v->status =
            sm_simulate(config, &(sm_run_options){.threads = v->threads}, &result, v->error);
    }
    sm_result_free(&result);
    return result;
}

sm_config sm_claims_on_mesh(const sm_config *config, int64_t side, sm_mode mode)
{
    sm_config view = *config;
    view.settings.mesh_rows = view.settings.mesh_cols = side;
    view.settings.mode = (int32_t)mode;
    return view;
}
