/* The choices that schedule.pin fixes: "qkv: cols=96 transposed=1; layer: resident=x+norm".
 *
 * A clause names blocks or operators. "vision/qkv" is only the qkv of the block called vision, and
 * "qkv/last" only its short last slice. Where no block is called "layer", that word means all. */
#ifndef SM_MAPPER_PINS_H
#define SM_MAPPER_PINS_H

#include "dataflow/step.h"
#include "mapper/liveness.h"

/* The choices of a stretch. An operator that is one on its own takes the last two. */
typedef enum {
    SM_PIN_SLICE = SM_CUT_WIDTH,
    SM_PIN_SLICE_HEADS = SM_CUT_HEADS,
    SM_PIN_ACCUMULATE,
    SM_PIN_RESIDENT,
    SM_PIN_TURNED,
    SM_PIN_MESH_ROWS,
    SM_PIN_MESH_COLS,
    SM_STRETCH_KEYS
} sm_stretch_key;

enum {
    SM_MAX_PINS = SM_TEXT_BYTES / 4, /* none is shorter */
    SM_UNPINNED = -1
};

#define SM_LAST_SLICE "/last"

typedef struct {
    const char *name, *key, *text;
    int64_t value; /* of the text, unless that names tensors */
    bool shared;   /* it reaches several blocks, each of which takes what applies to it */
    bool everywhere;
} sm_pin;

typedef struct {
    char text[SM_TEXT_BYTES]; /* cut into the words that the pins point to */
    sm_pin pins[SM_MAX_PINS];
    int32_t count;
} sm_pins;

/* The pinned values of an operator's knobs, or SM_UNPINNED. */
typedef struct {
    int64_t values[SM_MAX_KNOBS];
    bool loose; /* they were meant for larger slices, so a count may shrink */
} sm_knob_pins;

/* Refuses a name that the graph does not have, and a choice that it does not offer. */
sm_status sm_pins_parse(const char *text, const sm_graph *graph, sm_pins *pins, sm_error *error);

const char *sm_stretch_key_word(sm_stretch_key key);

/* NULL if that choice is free. */
const sm_pin *sm_stretch_pin(const sm_pins *pins, const sm_stretch *stretch, sm_stretch_key key);

/* `op` is NULL for a move, which has no pins. `rest` asks for the short last slice, which follows
 * the operator's pins unless it has some of its own. */
sm_knob_pins sm_operator_pins(const sm_pins *pins, const sm_block *block, const sm_operator *op,
                              bool rest);

/* Whether any pin names the stretch or one of its operators. */
bool sm_pins_touch(const sm_pins *pins, const sm_stretch *stretch);

#endif
