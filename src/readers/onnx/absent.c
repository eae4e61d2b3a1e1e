/* Stands in for the reader in a build without protobuf-c. */
#include "readers/onnx/onnx.h"

static sm_status refuse(const char *name, sm_error *error)
{
    return SM_REFUSE(error,
                     "%s: is an ONNX file, and this softmesh was built without its reader; install "
                     "libprotobuf-c-dev, protobuf-c-compiler and libonnx-dev, and build again",
                     name);
}

sm_status sm_onnx_read(sm_config *draft, const char *path, sm_error *error)
{
    (void)draft;
    return refuse(path, error);
}

sm_status sm_onnx_graph(const sm_config *config, sm_graph *graph, sm_error *error)
{
    (void)graph;
    return refuse(config->settings.workload_name, error);
}
