#include "study/sweep.h"

#include <stdlib.h>
#include <string.h>

#include "study/search.h"

sm_status sm_sweep_compare(const sm_study *wanted, const sm_ranks *ranks, sm_error *error)
{
    if (ranks->count == 1) {
        return SM_OK;
    }
    json_t *manifest = sm_manifest_create(wanted, "");
    char *text = manifest != NULL ? json_dumps(manifest, JSON_COMPACT) : NULL;
    const uint64_t digest = text != NULL ? sm_digest(SM_DIGEST_START, text, strlen(text)) : 0;
    const sm_status status = text != NULL ? SM_OK : SM_NO_MEMORY(error);
    free(text);
    json_decref(manifest);
    SM_TRY(sm_ranks_agree(ranks, status, error));
    return sm_ranks_compare(ranks, digest, error);
}

/* Collective. The other ranks get a copy of rank 0's bytes, from malloc, or NULL if it has none. */
static sm_status share_bytes(const sm_ranks *ranks, unsigned char **data, size_t *bytes,
                             sm_error *error)
{
    sm_ranks_broadcast(ranks, bytes, sizeof *bytes);
    if (*bytes == 0) {
        return SM_OK;
    }
    if (ranks->index != 0) {
        *data = malloc(*bytes);
    }
    SM_TRY(sm_ranks_agree(ranks, *data != NULL ? SM_OK : SM_NO_MEMORY(error), error));
    sm_ranks_broadcast(ranks, *data, *bytes);
    return SM_OK;
}

/* Collective. What runs is the stored study, which only rank 0 can see. */
static sm_status share_study(sm_folder *folder, const sm_ranks *ranks, sm_error *error)
{
    unsigned char *text =
        ranks->index == 0 ? (unsigned char *)json_dumps(folder->manifest, JSON_COMPACT) : NULL;
    size_t bytes = text != NULL ? strlen((char *)text) : 0;
    sm_status status = share_bytes(ranks, &text, &bytes, error);
    if (status == SM_OK && ranks->index != 0) {
        folder->manifest = json_loadb((char *)text, bytes, 0, NULL);
        status = folder->manifest != NULL
                     ? sm_manifest_read(folder->manifest, &folder->study, error)
                     : SM_NO_MEMORY(error);
    }
    free(text);
    SM_TRY(sm_ranks_agree(ranks, status, error));
    for (size_t i = 0; i < folder->study.input_count; i++) {
        sm_config *config = &folder->study.inputs[i].config;
        SM_TRY(share_bytes(ranks, &config->onnx, &config->onnx_bytes, error));
    }
    return SM_OK;
}

sm_status sm_sweep_run(sm_folder *folder, const sm_runner_options *options, sm_error *error)
{
    const sm_ranks alone = {.count = 1};
    sm_runner_options used = *options;
    used.ranks = options->ranks != NULL ? options->ranks : &alone;
    /* Otherwise points would be stored as refused, for good, for what is no fault of theirs. */
    SM_TRY(sm_ranks_agree(used.ranks, sm_conflicts_check_kernel(error), error));
    if (used.ranks->count > 1) {
        SM_TRY(share_study(folder, used.ranks, error));
    }
    sm_status status = SM_OK;
    if (used.ranks->index == 0) {
        status = folder->study.search
                     ? sm_search_run(folder, &used, error)
                     : sm_runner_run(folder, NULL, folder->study.point_count, &used, error);
    }
    sm_runner_help(folder, &used);
    return sm_ranks_agree(used.ranks, status, error);
}

sm_status sm_sweep_store(sm_folder *folder, const sm_result *result, sm_error *error)
{
    if (sm_journal_has_finished(&folder->journal, 0)) {
        return SM_OK;
    }
    char *line = sm_record_of_result(&folder->study, 0, result);
    if (line == NULL) {
        return SM_NO_MEMORY(error);
    }
    sm_row row;
    sm_status status =
        sm_record_read(&folder->study, folder->manifest, line, strlen(line), &row, error);
    if (status == SM_OK) {
        status = sm_journal_add(&folder->journal, line, &row, error);
    }
    free(line);
    return status == SM_OK ? sm_journal_settle(&folder->journal, error) : status;
}
