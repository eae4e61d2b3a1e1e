/* A study's folder: what it says the study is, and the rows that it holds. docs/studies.md gives
 * the format. */
#ifndef SM_STUDY_FOLDER_H
#define SM_STUDY_FOLDER_H

#include "study/journal.h"

/* Close it whatever happens. It must not move while it is open. */
typedef struct {
    const char *path; /* borrowed; NULL for a study that is not kept */
    json_t *manifest;
    sm_study study; /* as it is stored, which is what runs */
    sm_journal journal;
    size_t resumed;    /* points that were finished when it was opened */
    sm_notes messages; /* what the user should be told of the opening */
} sm_folder;

/* Opens a stored study of any release as it is, and writes nothing. Points of a sweep that have not
 * run get pending rows. */
sm_status sm_folder_read(sm_folder *folder, const char *path, sm_error *error);

/* Makes the folder for a study, or takes up the same study in it and extends that (see merge.h).
 * Refuses, changing nothing, a folder that holds another study or files that this one would
 * overwrite, or that another run has open. `path` may be NULL. `wanted` is not needed afterwards.
 */
sm_status sm_folder_open(sm_folder *folder, const char *path, const sm_study *wanted,
                         const char *command, sm_error *error);

void sm_folder_close(sm_folder *folder);

/* Makes any folder with its parents, if it is not there. */
sm_status sm_folder_make_path(const char *path, sm_error *error);

/* Makes a folder within the study's, if it is not there. */
sm_status sm_folder_make(const sm_folder *folder, const char *name, sm_error *error);

#endif
