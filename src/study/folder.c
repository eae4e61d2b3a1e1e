#include "study/folder.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "output/output.h"
#include "study/merge.h"

#define MANIFEST "study.json"

/* Makes the names in a folder survive a power cut. Not every file system can, so it cannot fail. */
static void sync_folder(const char *path)
{
    const int folder = open(path, O_RDONLY | O_CLOEXEC);
    if (folder >= 0) {
        fsync(folder);
        close(folder);
    }
}

static sm_status make_one(const char *path, sm_error *error)
{
    struct stat status;
    const int cause = mkdir(path, 0777) == 0 ? 0 : errno;
    if (stat(path, &status) != 0) {
        sm_error_set(error, "cannot make the folder %s: %s", path, strerror(cause));
        return cause == ENOENT || cause == ENAMETOOLONG ? SM_BAD_INPUT : SM_FAILED;
    }
    char parent[PATH_MAX];
    if (cause == 0 && sm_path_join(parent, NULL, path, "..") == SM_OK) {
        sync_folder(parent);
    }
    return S_ISDIR(status.st_mode) ? SM_OK : SM_REFUSE(error, "%s is not a folder", path);
}

sm_status sm_folder_make_path(const char *path, sm_error *error)
{
    char parent[PATH_MAX];
    SM_TRY(sm_path_join(parent, error, path, "."));
    for (char *slash = strchr(parent + 1, '/'); slash != NULL; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        SM_TRY(make_one(parent, error));
        *slash = '/';
    }
    return SM_OK;
}

sm_status sm_folder_make(const sm_folder *folder, const char *name, sm_error *error)
{
    char path[PATH_MAX];
    SM_TRY(sm_path_join(path, error, folder->path, "%s", name));
    return make_one(path, error);
}

/* Here and below a refusal's message goes on from the folder's name. */
static sm_status name_folder(const sm_folder *folder, sm_status status, const char *advice,
                             sm_error *error)
{
    if (status == SM_BAD_INPUT && error != NULL) {
        const sm_error cause = *error;
        sm_error_set(error, "%s %s%s", folder->path, cause.message, advice);
    }
    return status;
}

/* An empty journal is no one's work: a run that was killed at its very start leaves one. */
static sm_status refuse_foreign_files(const sm_folder *folder, sm_error *error)
{
    static const char *const names[] = {SM_JOURNAL_FILE, "results.csv", "report.html",
                                        "figures",       "data",        "plots"};
    for (size_t i = 0; i < SM_COUNT(names); i++) {
        char path[PATH_MAX];
        struct stat status;
        SM_TRY(sm_path_join(path, error, folder->path, "%s", names[i]));
        if (lstat(path, &status) == 0 && (i > 0 || status.st_size > 0)) {
            return SM_REFUSE(error, "is not a study folder, and a study would overwrite its %s",
                             names[i]);
        }
    }
    return SM_OK;
}

/* A model's file is named after its checksum. */
static sm_status load_onnx(const sm_folder *folder, const char *name, sm_config *config,
                           sm_error *error)
{
    char path[PATH_MAX];
    struct stat status;
    SM_TRY(sm_path_join(path, error, folder->path, "%s", name));
    if (strchr(name, '/') != NULL || stat(path, &status) != 0 || !S_ISREG(status.st_mode)) {
        return SM_REFUSE(error, "lacks its workload, the file %s", sm_quote(name).text);
    }
    config->onnx = malloc((size_t)status.st_size + 1);
    FILE *file = config->onnx != NULL ? fopen(path, "re") : NULL;
    if (file == NULL) {
        return SM_FAIL(error, "cannot read %s: %s", path, strerror(errno));
    }
    config->onnx_bytes = fread(config->onnx, 1, (size_t)status.st_size, file);
    fclose(file);
    return strcmp(sm_manifest_onnx_name(config).text, name) == 0
               ? SM_OK
               : SM_REFUSE(error, "has a damaged workload, the file %s", sm_quote(name).text);
}

static void forget_study(sm_folder *folder)
{
    sm_study_free(&folder->study);
    json_decref(folder->manifest);
    folder->manifest = NULL;
}

