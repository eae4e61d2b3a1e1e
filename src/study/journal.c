#include "study/journal.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "output/output.h"

enum {
    SYNC_SECONDS = 5
};

/* The lock is the kernel's, so it ends with its process and is never stale. */
static sm_status lock(const sm_journal *journal, const char *path, sm_error *error)
{
    struct flock whole = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
    if (fcntl(fileno(journal->file), F_SETLK, &whole) == 0) {
        return SM_OK;
    }
    if (errno == EACCES || errno == EAGAIN) {
        return SM_REFUSE(error,
                         "another run is writing to %s; wait for it, or choose another folder",
                         journal->folder);
    }
    return SM_FAIL(error, "cannot lock %s: %s", path, strerror(errno));
}

sm_status sm_journal_open(sm_journal *journal, const char *folder, bool writing, sm_error *error)
{
    *journal = (sm_journal){.folder = folder != NULL ? folder : "", .synced = time(NULL)};
    if (folder == NULL) {
        journal->file = tmpfile();
        return journal->file != NULL
                   ? SM_OK
                   : SM_FAIL(error, "cannot make a temporary file: %s", strerror(errno));
    }
    char path[PATH_MAX];
    SM_TRY(sm_path_join(path, error, folder, SM_JOURNAL_FILE));
    struct stat status;
    const bool is_there = stat(path, &status) == 0;
    if (is_there ? !S_ISREG(status.st_mode) : !writing) {
        return SM_REFUSE(error, "%s is not a file", path);
    }
    const int file = open(path, (writing ? O_RDWR | O_CREAT : O_RDONLY) | O_CLOEXEC, 0666);
    if (file < 0) {
        return SM_FAIL(error, "cannot %s %s: %s", writing ? "write" : "read", path,
                       strerror(errno));
    }
    journal->file = fdopen(file, "r");
    if (journal->file == NULL) {
        close(file);
        return SM_NO_MEMORY(error);
    }
    return writing ? lock(journal, path, error) : SM_OK;
}

static void forget_rows(sm_journal *journal)
{
    while (journal->row_count > 0) {
        sm_row_free(&journal->rows[--journal->row_count]);
    }
    journal->sorted_count = 0;
}

void sm_journal_close(sm_journal *journal)
{
    forget_rows(journal);
    free(journal->rows);
    if (journal->file != NULL) {
        fclose(journal->file);
    }
    *journal = (sm_journal){0};
}

static sm_status keep_row(sm_journal *journal, sm_row *row, sm_error *error)
{
    if (journal->row_count == journal->row_room) {
        sm_row *rows = realloc(journal->rows, (2 * journal->row_room + 64) * sizeof *rows);
        if (rows == NULL) {
            sm_row_free(row);
            return SM_NO_MEMORY(error);
        }
        journal->rows = rows;
        journal->row_room = 2 * journal->row_room + 64;
    }
    journal->rows[journal->row_count++] = *row;
    return SM_OK;
}

static bool is_finished(const sm_row *row)
{
    return row != NULL && (row->status == SM_POINT_OK || row->status == SM_POINT_REFUSED);
}

static int compare_points(const void *a, const void *b)
{
    const size_t left = ((const sm_row *)a)->point;
    const size_t right = ((const sm_row *)b)->point;
    return (left > right) - (left < right);
}

/* Of one point's rows: the earliest finished one first, or else the latest failure. */
static int compare_rows(const void *a, const void *b)
{
    const sm_row *left = a;
    const sm_row *right = b;
    if (left->point != right->point) {
        return compare_points(a, b);
    }
    if (is_finished(left) != is_finished(right)) {
        return is_finished(left) ? -1 : 1;
    }
    return (left->offset < right->offset) == is_finished(left) ? -1 : 1;
}

static void sort_rows(sm_journal *journal)
{
    sm_row *rows = journal->rows;
    if (journal->row_count > journal->sorted_count) {
        qsort(rows, journal->row_count, sizeof *rows, compare_rows);
    }
    size_t kept = 0;
    for (size_t i = 0; i < journal->row_count; i++) {
        if (kept > 0 && rows[kept - 1].point == rows[i].point) {
            sm_row_free(&rows[i]);
        } else {
            rows[kept++] = rows[i];
        }
    }
    journal->row_count = journal->sorted_count = kept;
}

/* A last line with no end is what a kill in the middle of a write leaves; the next record takes its
 * place. */
sm_status sm_journal_read(sm_journal *journal, const sm_study *study, const json_t *manifest,
                          sm_error *error)
{
    forget_rows(journal);
    rewind(journal->file);
    journal->bytes = 0;
    journal->passed_over = 0;
    char *line = NULL;
    size_t capacity = 0;
    sm_status status = SM_OK;
    for (ssize_t bytes = 0;
         status == SM_OK && (bytes = getline(&line, &capacity, journal->file)) > 0 &&
         line[bytes - 1] == '\n';
         journal->bytes += bytes) {
        sm_row row;
        status = sm_record_read(study, manifest, line, (size_t)bytes, &row, error);
        row.offset = journal->bytes;
        if (status == SM_OK) {
            status = keep_row(journal, &row, error);
        } else if (status == SM_BAD_INPUT) {
            journal->passed_over++;
            status = SM_OK;
        }
    }
    free(line);
    SM_TRY(status);
    if (!feof(journal->file)) {
        return SM_FAIL(error, "cannot read %s/" SM_JOURNAL_FILE ": %s", journal->folder,
                       strerror(errno));
    }
    sort_rows(journal);
    return SM_OK;
}

