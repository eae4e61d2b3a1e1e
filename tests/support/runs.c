#include "support/runs.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "readers/reader.h"

void set_all(sm_config *config, const char *format, ...)
{
    char text[4096];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    char *rest = NULL;
    for (char *key = strtok_r(text, "|", &rest); key != NULL; key = strtok_r(NULL, "|", &rest)) {
        const size_t length = strcspn(key, "=");
        key[length] = '\0';
        sm_error error;
        if (sm_settings_set(&config->settings, key, key + length + 1, &error) != SM_OK) {
            fail_msg("%s", error.message);
        }
    }
}

sm_config config_of(const char *workload, const char *settings)
{
    sm_config config;
    sm_config_init(&config);
    if (workload != NULL) {
        char path[128];
        (void)snprintf(path, sizeof path, "workloads/%s.cfg", workload);
        assert_int_equal(sm_workload_read(&config, path, NULL), SM_OK);
    }
    set_all(&config, "sim.mode=ideal|%s", settings);
    return config;
}

sm_config config_of_operator(sm_listed_operator *op, const char *settings)
{
    sm_config config = config_of(NULL, settings);
    op->repeat = sm_max(op->repeat, 1);
    config.operators = op;
    config.operator_count = 1;
    return config;
}

sm_result run_config(const sm_config *config)
{
    sm_result result;
    sm_error error;
    if (sm_simulate(config, &(sm_run_options){.threads = 1}, &result, &error) != SM_OK) {
        fail_msg("%s", error.message);
    }
    return result;
}

sm_result run_workload(const char *workload, const char *settings)
{
    sm_config config = config_of(workload, settings);
    const sm_result result = run_config(&config);
    sm_config_free(&config);
    return result;
}

void assert_close_at(double value, double expected, double tolerance, const char *what, int line)
{
    if (!(fabs(value - expected) <= tolerance * fabs(expected))) {
        fail_msg("line %d: %s is %.9g; expected %.9g within %g%%", line, what, value, expected,
                 100 * tolerance);
    }
}