/* Leaves the manifest NULL if there is none. */
static sm_status load_study(sm_folder *folder, sm_error *error)
{
    forget_study(folder);
    char path[PATH_MAX];
    struct stat status;
    SM_TRY(sm_path_join(path, error, folder->path, MANIFEST));
    if (stat(path, &status) != 0) {
        return SM_OK;
    }
    if (!S_ISREG(status.st_mode)) {
        return SM_REFUSE(error, "has a " MANIFEST " that is not a file");
    }
    json_error_t cause;
    folder->manifest = json_load_file(path, JSON_REJECT_DUPLICATES, &cause);
    if (folder->manifest == NULL) {
        return SM_REFUSE(error, "has a " MANIFEST " that cannot be read (line %d: %s)", cause.line,
                         cause.text);
    }
    SM_TRY(sm_manifest_read(folder->manifest, &folder->study, error));
    const json_t *count = json_object_get(folder->manifest, "point_count");
    if ((size_t)json_integer_value(count) != folder->study.point_count) {
        return SM_REFUSE(error,
                         "has a damaged " MANIFEST ": its axes give %zu points, not its "
                         "point_count",
                         folder->study.point_count);
    }
    for (size_t i = 0; i < folder->study.input_count; i++) {
        const char *name = sm_manifest_onnx(folder->manifest, i);
        SM_TRY(name != NULL ? load_onnx(folder, name, &folder->study.inputs[i].config, error)
                            : SM_OK);
    }
    return SM_OK;
}

static void count_finished(sm_folder *folder)
{
    const sm_journal *journal = &folder->journal;
    for (size_t i = 0; i < journal->row_count; i++) {
        folder->resumed += sm_journal_has_finished(journal, journal->rows[i].point);
    }
    if (journal->passed_over > 0 && folder->resumed < folder->study.point_count) {
        sm_notes_add(&folder->messages,
                     "passed over %zu line%s of %s/" SM_JOURNAL_FILE
                     ": damaged, edited or of another study",
                     journal->passed_over, journal->passed_over == 1 ? "" : "s", folder->path);
    }
}

sm_status sm_folder_read(sm_folder *folder, const char *path, sm_error *error)
{
    *folder = (sm_folder){.path = path};
    if (path[0] == '\0') {
        return SM_REFUSE(error, "the name of the study's folder is empty");
    }
    SM_TRY(name_folder(folder, load_study(folder, error), "", error));
    if (folder->manifest == NULL) {
        return SM_REFUSE(error, "%s is not a study's folder: it has no " MANIFEST, path);
    }
    SM_TRY(sm_journal_open(&folder->journal, path, false, error));
    SM_TRY(sm_journal_read(&folder->journal, &folder->study, folder->manifest, error));
    if (folder->journal.row_count == 0 && folder->journal.passed_over > 0) {
        return SM_REFUSE(error,
                         "%s/" SM_JOURNAL_FILE " has no record of the study in " MANIFEST
                         ": one of them is damaged, edited or of another study",
                         path);
    }
    count_finished(folder);
    return folder->study.search ? SM_OK : sm_journal_fill(&folder->journal, &folder->study, error);
}

static sm_status save(const sm_folder *folder, const char *name, const void *data, size_t bytes,
                      const char *ending, sm_error *error)
{
    char path[PATH_MAX];
    sm_output output;
    SM_TRY(sm_path_join(path, error, folder->path, "%s", name));
    SM_TRY(sm_output_open(&output, path, error));
    fwrite(data, 1, bytes, output.stream);
    fputs(ending, output.stream);
    sm_output_sync(&output);
    SM_TRY(sm_output_commit(&output, error));
    sync_folder(folder->path);
    return SM_OK;
}

/* The manifest comes last, so that all it names is there. */
static sm_status save_study(const sm_folder *folder, const sm_study *wanted, const json_t *manifest,
                            sm_error *error)
{
    for (size_t i = 0; i < wanted->input_count; i++) {
        const sm_config *config = &wanted->inputs[i].config;
        SM_TRY(config->onnx != NULL ? save(folder, sm_manifest_onnx_name(config).text, config->onnx,
                                           config->onnx_bytes, "", error)
                                    : SM_OK);
    }
    char *text = sm_manifest_text(manifest);
    const sm_status status = text != NULL ? save(folder, MANIFEST, text, strlen(text), "\n", error)
                                          : SM_NO_MEMORY(error);
    free(text);
    return status;
}

