/* The parts of a file's path. */
#ifndef SM_BASE_PATH_H
#define SM_BASE_PATH_H

#include <stdbool.h>
#include <stddef.h>

/* What follows the last '/'. */
const char *sm_path_file(const char *path);

/* Whether the extension is one of "csv|tsv", in any letter case. */
bool sm_path_has_extension(const char *path, const char *extensions);

/* The file's name without its extension, as valid UTF-8 that is cut to fit. */
void sm_path_stem(char *stem, size_t size, const char *path);

/* The path of `relative` from the folder that holds `file`, for the caller to free; NULL if memory
 * runs out. An absolute path stays as it is. */
char *sm_path_beside(const char *file, const char *relative);

/* The path of the running program, for the caller to free; NULL if the system does not tell. */
char *sm_path_of_program(void);

#endif
