/* Writing a file so that it is either whole or not touched. */
#ifndef SM_OUTPUT_OUTPUT_H
#define SM_OUTPUT_OUTPUT_H

#include <limits.h>
#include <stdio.h>

#include "base/error.h"

/* What is added to the name of a file until it is whole. */
#define SM_PARTIAL_SUFFIX ".partial"

typedef struct {
    FILE *stream;
    int sync_errno;
    char path[PATH_MAX];
    char partial[PATH_MAX]; /* empty if the path is a device, a pipe or an open stream, which is
                               written directly */
} sm_output;

/* Joins a folder and a name that is given as a format. Refuses a path that is too long. */
sm_status sm_path_join(char path[PATH_MAX], sm_error *error, const char *folder, const char *format,
                       ...) SM_PRINTF(4, 5);

/* After SM_OK, write to `stream` without checks, and then call one of the two below. */
sm_status sm_output_open(sm_output *output, const char *path, sm_error *error);

/* For a file that must survive a power cut: waits until what was written is on the disk. */
void sm_output_sync(sm_output *output);

/* Puts the file in place. If any write failed it fails, and leaves what was there before. */
sm_status sm_output_commit(sm_output *output, sm_error *error);

void sm_output_abandon(sm_output *output);

#endif
