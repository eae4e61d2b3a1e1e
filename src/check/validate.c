#include "check/validate.h"

#include <math.h>

#include "check/claims.h"

bool sm_claim_holds(const sm_claim *figure)
{
    const double error = figure->ours / figure->paper - 1;
    return figure->kind == SM_CLAIM_NOT_REPRODUCED ||
           (figure->at_least ? error >= -figure->tolerance : fabs(error) <= figure->tolerance);
}

sm_status sm_validate(const sm_paper_setups *setups, int32_t threads, sm_validation *validation,
                      sm_error *error)
{
    sm_validator v = {.setups = setups,
                      .threads = threads,
                      .validation = validation,
                      .source = "arXiv:2412.06321",
                      .error = error};
    const sm_settings *narrow = &setups->mobilebert.settings;
    validation->count = 0;
    if (narrow->tokens == 0 || narrow->bottleneck_width == 0) {
        return SM_REFUSE(error, "workload.%s is unset; MobileBERT's figures need it",
                         narrow->tokens == 0 ? "tokens" : "bottleneck_width");
    }
    sm_claims_of_cluster(&v);
    sm_claims_of_mesh(&v);
    sm_claims_of_others(&v);
    return v.status;
}
