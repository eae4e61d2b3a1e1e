/* ONNX files: whatever is accepted gives a graph whose work can be counted. */
#include "harness.h"
#include "readers/onnx/strip.h"
#include "readers/reader.h"

static void build(const sm_config *config)
{
    sm_graph graph = {0};
    sm_error error = {{0}};
    if (accepted(sm_workload_graph(config, &graph, &error), &error)) {
        require(graph.block_count > 0, "a graph has work");
    }
    sm_graph_free(&graph);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *copy = malloc(size + 1);
    FILE *stream = copy != NULL && size > 0 ? fmemopen(memcpy(copy, data, size), size, "r") : NULL;
    if (stream != NULL) {
        sm_config config;
        sm_config_init(&config);
        sm_error error = {{0}};
        if (accepted(sm_onnx_strip(stream, &config.onnx, &config.onnx_bytes, &error), &error) &&
            config.onnx_bytes > 0) {
            build(&config);
            require(sm_settings_set(&config.settings, "workload.dims", "batch=2 tokens=5", NULL) ==
                        SM_OK,
                    "dimensions can be set");
            build(&config);
        }
        (void)fclose(stream);
        sm_config_free(&config);
    }
    free(copy);
    return 0;
}
