/* What the tests of the simulator have in common. */
#ifndef SM_TESTS_SUPPORT_RUNS_H
#define SM_TESTS_SUPPORT_RUNS_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "sim/simulate.h"

/* Applies settings written as "key=value|key=value". */
void set_all(sm_config *config, const char *format, ...) SM_PRINTF(2, 3);

/* The default machine in ideal mode, with a shipped workload, or none if that is NULL. */
sm_config config_of(const char *workload, const char *settings);

/* The same with one operator. Its storage is the caller's, so the config is not to be freed. */
sm_config config_of_operator(sm_listed_operator *op, const char *settings);

sm_result run_config(const sm_config *config);
sm_result run_workload(const char *workload, const char *settings);

#define assert_close(value, expected, tolerance)                                                   \
    assert_close_at(value, expected, tolerance, #value, __LINE__)
void assert_close_at(double value, double expected, double tolerance, const char *what, int line);

#endif
