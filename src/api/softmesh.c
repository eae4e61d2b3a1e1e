/* The public API checks its arguments and leaves the work to the layers below. */
#include <softmesh/softmesh.h>

#include <math.h>
#include <stdlib.h>

#include "api/calls.h"
#include "base/words.h"
#include "numerics/gsl.h"
#include "readers/reader.h"
#include "readers/topology.h"
#include "sim/simulate.h"

const char *sm_version(void)
{
    return SM_VERSION;
}

sm_config *sm_config_create(void)
{
    sm_config *config = malloc(sizeof *config);
    if (config != NULL) {
        sm_config_init(config);
    }
    return config;
}

void sm_config_destroy(sm_config *config)
{
    if (config != NULL) {
        sm_config_free(config);
        free(config);
    }
}

void sm_config_include_from(sm_config *config, const char *folder)
{
    if (config != NULL) {
        config->include_folder = folder;
    }
}

sm_status sm_config_load_topology(sm_config *config, const char *path, sm_error *error)
{
    SM_REQUIRE(config, error);
    SM_REQUIRE(path, error);
    return sm_topology_read(config, path, error);
}

sm_status sm_config_load_workload(sm_config *config, const char *path, sm_error *error)
{
    SM_REQUIRE(config, error);
    SM_REQUIRE(path, error);
    return sm_workload_read(config, path, error);
}

sm_status sm_config_set(sm_config *config, const char *key, const char *value, sm_error *error)
{
    SM_REQUIRE(config, error);
    SM_REQUIRE(key, error);
    SM_REQUIRE(value, error);
    return sm_settings_set(&config->settings, key, value, error);
}

sm_status sm_run(const sm_config *config, int32_t threads, sm_result **result, sm_error *error)
{
    SM_REQUIRE(result, error);
    *result = NULL;
    SM_REQUIRE(config, error);
    SM_TRY(sm_take_threads(&threads, error));
    sm_result *made = calloc(1, sizeof *made);
    if (made == NULL) {
        return SM_NO_MEMORY(error);
    }
    const sm_run_options options = {.threads = threads};
    sm_error ignored;
    sm_gsl_borrow();
    const sm_status status = sm_simulate(config, &options, made, error != NULL ? error : &ignored);
    sm_gsl_give_back();
    if (status != SM_OK) {
        free(made);
        return status;
    }
    *result = made;
    return SM_OK;
}

void sm_result_destroy(sm_result *result)
{
    if (result != NULL) {
        sm_result_free(result);
        free(result);
    }
}

const char *sm_result_field_name(size_t index)
{
    return index < sm_result_field_count() ? sm_result_field_at(index)->name : NULL;
}

static sm_status find_field(const sm_result *result, const char *name, sm_value *field,
                            sm_error *error)
{
    SM_REQUIRE(result, error);
    SM_REQUIRE(name, error);
    const size_t index = sm_result_field_find(name);
    if (index >= sm_result_field_count()) {
        return SM_REFUSE(error, "there is no result field %s", sm_quote(name).text);
    }
    *field = sm_result_value(result, index);
    if (field->kind == SM_VALUE_NONE || (field->kind == SM_VALUE_REAL && !isfinite(field->real))) {
        return SM_FAIL(error, "%s has no value in this run", name);
    }
    return SM_OK;
}

sm_status sm_result_get_real(const sm_result *result, const char *name, double *value,
                             sm_error *error)
{
    SM_REQUIRE(value, error);
    sm_value field;
    SM_TRY(find_field(result, name, &field, error));
    if (field.kind == SM_VALUE_TEXT) {
        return SM_REFUSE(error, "%s is not a number", name);
    }
    *value = field.kind == SM_VALUE_REAL ? field.real : (double)field.integer;
    return SM_OK;
}

sm_status sm_result_get_int(const sm_result *result, const char *name, int64_t *value,
                            sm_error *error)
{
    SM_REQUIRE(value, error);
    sm_value field;
    SM_TRY(find_field(result, name, &field, error));
    if (field.kind != SM_VALUE_INT) {
        return SM_REFUSE(error, "%s is not a whole number", name);
    }
    *value = field.integer;
    return SM_OK;
}

sm_status sm_result_get_text(const sm_result *result, const char *name, const char **value,
                             sm_error *error)
{
    SM_REQUIRE(value, error);
    sm_value field;
    SM_TRY(find_field(result, name, &field, error));
    if (field.kind != SM_VALUE_TEXT) {
        return SM_REFUSE(error, "%s is not text", name);
    }
    *value = field.text;
    return SM_OK;
}
