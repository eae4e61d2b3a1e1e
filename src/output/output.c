#include "output/output.h"

#include <errno.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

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

sm_status sm_output_open(sm_output *output, const char *path, sm_error *error)
{
    struct stat status;
    const bool direct = stat(path, &status) == 0 && !S_ISREG(status.st_mode);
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
    output->stream = path[0] == '\0' ? NULL : fopen(direct ? path : output->partial, "we");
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
