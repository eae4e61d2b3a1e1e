/* ONNX files as workloads.
 *
 *     file -strip-> bytes -model-> nodes in order -shapes-> -walk, patterns-> steps -lower->
 *     one operator for each -fuse-> fewer -repeats-> blocks
 *
 * The config keeps the stripped bytes, since workload.dims may be set later. */
#ifndef SM_READERS_ONNX_ONNX_H
#define SM_READERS_ONNX_ONNX_H

#include "workload/graph.h"

/* Fills a config whose workload has been cleared. */
sm_status sm_onnx_read(sm_config *draft, const char *path, sm_error *error);

/* Adds the blocks of the config's model to a graph that has been started. */
sm_status sm_onnx_graph(const sm_config *config, sm_graph *graph, sm_error *error);

#endif
