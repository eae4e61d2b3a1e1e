/* study.json: a study as JSON, and back. docs/studies.md gives the format.
 *
 * Settings, fields and the members of operators go by name, so a release that adds some needs no
 * new format: what a stored input does not state has its default. */
#ifndef SM_STUDY_MANIFEST_H
#define SM_STUDY_MANIFEST_H

#include <jansson.h>

#include "study/digest.h"
#include "study/study.h"

enum {
    /* Raise it only for a change that an older reader would misread, and keep reading the old. */
    SM_STUDY_FORMAT = 2
};

/* NULL if memory runs out. */
json_t *sm_manifest_create(const sm_study *study, const char *command);

/* The text of a manifest, for the caller to free; NULL if memory runs out. */
char *sm_manifest_text(const json_t *manifest);

/* Refuses a manifest that is damaged or from a later release. An input's ONNX model is a file of
 * its own, which sm_manifest_onnx names and the caller loads. Free the study whatever happens. */
sm_status sm_manifest_read(json_t *manifest, sm_study *study, sm_error *error);

/* The name of the file with an input's ONNX model, or NULL; and the name for a config's model. */
const char *sm_manifest_onnx(const json_t *manifest, size_t input);
sm_phrase sm_manifest_onnx_name(const sm_config *config);

/* A member that is text, or "". */
const char *sm_manifest_word(const json_t *object, const char *name);

static inline int64_t sm_manifest_format(const json_t *manifest)
{
    return json_integer_value(json_object_get(manifest, "format_version"));
}

/* Text is borrowed. An array or an object gives NONE. */
sm_value sm_json_value(const json_t *json);

#endif
