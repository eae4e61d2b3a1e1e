/* What the tests that use the oracle share: seeded random machines, and comparisons. */
#ifndef SM_TESTS_NOC_ORACLE_CASES_H
#define SM_TESTS_NOC_ORACLE_CASES_H

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

#include "oracle.h"

int64_t draw(uint64_t *state, int64_t low, int64_t high);

/* Mostly small, sometimes up to `high`. */
int64_t draw_skewed(uint64_t *state, int64_t low, int64_t high);

/* Also sets up its topology. */
sm_settings random_machine(uint64_t *random, bool collectives, sm_topology *topology);

/* Fails unless the fast model gives every row the oracle's times. True if all rows finish. */
bool compare_with_oracle(const sm_settings *settings, const sm_topology *topology,
                         sm_replay *replay, int64_t seed);

/* Fails unless both give every row of some files the RTL's times. Returns how many files there are.
 */
size_t check_rtl_traces(const char *pattern, bool collectives);

#endif
