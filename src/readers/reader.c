#include "readers/reader.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/path.h"
#include "base/text.h"
#include "config/token.h"
#include "readers/formats.h"
#include "readers/onnx/onnx.h"
#include "workload/graph_build.h"
#include "workload/transformer.h"

#define MAX_FILE_BYTES (16 * SM_MIB)

/* What people get in place of a model's file when a download or a checkout goes wrong. */
static sm_status refuse_stand_in(const char *path, const char *text, sm_error *error)
{
    text += strspn(text, " \t\n");
    const size_t line_bytes = strcspn(text, "\n");
    const bool one_line = text[line_bytes + strspn(text + line_bytes, "\n")] == '\0';
    if (sm_word_starts(text, "version https://git-lfs")) {
        return SM_REFUSE(error, "%s: is a Git LFS pointer, not the file itself; run git lfs pull",
                         path);
    }
    if (sm_word_starts(text, "<!DOCTYPE html") || sm_word_starts(text, "<html")) {
        return SM_REFUSE(error, "%s: is a web page; download the raw file instead", path);
    }
    if (one_line && sm_word_starts(text, "../")) {
        return SM_REFUSE(
            error, "%s: is a symbolic link that was saved as text; use the file that it names",
            path);
    }
    return SM_OK;
}

sm_status sm_workload_parse(sm_config *config, const char *path, char *text, sm_error *error)
{
    SM_TRY(refuse_stand_in(path, text, error));
    const sm_syntax syntax = sm_syntax_of(path, text);
    if (syntax == SM_SYNTAX_LIBCONFIG) {
        return sm_config_parse(config, SM_FILE_WORKLOAD, path, text, error);
    }
    sm_config draft = *config;
    sm_config_clear_workload(&draft);
    const sm_status status = syntax == SM_SYNTAX_JSON
                                 ? sm_huggingface_read(&draft, path, text, error)
                                 : sm_scalesim_read(&draft, path, text, error);
    return sm_config_end_draft(config, &draft, status);
}

/* A model starts with the field for its version, which no text does. Under the name of one, all
 * else is one too, but for the texts that stand in for a file that was not downloaded. */
static bool is_onnx(const char *path)
{
    const bool named = sm_path_has_extension(path, "onnx");
    struct stat status;
    if (stat(path, &status) != 0) {
        return false;
    }
    if (!S_ISREG(status.st_mode)) {
        return named && S_ISFIFO(status.st_mode);
    }
    char start[64] = "";
    FILE *stream = fopen(path, "rbe");
    if (stream != NULL) {
        (void)!fread(start, 1, sizeof start - 1, stream);
        (void)fclose(stream);
    }
    return start[0] == '\x08' ||
           (named && status.st_size > 0 && refuse_stand_in(path, start, NULL) == SM_OK);
}

sm_status sm_workload_read(sm_config *config, const char *path, sm_error *error)
{
    if (is_onnx(path)) {
        sm_config draft = *config;
        sm_config_clear_workload(&draft);
        return sm_config_end_draft(config, &draft, sm_onnx_read(&draft, path, error));
    }
    char *text = NULL;
    SM_TRY(sm_text_read(path, MAX_FILE_BYTES, &text, error));
    const sm_status status = sm_workload_parse(config, path, text, error);
    free(text);
    return status;
}

sm_status sm_workload_graph(const sm_config *config, sm_graph *graph, sm_error *error)
{
    SM_TRY(sm_graph_start(graph, error));
    if (config->onnx == NULL && config->settings.dims[0] != '\0') {
        return SM_REFUSE(error,
                         "workload.dims is %s, but only an ONNX file has symbolic dimensions",
                         sm_quote(config->settings.dims).text);
    }
    if (sm_config_is_transformer(config)) {
        SM_TRY(sm_graph_transformer(graph, &config->settings, error));
    } else if (config->onnx != NULL) {
        SM_TRY(sm_onnx_graph(config, graph, error));
    } else {
        sm_graph_listed(graph, config->operators, config->operator_count);
    }
    return sm_graph_finish(graph, error);
}
