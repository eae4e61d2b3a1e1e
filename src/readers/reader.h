/* Reading a workload: a libconfig file, a Hugging Face config.json, a SCALE-Sim file or an ONNX
 * model. */
#ifndef SM_READERS_READER_H
#define SM_READERS_READER_H

#include "workload/graph.h"

/* Fills the workload.* settings, or the list of operators, in place of any earlier workload. The
 * content tells the format. A file that is refused changes nothing. */
sm_status sm_workload_read(sm_config *config, const char *path, sm_error *error);

/* The same for the decoded text of the file at `path`. It may alter `text`. */
sm_status sm_workload_parse(sm_config *config, const char *path, char *text, sm_error *error);

/* Builds the graph of a config whose settings are resolved. Free it whatever happens. */
sm_status sm_workload_graph(const sm_config *config, sm_graph *graph, sm_error *error);

#endif
