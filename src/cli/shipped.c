#include "cli/shipped.h"

#include <dirent.h>
#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

#include "base/path.h"
#include "cli/link/layout.h"
#include "cli/suggest.h"

static const struct {
    const char *folder, *noun;
} kinds[] = {
    [SM_SHIPPED_TOPOLOGIES] = {"topologies", "topology"},
    [SM_SHIPPED_WORKLOADS] = {"workloads", "workload"},
    [SM_SHIPPED_PLOTS] = {"plots", "plot"},
};

static bool join(sm_path *path, const char *folder, const char *name)
{
    const int length = snprintf(path->text, sizeof path->text, "%s/%s", folder, name);
    return length >= 0 && (size_t)length < sizeof path->text;
}

static bool is_folder(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

/* Failing that, the folder that the program was built to be installed in. */
static sm_path program_folder(void)
{
    sm_path folder = {SM_INSTALL_BINDIR};
    char *program = sm_path_of_program();
    const char *slash = program != NULL ? strrchr(program, '/') : NULL;
    if (slash != NULL) {
        (void)snprintf(folder.text, sizeof folder.text, "%.*s", (int)(slash - program), program);
    }
    free(program);
    return folder;
}

/* The build writes the source tree's path to a file beside the program. An installed program has
 * no such file, and so never reads from the source tree. */
static bool read_source_root(const sm_path *program, sm_path *root)
{
    sm_path marker;
    FILE *file = join(&marker, program->text, SM_SOURCE_ROOT_FILE) ? fopen(marker.text, "r") : NULL;
    if (file == NULL) {
        return false;
    }
    const bool found = fgets(root->text, sizeof root->text, file) != NULL;
    (void)fclose(file);
    if (found) {
        root->text[strcspn(root->text, "\n")] = '\0';
    }
    return found;
}

static bool locate(sm_shipped_kind kind, sm_path *folder)
{
    const sm_path program = program_folder();
    sm_path root;
    if (!read_source_root(&program, &root) &&
        !join(&root, SM_DATA_FROM_BINDIR[0] == '/' ? "" : program.text, SM_DATA_FROM_BINDIR)) {
        return false;
    }
    return join(folder, root.text, kinds[kind].folder);
}

sm_status sm_shipped_folder(sm_shipped_kind kind, sm_path *folder, sm_error *error)
{
    if (!locate(kind, folder)) {
        return SM_FAIL(error, "the path of the shipped %s is too long", kinds[kind].folder);
    }
    char *real = realpath(folder->text, NULL);
    if (real == NULL) {
        return SM_FAIL(error, "cannot find the shipped %s in %s: %s", kinds[kind].folder,
                       folder->text, strerror(errno));
    }
    (void)snprintf(folder->text, sizeof folder->text, "%s", real);
    free(real);
    return SM_OK;
}

static int is_input_file(const struct dirent *entry)
{
    const char *extension = strrchr(entry->d_name, '.');
    return entry->d_name[0] != '.' && extension != NULL &&
           (strcmp(extension, ".cfg") == 0 || strcmp(extension, ".json") == 0 ||
            strcmp(extension, ".csv") == 0);
}

static int by_name(const void *a, const void *b)
{
    return strcmp(((const sm_shipped_file *)a)->name, ((const sm_shipped_file *)b)->name);
}

static bool add_file(sm_shipped_list *list, const char *folder, const char *file_name)
{
    sm_shipped_file *file = &list->files[list->count++];
    sm_path path;
    file->name = strndup(file_name, (size_t)(strrchr(file_name, '.') - file_name));
    file->path = join(&path, folder, file_name) ? strdup(path.text) : NULL;
    return file->name != NULL && file->path != NULL;
}

sm_status sm_shipped_list_read(sm_shipped_kind kind, sm_shipped_list *list, sm_error *error)
{
    *list = (sm_shipped_list){0};
    sm_path folder;
    SM_TRY(sm_shipped_folder(kind, &folder, error));
    struct dirent **entries = NULL;
    const int count = scandir(folder.text, &entries, is_input_file, NULL);
    if (count < 0) {
        return SM_FAIL(error, "cannot read %s: %s", folder.text, strerror(errno));
    }
    list->files = calloc((size_t)count + 1, sizeof *list->files);
    bool had_memory = list->files != NULL;
    for (int i = 0; i < count; i++) {
        had_memory = had_memory && add_file(list, folder.text, entries[i]->d_name);
        free(entries[i]);
    }
    free(entries);
    if (!had_memory) {
        return SM_NO_MEMORY(error);
    }
    qsort(list->files, list->count, sizeof *list->files, by_name);
    return SM_OK;
}

void sm_shipped_list_free(sm_shipped_list *list)
{
    for (size_t i = 0; i < list->count; i++) {
        free(list->files[i].name);
        free(list->files[i].path);
    }
    free(list->files);
    *list = (sm_shipped_list){0};
}

static const sm_shipped_file *find_file(const sm_shipped_list *list, const char *name)
{
    for (size_t i = 0; i < list->count; i++) {
        const sm_shipped_file *file = &list->files[i];
        if (strcasecmp(file->name, name) == 0 || strcasecmp(sm_path_file(file->path), name) == 0) {
            return file;
        }
    }
    return NULL;
}

static sm_status refuse_name(sm_shipped_kind kind, const sm_shipped_list *list, const char *name,
                             sm_error *error)
{
    char stem[256];
    (void)snprintf(stem, sizeof stem, "%s", sm_path_file(name));
    char *extension = strrchr(stem, '.');
    if (extension != NULL && strcmp(extension, ".cfg") == 0) {
        *extension = '\0';
    }
    sm_suggestion nearest = sm_suggestion_for(stem);
    for (size_t i = 0; i < list->count; i++) {
        sm_suggestion_offer(&nearest, list->files[i].name);
    }
    if (nearest.best != NULL) {
        return SM_REFUSE(error, "%s: no such file or shipped %s; did you mean %s?", name,
                         kinds[kind].noun, nearest.best);
    }
    return SM_REFUSE(error, "%s: no such file or shipped %s; `softmesh list` shows what is shipped",
                     name, kinds[kind].noun);
}

sm_status sm_shipped_resolve(sm_shipped_kind kind, const char *name, sm_path *path, sm_error *error)
{
    const size_t length = strlen(name);
    if (length == 0 || length >= sizeof path->text) {
        return SM_REFUSE(error, "the name of the %s has %zu bytes; expected 1 to %zu",
                         kinds[kind].noun, length, sizeof path->text - 1);
    }
    memcpy(path->text, name, length + 1);
    /* Whatever is there but cannot be read is for the reader to explain. A folder, though, such as
     * a study called "paper", does not hide the shipped file of its name. */
    struct stat status;
    const bool is_there = lstat(name, &status) == 0 || errno != ENOENT;
    if (is_there && !is_folder(name)) {
        return SM_OK;
    }
    sm_shipped_list list;
    sm_error reason;
    sm_status result = SM_OK;
    if (sm_shipped_list_read(kind, &list, &reason) != SM_OK) {
        if (errno == ENOMEM) {
            result = SM_NO_MEMORY(error);
        } else if (!is_there) {
            result = SM_REFUSE(error, "%s: no such file; %s", name, reason.message);
        }
    } else {
        const sm_shipped_file *file = find_file(&list, name);
        if (file != NULL) {
            (void)snprintf(path->text, sizeof path->text, "%s", file->path);
        } else if (!is_there) {
            result = refuse_name(kind, &list, name, error);
        }
    }
    sm_shipped_list_free(&list);
    return result;
}
