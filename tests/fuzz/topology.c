/* Topology files: whatever is accepted gives settings within their ranges, and a network that is
 * built or refused. */
#include "noc/topology.h"
#include "harness.h"
#include "readers/topology.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = decode(data, size);
    sm_config config;
    sm_config_init(&config);
    sm_error error = {{0}};
    if (text != NULL && accepted(sm_topology_parse(&config, "input", text, &error), &error)) {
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
        if (sm_router_count(&config.settings) <= 256) {
            (void)accepted(sm_topology_check(&config.settings, &error), &error);
        }
    }
    sm_config_free(&config);
    free(text);
    return 0;
}
