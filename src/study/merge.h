/* Taking up a stored study with a command that asks for the same one, or for more of it. */
#ifndef SM_STUDY_MERGE_H
#define SM_STUDY_MERGE_H

#include "study/manifest.h"

/* A study and its manifest. */
typedef struct {
    const sm_study *study;
    json_t *manifest;
} sm_described_study;

/* Turns the manifest of `wanted` into that of both studies together: the values of both along each
 * dimension, the inputs as they were stored, and the goal of `wanted`. Says in `messages` what the
 * user might not expect.
 *
 * Refuses a different study, naming the first differences. The inputs may differ only if an earlier
 * release made the study from the same words, since defaults and shipped files change. */
sm_status sm_merge(sm_described_study stored, sm_described_study wanted, sm_notes *messages,
                   sm_error *error);

/* Whether the manifest that sm_merge gave says more than the stored one. */
bool sm_merge_changes(const json_t *stored, const json_t *merged);

#endif
