/* Everything that a run is given: the settings, and the lists that files can hold. */
#ifndef SM_CONFIG_CONFIG_H
#define SM_CONFIG_CONFIG_H

#include "base/notes.h"
#include "config/listed.h"
#include "config/settings.h"

enum {
    SM_FORMAT_VERSION = 1 /* of topology and workload files */
};

/* One member of a topology file's `sweep` group: a setting or "topology", with its values in the
 * syntax of --vary; or "require", "minimise" or "maximise", with what that option takes. */
typedef struct {
    char *key;
    char *values;
    sm_phrase origin; /* "file:line: " */
} sm_sweep_axis;

/* A plain struct copy is a valid read-only view with settings of its own; do not free the copy. */
typedef struct sm_config {
    sm_settings settings;
    sm_listed_operator *operators; /* NULL for a transformer */
    size_t operator_count;
    unsigned char *onnx; /* an ONNX model without the data of its weights, or NULL */
    size_t onnx_bytes;
    sm_notes machine_notes, workload_notes; /* what the readers assumed or passed over */
    sm_sweep_axis *axes;
    size_t axis_count;
    const char *include_folder; /* borrowed, or NULL: where else the next file's @include looks */
    /* Reads the file that noc.floogen names into a draft, which gets notes of its own; or NULL. */
    sm_status (*read_floogen)(struct sm_config *draft, const char *path, sm_error *error);
    /* Of a floogen file: its endpoints that carry no traffic, and the links that it lacks. */
    int32_t idle_endpoints, assumed_links;
} sm_config;

/* Whether the workload is the transformer that the workload.* settings describe. */
static inline bool sm_config_is_transformer(const sm_config *config)
{
    return config->operator_count == 0 && config->onnx == NULL;
}

void sm_config_init(sm_config *config);
void sm_config_free(sm_config *config);

/* Reads a topology file over the settings held so far. Its sweep replaces any earlier one. A file
 * that is refused changes nothing. */
sm_status sm_config_read_topology(sm_config *config, const char *path, sm_error *error);

/* The same for the decoded text of the file at `path`. */
sm_status sm_config_parse_topology(sm_config *config, const char *path, const char *text,
                                   sm_error *error);

typedef enum {
    SM_FILE_TOPOLOGY,
    SM_FILE_WORKLOAD
} sm_file_role;

/* Reads the decoded text of a libconfig file. `path` names it in messages and anchors its
 * includes. A workload replaces the whole of any earlier one. */
sm_status sm_config_parse(sm_config *config, sm_file_role role, const char *path, const char *text,
                          sm_error *error);

/* Gives the workload.* settings their defaults, and forgets the operators without freeing them:
 * for the copy of a config in which a reader builds the next workload. */
void sm_config_clear_workload(sm_config *draft);

/* If `status` is SM_OK, makes such a copy the config and frees the lists that it replaces;
 * otherwise frees what it added. Returns `status`. */
sm_status sm_config_end_draft(sm_config *config, sm_config *draft, sm_status status);

/* Adds a zeroed operator to the list, up to SM_MAX_OPERATORS. */
sm_status sm_config_add_operator(sm_config *config, sm_listed_operator **added, sm_error *error);

#endif
