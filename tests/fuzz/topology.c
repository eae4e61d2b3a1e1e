/* Topology files: whatever is accepted gives settings within their ranges. */
#include "config/config.h"
#include "harness.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = decode(data, size);
    sm_config config;
    sm_config_init(&config);
    sm_error error = {{0}};
    if (text != NULL &&
        accepted(sm_config_parse(&config, SM_FILE_TOPOLOGY, "input", text, &error), &error)) {
        for (size_t i = 0; i < sm_settings_count(); i++) {
            const sm_setting *row = sm_settings_row(i);
            const sm_value value = sm_settings_value(&config.settings, i);
            require(value.kind != SM_VALUE_INT ||
                        (value.integer >= row->min.integer && value.integer <= row->max.integer),
                    row->key);
            require(value.kind != SM_VALUE_REAL ||
                        (value.real >= row->min.real && value.real <= row->max.real),
                    row->key);
        }
    }
    sm_config_free(&config);
    free(text);
    return 0;
}
