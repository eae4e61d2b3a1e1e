/* The choices that schedule.pin fixes: "qkv: cols=96 transposed=1; layer: resident=x+norm". */
#ifndef SM_MAPPER_PINS_H
#define SM_MAPPER_PINS_H

#include "dataflow/step.h"

enum {
    SM_MAX_PINS = SM_TEXT_BYTES / 4,
    SM_UNPINNED = -1
};

typedef struct {
    char text[SM_TEXT_BYTES]; /* cut into the words that the rest points to */
    struct {
        const char *name;
        sm_operator_kind kind;
        int32_t knob;
        int64_t value;
    } pins[SM_MAX_PINS];
    int32_t count;
    const char *resident; /* "x+norm", "none", or NULL */
    int64_t slice;        /* or SM_UNPINNED */
} sm_pins;

/* Refuses an operator that the graph does not have, and a choice that it does not offer. */
sm_status sm_pins_parse(const char *text, const sm_graph *graph, sm_pins *pins, sm_error *error);

/* The pinned value of a knob, or SM_UNPINNED. A pin holds for every operator of its name. */
int64_t sm_pins_value(const sm_pins *pins, const sm_operator *op, int32_t knob);

/* A step's knobs, as a pin would give them. */
void sm_pins_format(const sm_step *step, char *text, size_t size);

#endif
