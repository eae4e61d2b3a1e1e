#include "sim/simulate.h"

#include "sim/design.h"
#include "sim/tokens.h"

sm_status sm_simulate(const sm_config *config, const sm_run_options *options, sm_result *result,
                      sm_error *error)
{
    sm_design design;
    *result = (sm_result){0};
    sm_status status = sm_design_open(config, &design, error);
    if (status == SM_OK) {
        status = sm_design_run(&design, options, result, error);
    }
    if (status == SM_OK) {
        sm_join_samples(result, &design.graph);
    }
    sm_design_close(&design);
    return status;
}
