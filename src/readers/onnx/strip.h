/* Copying an ONNX file without what timing does not need: the data of weights, texts, subgraphs and
 * unknown fields. What is left is small and shallow, so protobuf-c can unpack it safely. */
#ifndef SM_READERS_ONNX_STRIP_H
#define SM_READERS_ONNX_STRIP_H

#include <stddef.h>
#include <stdio.h>

#include "base/error.h"

/* The caller frees `*bytes`, whatever happens. Messages lack the path. */
sm_status sm_onnx_strip(FILE *stream, unsigned char **bytes, size_t *size, sm_error *error);

#endif
