/* Running softmesh from C: describe a machine and a workload, run them, and read the result.
 *
 * Keys and field names are those of the softmesh command. A function that fails says why in
 * `error`, which may be NULL. Handles may be used on any thread, and one that is passed as const on
 * many at once. */
#ifndef SOFTMESH_SOFTMESH_H
#define SOFTMESH_SOFTMESH_H

#include <stddef.h>
#include <stdint.h>

#include <softmesh/error.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct sm_config sm_config;
typedef struct sm_result sm_result;

/* Such as "0.2.0". */
SM_API const char *sm_version(void);

/* Every setting at its default, and no workload. NULL if memory ran out. */
SM_API sm_config *sm_config_create(void);

/* `config` may be NULL. */
SM_API void sm_config_destroy(sm_config *config);

/* Where a file's @include also looks, as the program does among the shipped files; or NULL. The
 * text must last while files are read. */
SM_API void sm_config_include_from(sm_config *config, const char *folder);

/* Reads a topology file over the settings held so far. */
SM_API sm_status sm_config_load_topology(sm_config *config, const char *path, sm_error *error);

/* Reads a workload file of any format in place of the workload held so far. */
SM_API sm_status sm_config_load_workload(sm_config *config, const char *path, sm_error *error);

/* As `--set KEY=VALUE`. Set keys after loading files, which would override them. */
SM_API sm_status sm_config_set(sm_config *config, const char *key, const char *value,
                               sm_error *error);

/* Simulates on up to `threads` threads; 0 takes as many as OpenMP offers. The result does not
 * depend on that number, and needs the config no longer. On failure `*result` is NULL. */
SM_API sm_status sm_run(const sm_config *config, int32_t threads, sm_result **result,
                        sm_error *error);

/* `result` may be NULL. */
SM_API void sm_result_destroy(sm_result *result);

/* The name of field `index`, or NULL past the last. A later release may put them in another order.
 */
SM_API const char *sm_result_field_name(size_t index);

/* One field of a result. Any number can be read as a real. Text lives as long as the result. An
 * unknown name or the wrong type is SM_BAD_INPUT, and a field that has no value in this run is
 * SM_FAILED; `*value` is then left as it is. */
SM_API sm_status sm_result_get_real(const sm_result *result, const char *name, double *value,
                                    sm_error *error);
SM_API sm_status sm_result_get_int(const sm_result *result, const char *name, int64_t *value,
                                   sm_error *error);
SM_API sm_status sm_result_get_text(const sm_result *result, const char *name, const char **value,
                                    sm_error *error);

/* The next three give JSON text for bindings to other languages, which the caller frees with
 * sm_json_free. On failure `*json` is NULL. `stop` may be NULL; otherwise the call soon fails once
 * another thread has set it to anything but 0. */

/* What `softmesh run --format json` prints: the fields, the tables and the notes. */
SM_API sm_status sm_run_json(const sm_config *config, int32_t threads, const int32_t *stop,
                             char **json, sm_error *error);

/* A sweep, or a search if `search` is not 0. There is a config for each workload. `members` holds
 * keys and values in turn, as in a topology's sweep group, and then NULL; a NULL value drops the
 * member of that key that the first config has. With a member "topology", each workload has a
 * config for each of its values. `folder` keeps the study as `-o` does, or is NULL.
 *
 * The JSON has `points`, the rows of results.csv, and `best_point`, which is null if none
 * qualifies. */
SM_API sm_status sm_sweep_json(const sm_config *const *configs, size_t config_count,
                               const char *const *members, int32_t search, const char *folder,
                               int32_t threads, const int32_t *stop, char **json, sm_error *error);

/* The same for a stored study of any release, which is not changed. */
SM_API sm_status sm_study_json(const char *folder, char **json, sm_error *error);

/* `json` may be NULL. */
SM_API void sm_json_free(char *json);

#ifdef __cplusplus
}
#endif

#endif