static sm_status write_failure(const sm_journal *journal, sm_error *error)
{
    return SM_FAIL(error,
                   "cannot write %s/" SM_JOURNAL_FILE ": %s; finished points are kept, and the "
                   "same command resumes",
                   journal->folder, strerror(errno));
}

static sm_status sync_file(sm_journal *journal, sm_error *error)
{
    journal->synced = time(NULL);
    return journal->folder[0] == '\0' || fsync(fileno(journal->file)) == 0 || errno == EINVAL
               ? SM_OK
               : write_failure(journal, error);
}

static sm_status append(sm_journal *journal, const char *line, size_t bytes, sm_error *error)
{
    const int file = fileno(journal->file);
    if (lseek(file, 0, SEEK_END) > journal->bytes && ftruncate(file, journal->bytes) != 0) {
        return write_failure(journal, error);
    }
    for (size_t done = 0; done < bytes;) {
        const ssize_t written =
            pwrite(file, line + done, bytes - done, journal->bytes + (int64_t)done);
        if (written < 0 && errno != EINTR) {
            return write_failure(journal, error);
        }
        done += (size_t)sm_max(written, 0);
    }
    journal->bytes += (int64_t)bytes;
    return time(NULL) - journal->synced >= SYNC_SECONDS ? sync_file(journal, error) : SM_OK;
}

sm_status sm_journal_add(sm_journal *journal, const char *line, sm_row *row, sm_error *error)
{
    row->offset = journal->bytes;
    const sm_status status = append(journal, line, row->bytes, error);
    if (status != SM_OK) {
        sm_row_free(row);
        return status;
    }
    return keep_row(journal, row, error);
}

sm_status sm_journal_settle(sm_journal *journal, sm_error *error)
{
    const bool added = journal->row_count > journal->sorted_count;
    sort_rows(journal);
    return added ? sync_file(journal, error) : SM_OK;
}

/* A row's record, for the caller to free; NULL if it cannot be read. */
static char *line_of(const sm_journal *journal, const sm_row *row)
{
    char *line = malloc(row->bytes);
    if (line != NULL &&
        pread(fileno(journal->file), line, row->bytes, row->offset) != (ssize_t)row->bytes) {
        free(line);
        return NULL;
    }
    return line;
}

static sm_status read_failure(const sm_journal *journal, size_t point, sm_error *error)
{
    return SM_FAIL(error, "cannot read point %zu from %s/" SM_JOURNAL_FILE, point, journal->folder);
}

sm_status sm_journal_seal(sm_journal *journal, const sm_study *study, sm_error *error)
{
    for (size_t i = 0; i < journal->row_count; i++) {
        const sm_row *row = &journal->rows[i];
        if (!row->sealed) {
            char *old = line_of(journal, row);
            char *line = old != NULL ? sm_record_seal(study, row, old) : NULL;
            const sm_status status = line != NULL ? append(journal, line, strlen(line), error)
                                                  : read_failure(journal, row->point, error);
            free(old);
            free(line);
            SM_TRY(status);
        }
    }
    return sync_file(journal, error);
}

sm_status sm_journal_fill(sm_journal *journal, const sm_study *study, sm_error *error)
{
    for (size_t point = 0; point < study->point_count; point++) {
        if (sm_journal_row(journal, point) == NULL) {
            sm_row row;
            SM_TRY(sm_row_pending(study, point, &row, error));
            SM_TRY(keep_row(journal, &row, error));
        }
    }
    sort_rows(journal);
    return SM_OK;
}

const sm_row *sm_journal_row(const sm_journal *journal, size_t point)
{
    if (point < journal->sorted_count && journal->rows[point].point == point) {
        return &journal->rows[point];
    }
    const sm_row wanted = {.point = point};
    return journal->sorted_count == 0 ? NULL
                                      : bsearch(&wanted, journal->rows, journal->sorted_count,
                                                sizeof wanted, compare_points);
}

bool sm_journal_has_finished(const sm_journal *journal, size_t point)
{
    return is_finished(sm_journal_row(journal, point));
}

sm_status sm_journal_details(const sm_journal *journal, size_t point, sm_details *details,
                             sm_error *error)
{
    *details = (sm_details){0};
    const sm_row *row = sm_journal_row(journal, point);
    char *line = row != NULL ? line_of(journal, row) : NULL;
    const sm_status status = line != NULL ? sm_details_read(line, row->bytes, details, error)
                                          : read_failure(journal, point, error);
    free(line);
    return status;
}
