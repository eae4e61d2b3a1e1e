#include "numerics/gsl.h"

#include <stdint.h>

/* GSL has one handler for the whole process, so these two are for the whole process too. */
static int64_t borrowers;
static gsl_error_handler_t *hosts_handler;

void sm_gsl_borrow(void)
{
#pragma omp critical(sm_gsl)
    if (borrowers++ == 0) {
        hosts_handler = gsl_set_error_handler_off();
    }
}

void sm_gsl_give_back(void)
{
#pragma omp critical(sm_gsl)
    if (--borrowers == 0) {
        gsl_set_error_handler(hosts_handler);
    }
}
