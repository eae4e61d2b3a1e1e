/* Recognising what exporters spell out in several nodes. A pattern is found from its last node, by
 * following edges back; the nodes within it are never lowered. */
#ifndef SM_READERS_ONNX_PATTERNS_H
#define SM_READERS_ONNX_PATTERNS_H

#include "readers/onnx/layers.h"

typedef enum {
    SM_PATTERN_NONE,
    SM_PATTERN_FUNCTION, /* an activation or a norm of in[0] */
    SM_PATTERN_ROTARY,   /* of in[0], whose last dimension is a head */
    SM_PATTERN_ATTENTION /* on the queries, the new keys and the new values */
} sm_pattern_kind;

typedef struct {
    sm_pattern_kind kind;
    const sm_onnx_value *in[3];
    sm_function function;
    sm_onnx_heads heads;  /* of attention: all sequences' heads count as those of one */
    sm_onnx_node *scores; /* its first product */
    bool masked;          /* something is added to the scores, or picked among them */
} sm_pattern;

sm_pattern sm_pattern_ending_at(const sm_onnx_node *node);

/* For an operator that is not timed and keeps the size of its one changing input: that input. */
const sm_onnx_value *sm_onnx_passed_through(const sm_onnx_node *node);

#endif
