/* Records of format 1, from release 0.1.0. They have no checksum, so each is checked against the
 * settings of its point and against the identities that held between its fields in that release. */
#ifndef SM_STUDY_FORMAT_1_H
#define SM_STUDY_FORMAT_1_H

#include "study/manifest.h"

/* The record's point, or SM_NOWHERE if it cannot be a true record of it. */
size_t sm_format_1_point(const sm_study *study, const json_t *manifest, const json_t *record);

#endif
