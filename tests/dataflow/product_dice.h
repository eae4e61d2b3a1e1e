/* Seeded random products, machines and knobs. */
#ifndef SM_TESTS_DATAFLOW_PRODUCT_DICE_H
#define SM_TESTS_DATAFLOW_PRODUCT_DICE_H

#include "dataflow/rig.h"

typedef struct {
    uint64_t state;
    bool large; /* of the sizes that are timed, and not of those that run on numbers */
    rig rig;
    char story[1024]; /* the machine, the operator and the knobs, to repeat a failure */
} product_dice;

/* Opens the rig with a placed product of any form. Close it afterwards. */
void roll_product(product_dice *d, uint64_t seed, bool large);

/* Any values in range if small, and otherwise options of the search. False if they do not fit. */
bool roll_knobs(product_dice *d);

#endif
