#include "base/path.h"

#include <stdlib.h>
#include <string.h>
#ifdef __APPLE__
#include <limits.h>
#include <mach-o/dyld.h>
#endif

#include "base/text.h"
#include "base/words.h"

const char *sm_path_file(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash != NULL ? slash + 1 : path;
}

bool sm_path_has_extension(const char *path, const char *extensions)
{
    const char *dot = strrchr(sm_path_file(path), '.');
    return dot != NULL && sm_word_index(extensions, dot + 1) >= 0;
}

void sm_path_stem(char *stem, size_t size, const char *path)
{
    /* Only known extensions: "llama-3.2-1b" has none. */
    if (sm_text_to_utf8(stem, size, sm_path_file(path)) &&
        sm_path_has_extension(stem, "cfg|conf|json|csv|tsv|txt|yml|yaml|onnx")) {
        char *dot = strrchr(stem, '.');
        if (dot != NULL && dot != stem) {
            *dot = '\0';
        }
    }
}

char *sm_path_beside(const char *file, const char *relative)
{
    const size_t folder_bytes = *relative == '/' ? 0 : (size_t)(sm_path_file(file) - file);
    const size_t relative_bytes = strlen(relative) + 1;
    char *path = malloc(folder_bytes + relative_bytes);
    if (path != NULL) {
        memcpy(path, file, folder_bytes);
        memcpy(path + folder_bytes, relative, relative_bytes);
    }
    return path;
}

char *sm_path_of_program(void)
{
#ifdef __APPLE__
    char path[PATH_MAX];
    return _NSGetExecutablePath(path, &(uint32_t){sizeof path}) == 0 ? realpath(path, NULL) : NULL;
#else
    return realpath("/proc/self/exe", NULL);
#endif
}
