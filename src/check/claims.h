/* What the files that compute the figures of `validate` have in common. */
#ifndef SM_CHECK_CLAIMS_H
#define SM_CHECK_CLAIMS_H

#include "check/validate.h"
#include "sim/result.h"

typedef struct {
    const sm_paper_setups *setups;
    int32_t threads;
    sm_validation *validation;
    const char *source, *topic; /* of the figures that are added next */
    sm_status status;           /* of the first run that failed */
    sm_error *error;
} sm_validator;

sm_claim *sm_claims_add(sm_validator *v, const char *name, double paper, double ours,
                        const char *unit, sm_claim_kind kind, double tolerance, const char *reason);

/* Adds a figure that is not reproduced. */
void sm_claims_miss(sm_validator *v, const char *name, double paper, double ours, const char *unit,
                    const char *reason);

/* The result keeps its fields, and none of its tables. It is all zeros after a failure. */
sm_result sm_claims_run(sm_validator *v, const sm_config *config);

/* A view of a config, on a square mesh in some mode. */
sm_config sm_claims_on_mesh(const sm_config *config, int64_t side, sm_mode mode);

/* claims_cluster.c, claims_mesh.c and claims_others.c. */
void sm_claims_of_cluster(sm_validator *v);
void sm_claims_of_mesh(sm_validator *v);
void sm_claims_of_others(sm_validator *v);

#endif
