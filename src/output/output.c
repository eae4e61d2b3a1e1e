#include "output/output.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/number.h"
#include "base/words.h"

sm_status sm_path_join(char path[PATH_MAX], sm_error *error, const char *folder, const char *format,
                       ...)
{
    char name[NAME_MAX + 1];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(name, sizeof name, format, arguments);
    va_end(arguments);
    const size_t length = strlen(folder);
    const char *slash = length > 0 && folder[length - 1] == '/' ? "" : "/";
    if (snprintf(path, PATH_MAX, "%s%s%s", folder, slash, name) >= PATH_MAX) {
        return SM_REFUSE(error, "the path %.200s... is too long", folder);
    }
    return SM_OK;
}

/* The descriptor that a path such as /dev/stdout stands for, or that has the same file open as
 * standard output or error; otherwise -1. */
static int open_descriptor(const char *path)
{
    const char *number = sm_word_starts(path, "/dev/fd/") || sm_word_starts(path, "/proc/self/fd/")
                             ? strrchr(path, '/') + 1
                             : "";
    int64_t named = 0;
    if (sm_parse_int(number, &named) && named >= 0 && named <= INT_MAX) {
        return (int)named;
    }
    struct stat file;
    struct stat stream;
    for (int descriptor = STDOUT_FILENO; descriptor <= STDERR_FILENO && stat(path, &file) == 0;
         descriptor++) {
        if (fstat(descriptor, &stream) == 0 && stream.st_dev == file.st_dev &&
            stream.st_ino == file.st_ino) {
            return descriptor;
        }
    }
    return -1;
}

/* Writes on from where the descriptor stands, so that nothing there is lost. */
static FILE *share_descriptor(int descriptor)
{
    const int copy = fcntl(descriptor, F_DUPFD_CLOEXEC, 0);
    FILE *stream = copy >= 0 ? fdopen(copy, "w") : NULL;
    if (stream == NULL && copy >= 0) {
        close(copy);
    }
    return stream;
}

sm_status sm_output_open(sm_output *output, const char *path, sm_error *error)
{
    struct stat status;
    const int descriptor = open_descriptor(path);
    const bool direct = descriptor >= 0 || (stat(path, &status) == 0 && !S_ISREG(status.st_mode));
    /* The file that a symbolic link names is replaced, not the link. */
    const bool linked = !direct && lstat(path, &status) == 0 && S_ISLNK(status.st_mode) &&
                        realpath(path, output->path) != NULL;
    output->stream = NULL;
    output->sync_errno = 0;
    output->partial[0] = '\0';
    if ((!linked && snprintf(output->path, PATH_MAX, "%s", path) >= PATH_MAX) ||
        (!direct &&
         snprintf(output->partial, PATH_MAX, "%s" SM_PARTIAL_SUFFIX, output->path) >= PATH_MAX)) {
        return SM_REFUSE(error, "the path %.200s... is too long", path);
    }
    errno = ENOENT;
    output->stream = descriptor >= 0   ? share_descriptor(descriptor)
                     : path[0] == '\0' ? NULL
                                       : fopen(direct ? path : output->partial, "we");
    if (output->stream == NULL) {
        const int cause = errno;
        sm_error_set(error, "cannot write %s: %s", path, strerror(cause));
        return cause == ENOENT || cause == ENOTDIR || cause == EISDIR || cause == ENAMETOOLONG
                   ? SM_BAD_INPUT
                   : SM_FAILED;
    }
    return SM_OK;
}

void sm_output_sync(sm_output *output)
{
    if (fflush(output->stream) != 0 || (fsync(fileno(output->stream)) != 0 && errno != EINVAL)) {
        output->sync_errno = errno;
    }
}

sm_status sm_output_commit(sm_output *output, sm_error *error)
{
    const bool direct = output->partial[0] == '\0';
    int cause = output->sync_errno;
    if (fflush(output->stream) != 0 || ferror(output->stream)) {
        cause = errno != 0 ? errno : EIO;
    }
    if (fclose(output->stream) != 0 && cause == 0) {
        cause = errno;
    }
    output->stream = NULL;
    if (cause == 0 && !direct && rename(output->partial, output->path) != 0) {
        cause = errno;
    }
    if (cause != 0) {
        sm_output_abandon(output);
        return SM_FAIL(error, "cannot write %s: %s", output->path, strerror(cause));
    }
    return SM_OK;
}

void sm_output_abandon(sm_output *output)
{
    if (output->stream != NULL) {
        fclose(output->stream);
        output->stream = NULL;
    }
    if (output->partial[0] != '\0') {
        unlink(output->partial);
    }
}
