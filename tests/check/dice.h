/* Seeded random machines, workloads and pins, which draw every feature that a run can have. */
#ifndef SM_TESTS_CHECK_DICE_H
#define SM_TESTS_CHECK_DICE_H

#include "support/runs.h"

typedef struct {
    uint64_t state;
    sm_config config;
    sm_listed_operator op;
    char story[8192]; /* the settings so far, to repeat a failure */
} dice;

int roll(dice *d, int low, int high);

/* Small values are as likely as large ones. */
int roll_size(dice *d, int high);

static inline bool one_in(dice *d, int count)
{
    return roll(d, 1, count) == 1;
}

void choose(dice *d, const char *key, const char *value);
int choose_number(dice *d, const char *key, int value);

#define ROLL_WORD(d, ...)                                                                          \
    ((const char *[]){__VA_ARGS__}[roll(d, 0, (int)SM_COUNT(((const char *[]){__VA_ARGS__})) - 1)])
#define CHOOSE_WORD(d, key, ...) choose(d, key, ROLL_WORD(d, __VA_ARGS__))

/* A machine with a transformer, perhaps pinned, or with a list of one operator. */
void roll_case(dice *d, int seed);

/* dice_workload.c */
void roll_transformer(dice *d, bool plain);
void roll_operator(dice *d);

#endif
