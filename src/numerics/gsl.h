/* What every user of GSL calls first. */
#ifndef SM_NUMERICS_GSL_H
#define SM_NUMERICS_GSL_H

#include <gsl/gsl_errno.h>

/* Makes GSL return its errors instead of aborting. A handler that the host program has installed
 * stays in place. Safe on any thread. */
static inline void sm_gsl_never_abort(void)
{
#pragma omp critical(sm_gsl)
    {
        gsl_error_handler_t *installed = gsl_set_error_handler_off();
        if (installed != NULL) {
            gsl_set_error_handler(installed);
        }
    }
}

/* Each function of the public API that reaches GSL stands between these two, and so leaves the
 * host program's handler as it was, also if that is GSL's own, which aborts. */
void sm_gsl_borrow(void);
void sm_gsl_give_back(void);

#endif