/* Loads the stored study, if any, and gives the manifest that the folder should have. Writes
 * nothing. */
static sm_status plan(sm_folder *folder, const sm_study *wanted, const char *command,
                      json_t **manifest, sm_error *error)
{
    json_decref(*manifest);
    *manifest = sm_manifest_create(wanted, command);
    if (*manifest == NULL) {
        return SM_NO_MEMORY(error);
    }
    sm_status status = load_study(folder, error);
    if (status == SM_OK && folder->manifest == NULL) {
        status = refuse_foreign_files(folder, error);
    } else if (status == SM_OK) {
        status = sm_merge((sm_described_study){&folder->study, folder->manifest},
                          (sm_described_study){wanted, *manifest}, &folder->messages, error);
    }
    if (status == SM_OK) { /* what could not be read back must not be stored */
        sm_study trial;
        status = sm_manifest_read(*manifest, &trial, error);
        sm_study_free(&trial);
    }
    return name_folder(folder, status, "; choose another folder", error);
}

static sm_status take_up(sm_folder *folder, const sm_study *wanted, const char *command,
                         json_t **manifest, sm_error *error)
{
    /* Checked before the lock, whose file a refused folder must not get, and again under it. */
    sm_journal *journal = &folder->journal;
    SM_TRY(sm_folder_make_path(folder->path, error));
    SM_TRY(plan(folder, wanted, command, manifest, error));
    SM_TRY(sm_journal_open(journal, folder->path, true, error));
    SM_TRY(plan(folder, wanted, command, manifest, error));
    size_t superseded = 0;
    if (folder->manifest == NULL || sm_merge_changes(folder->manifest, *manifest)) {
        /* Records of format 1 go by the numbers of their points, which are about to change. */
        if (sm_manifest_format(folder->manifest) == 1) {
            SM_TRY(sm_journal_read(journal, &folder->study, folder->manifest, error));
            SM_TRY(sm_journal_seal(journal, &folder->study, error));
            for (size_t i = 0; i < journal->row_count; i++) {
                superseded += !journal->rows[i].sealed;
            }
        }
        SM_TRY(save_study(folder, wanted, *manifest, error));
        SM_TRY(name_folder(folder, load_study(folder, error), "", error));
    }
    SM_TRY(sm_journal_read(journal, &folder->study, folder->manifest, error));
    journal->passed_over -= superseded;
    count_finished(folder);
    return SM_OK;
}

static sm_status open_unkept(sm_folder *folder, const sm_study *wanted, const char *command,
                             sm_error *error)
{
    folder->manifest = sm_manifest_create(wanted, command);
    if (folder->manifest == NULL) {
        return SM_NO_MEMORY(error);
    }
    SM_TRY(sm_manifest_read(folder->manifest, &folder->study, error));
    for (size_t i = 0; i < wanted->input_count; i++) {
        const sm_config *given = &wanted->inputs[i].config;
        sm_config *config = &folder->study.inputs[i].config;
        if (given->onnx != NULL) {
            config->onnx = malloc(given->onnx_bytes + 1);
            if (config->onnx == NULL) {
                return SM_NO_MEMORY(error);
            }
            memcpy(config->onnx, given->onnx, given->onnx_bytes);
            config->onnx_bytes = given->onnx_bytes;
        }
    }
    return sm_journal_open(&folder->journal, NULL, true, error);
}

sm_status sm_folder_open(sm_folder *folder, const char *path, const sm_study *wanted,
                         const char *command, sm_error *error)
{
    *folder = (sm_folder){.path = path};
    if (path == NULL) {
        return open_unkept(folder, wanted, command, error);
    }
    if (path[0] == '\0') {
        return SM_REFUSE(error, "the name of the study's folder is empty");
    }
    json_t *manifest = NULL;
    const sm_status status = take_up(folder, wanted, command, &manifest, error);
    json_decref(manifest);
    return status;
}

void sm_folder_close(sm_folder *folder)
{
    sm_journal_close(&folder->journal);
    forget_study(folder);
    sm_notes_free(&folder->messages);
    *folder = (sm_folder){0};
}
