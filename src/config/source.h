/* A libconfig file and its includes, as one tree whose nodes know their file and line.
 *
 * libconfig 1.5 wraps large integers, refuses mixed arrays, trailing commas and a comment at the
 * very end, looks for includes in the working folder, exits on one that it cannot read, and leaks
 * after a syntax error. So it never sees a user's text, only a rewriting of it in which includes
 * are spliced in, arrays are lists, every scalar is a string and every name is unique. The tree
 * thus holds groups, lists and strings alone, and a group may repeat a name. */
#ifndef SM_CONFIG_SOURCE_H
#define SM_CONFIG_SOURCE_H

#include <libconfig.h>

#include "base/text.h"
#include "base/words.h"

#define SM_SOURCE_MAX_BYTES (4 * SM_MIB) /* of a file and its includes together */

enum {
    SM_SOURCE_MAX_FILES = 256,
    SM_SOURCE_MAX_INCLUDE_DEPTH = 16,
    SM_SOURCE_MAX_NESTING = 16,
    SM_SOURCE_MAX_MEMBERS = 512, /* of a group; libconfig's time is quadratic in them */
    SM_SOURCE_MAX_VALUES = 131072,
    SM_SOURCE_MAX_NAME_BYTES = 100
};

typedef struct sm_source sm_source;

/* `text` is the decoded content of `path`. An include that is not beside the including file is
 * looked for in `fallback_folder`, unless that is NULL. */
sm_status sm_source_parse(const char *path, const char *text, const char *fallback_folder,
                          sm_source **source, sm_error *error);
void sm_source_destroy(sm_source *source);

const config_setting_t *sm_source_root(const sm_source *source);

/* The name of a group's member as it was written; it may hold dots. */
sm_phrase sm_source_name(const config_setting_t *member);

/* Puts the "file:line: " of any node but the root in front of the message. */
void sm_source_locate(const sm_source *source, const config_setting_t *node, sm_error *error);

/* The path of the file that holds any node but the root. */
const char *sm_source_path(const sm_source *source, const config_setting_t *node);

/* Settles which of two nodes sets `key`: `*holder`, which is NULL at first, or the later `node`. A
 * file wins over what it includes, and a later include over an earlier one. Two nodes of one file
 * are refused. */
sm_status sm_source_claim(const sm_source *source, const char *key, const config_setting_t *node,
                          const config_setting_t **holder, sm_error *error);

#endif
