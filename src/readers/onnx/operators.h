/* The table of ONNX operators. */
#ifndef SM_READERS_ONNX_OPERATORS_H
#define SM_READERS_ONNX_OPERATORS_H

#include "readers/onnx/node.h"

/* The row for an operator of any domain. Never NULL: an unknown one is foreign, or else refused if
 * its name suggests a product. */
const sm_onnx_operator *sm_onnx_operator_of(const char *type);

#endif
