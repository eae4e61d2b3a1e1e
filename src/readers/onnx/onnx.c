#include "readers/onnx/onnx.h"

#include <errno.h>

#include "base/path.h"

#include "readers/onnx/strip.h"
#include "readers/onnx/walk.h"
#include "workload/passes.h"

sm_status sm_onnx_read(sm_config *draft, const char *path, sm_error *error)
{
    FILE *stream = fopen(path, "rbe");
    if (stream == NULL) {
        return SM_REFUSE(error, "%s: %s", path, strerror(errno));
    }
    sm_onnx_model model = {0};
    sm_status status = sm_onnx_strip(stream, &draft->onnx, &draft->onnx_bytes, error);
    (void)fclose(stream);
    if (status == SM_OK) {
        status = sm_onnx_model_open(draft->onnx, draft->onnx_bytes, &model, error);
    }
    sm_onnx_model_free(&model);
    if (status != SM_OK) {
        sm_error_prefix(error, "%s: ", path);
    }
    sm_path_stem(draft->settings.workload_name, SM_NAME_BYTES, path);
    return status;
}

static sm_status build(const sm_config *config, sm_onnx_model *model, sm_graph *flat,
                       sm_graph *graph, sm_error *error)
{
    SM_TRY(sm_onnx_model_open(config->onnx, config->onnx_bytes, model, error));
    SM_TRY(sm_onnx_infer(model, config->settings.dims, error));
    SM_TRY(sm_graph_start(flat, error));
    SM_TRY(sm_onnx_walk(model, &config->settings, flat, error));
    SM_TRY(sm_graph_fuse(flat, error));
    sm_notes_add_all(&graph->notes, &flat->notes);
    return sm_graph_find_repeats(flat, graph, error);
}

sm_status sm_onnx_graph(const sm_config *config, sm_graph *graph, sm_error *error)
{
    sm_onnx_model model = {0};
    sm_graph flat = {0};
    const sm_status status = build(config, &model, &flat, graph, error);
    sm_graph_free(&flat);
    sm_onnx_model_free(&model);
    if (status != SM_OK) {
        sm_error_prefix(error,
                        "the ONNX model %s: ", sm_quote(config->settings.workload_name).text);
    }
    return status;
}
