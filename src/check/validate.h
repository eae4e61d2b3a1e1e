/* Published figures beside ours, computed afresh. */
#ifndef SM_CHECK_VALIDATE_H
#define SM_CHECK_VALIDATE_H

#include "config/config.h"

typedef enum {
    SM_CLAIM_INPUT, /* a setting holds it */
    SM_CLAIM_FIT,   /* a setting, a reading of the paper or a schedule was chosen to match it */
    SM_CLAIM_PREDICTION, /* nothing was */
    SM_CLAIM_NOT_REPRODUCED
} sm_claim_kind;

typedef struct {
    const char *source, *topic, *name, *unit, *reason;
    double paper, ours;
    double tolerance; /* relative; not for a figure that is not reproduced */
    bool at_least;    /* the paper gives a lower bound */
    sm_claim_kind kind;
} sm_claim;

enum {
    SM_MAX_CLAIMS = 80
};

typedef struct {
    sm_claim figures[SM_MAX_CLAIMS];
    size_t count;
} sm_validation;

typedef struct {
    sm_config gpt2_xl, vit_base, mobilebert; /* on the paper's machine */
    sm_config flat_attention;                /* on its own */
} sm_paper_setups;

sm_status sm_validate(const sm_paper_setups *setups, int32_t threads, sm_validation *validation,
                      sm_error *error);

/* True for a figure that is not reproduced, which has no tolerance to leave. */
bool sm_claim_holds(const sm_claim *figure);

#endif
