#include "study/folder.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "output/output.h"
#include "study/manifest.h"

#define MANIFEST "study.json"
#define JOURNAL "points.jsonl"

enum {
    SYNC_SECONDS = 5
};

static sm_status make_one(const char *path, sm_error *error)
{
    struct stat status;
    const int cause = mkdir(path, 0777) == 0 ? 0 : errno;
    if (stat(path, &status) != 0) {
        sm_error_set(error, "cannot make the folder %s: %s", path, strerror(cause));
        return cause == ENOENT || cause == ENAMETOOLONG ? SM_BAD_INPUT : SM_FAILED;
    }
    return S_ISDIR(status.st_mode) ? SM_OK : SM_REFUSE(error, "%s is not a folder", path);
}

static sm_status make_with_parents(const char *path, sm_error *error)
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

/* An empty journal is no one's work: a run that was killed at its very start leaves one. */
static sm_status refuse_foreign_files(const sm_folder *folder, sm_error *error)
{
    static const char *const names[] = {JOURNAL,   "results.csv", "report.html",
                                        "figures", "data",        "plots"};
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

static sm_status check_contents(const sm_folder *folder, bool *is_new, sm_error *error)
{
    char path[PATH_MAX];
    SM_TRY(sm_path_join(path, error, folder->path, MANIFEST));
    struct stat manifest;
    *is_new = stat(path, &manifest) != 0;
    sm_status status = SM_OK;
    if (*is_new) {
        status = refuse_foreign_files(folder, error);
    } else if (S_ISREG(manifest.st_mode)) {
        status = sm_manifest_check(folder->study, path, error);
    } else {
        status = SM_REFUSE(error, "has a " MANIFEST " that is not a file");
    }
    if (status == SM_BAD_INPUT && error != NULL) {
        const sm_error cause = *error;
        sm_error_set(error, "%s %s; choose another folder", folder->path, cause.message);
    }
    return status;
}

/* The lock is the kernel's, so it ends with its process and is never stale. */
static sm_status lock_journal(sm_folder *folder, sm_error *error)
{
    char path[PATH_MAX];
    SM_TRY(sm_path_join(path, error, folder->path, JOURNAL));
    const int file = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    if (file < 0) {
        return SM_FAIL(error, "cannot write %s: %s", path, strerror(errno));
    }
    folder->journal = fdopen(file, "r");
    if (folder->journal == NULL) {
        close(file);
        return SM_NO_MEMORY(error);
    }
    struct stat status;
    if (fstat(file, &status) != 0 || !S_ISREG(status.st_mode)) {
        return SM_REFUSE(error, "%s is not a file", path);
    }
    struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
    if (fcntl(file, F_SETLK, &lock) == 0) {
        return SM_OK;
    }
    if (errno == EACCES || errno == EAGAIN) {
        return SM_REFUSE(error,
                         "another run is writing to %s; wait for it, or choose another folder",
                         folder->path);
    }
    return SM_FAIL(error, "cannot lock %s: %s", path, strerror(errno));
}

static sm_status write_manifest(const sm_folder *folder, const char *command, sm_error *error)
{
    char path[PATH_MAX];
    sm_output output;
    SM_TRY(sm_path_join(path, error, folder->path, MANIFEST));
    SM_TRY(sm_output_open(&output, path, error));
    char *text = sm_manifest_text(folder->study, command);
    if (text == NULL) {
        sm_output_abandon(&output);
        return SM_NO_MEMORY(error);
    }
    fputs(text, output.stream);
    free(text);
    sm_output_sync(&output);
    return sm_output_commit(&output, error);
}

static sm_status journal_failure(const sm_folder *folder, int cause, sm_error *error)
{
    return SM_FAIL(error,
                   "cannot write %s/" JOURNAL ": %s; finished points are kept, and the same "
                   "command resumes",
                   folder->path, strerror(cause));
}

/* A damaged record is passed over, so its point runs again. */
static sm_status take_up(sm_folder *folder, const char *line, size_t bytes, sm_error *error)
{
    size_t point = 0;
    sm_row row;
    const sm_status status = sm_record_read(folder->study, line, bytes, &point, &row, error);
    row.offset = folder->journal_bytes;
    folder->journal_bytes += (int64_t)bytes;
    if (status != SM_OK) {
        return status == SM_BAD_INPUT ? SM_OK : status;
    }
    if (row.status == SM_POINT_FAILED || folder->rows[point].status != SM_POINT_PENDING) {
        sm_row_free(&row);
    } else {
        folder->rows[point] = row;
        folder->resumed++;
    }
    return SM_OK;
}

static sm_status read_journal(sm_folder *folder, sm_error *error)
{
    char *line = NULL;
    size_t capacity = 0;
    sm_status status = SM_OK;
    ssize_t bytes = 0;
    while (status == SM_OK && (bytes = getline(&line, &capacity, folder->journal)) > 0 &&
           line[bytes - 1] == '\n') {
        status = take_up(folder, line, (size_t)bytes, error);
    }
    free(line);
    SM_TRY(status);
    if (!feof(folder->journal)) {
        return SM_FAIL(error, "cannot read %s/" JOURNAL ": %s", folder->path, strerror(errno));
    }
    /* A last line with no end is what a kill in the middle of a write leaves. */
    if (bytes > 0 && ftruncate(fileno(folder->journal), folder->journal_bytes) != 0) {
        return journal_failure(folder, errno, error);
    }
    return SM_OK;
}

sm_status sm_folder_open(sm_folder *folder, const char *path, const sm_study *study,
                         const char *command, sm_error *error)
{
    *folder = (sm_folder){.study = study, .path = path, .synced = time(NULL)};
    if (path[0] == '\0') {
        return SM_REFUSE(error, "the name of the study's folder is empty");
    }
    folder->rows = calloc(study->point_count, sizeof *folder->rows);
    if (folder->rows == NULL) {
        return SM_NO_MEMORY(error);
    }
    /* Checked before the lock, whose file a refused folder must not get, and again under it. */
    bool is_new = false;
    SM_TRY(make_with_parents(path, error));
    SM_TRY(check_contents(folder, &is_new, error));
    SM_TRY(lock_journal(folder, error));
    SM_TRY(check_contents(folder, &is_new, error));
    return is_new ? write_manifest(folder, command, error) : read_journal(folder, error);
}

void sm_folder_close(sm_folder *folder)
{
    for (size_t i = 0; folder->rows != NULL && i < folder->study->point_count; i++) {
        sm_row_free(&folder->rows[i]);
    }
    free(folder->rows);
    if (folder->journal != NULL) {
        fclose(folder->journal);
    }
    *folder = (sm_folder){0};
}

sm_status sm_folder_sync(sm_folder *folder, sm_error *error)
{
    folder->synced = time(NULL);
    if (fdatasync(fileno(folder->journal)) != 0 && errno != EINVAL) {
        return journal_failure(folder, errno, error);
    }
    return SM_OK;
}

sm_status sm_folder_add(sm_folder *folder, size_t point, const char *line, sm_row *row,
                        sm_error *error)
{
    row->offset = folder->journal_bytes;
    for (size_t done = 0; done < row->bytes;) {
        const ssize_t written = pwrite(fileno(folder->journal), line + done, row->bytes - done,
                                       row->offset + (int64_t)done);
        if (written < 0 && errno != EINTR) {
            const int cause = errno;
            sm_row_free(row);
            return journal_failure(folder, cause, error);
        }
        done += (size_t)sm_max(written, 0);
    }
    folder->journal_bytes += (int64_t)row->bytes;
    sm_row_free(&folder->rows[point]);
    folder->rows[point] = *row;
    return time(NULL) - folder->synced >= SYNC_SECONDS ? sm_folder_sync(folder, error) : SM_OK;
}

sm_status sm_folder_details(const sm_folder *folder, size_t point, sm_details *details,
                            sm_error *error)
{
    const sm_row *row = &folder->rows[point];
    char *line = malloc(row->bytes);
    if (line == NULL) {
        return SM_NO_MEMORY(error);
    }
    sm_status status = SM_OK;
    if (pread(fileno(folder->journal), line, row->bytes, row->offset) == (ssize_t)row->bytes) {
        status = sm_record_details(line, row->bytes, details, error);
    } else {
        status = SM_FAIL(error, "cannot read point %zu from %s/" JOURNAL, point, folder->path);
    }
    free(line);
    return status;
}
