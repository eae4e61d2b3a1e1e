/* floogen files: whatever is accepted gives a network that can be built, or one clear refusal. */
#include "harness.h"
#include "noc/topology.h"
#include "readers/topology.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = decode(data, size);
    sm_config config;
    sm_config_init(&config);
    sm_error error = {{0}};
    if (text != NULL && accepted(sm_topology_parse(&config, "input.yml", text, &error), &error) &&
        sm_router_count(&config.settings) <= 256) {
        sm_topology topology;
        if (accepted(sm_topology_init(&topology, &config.settings, &error), &error) &&
            config.machine_notes.count > 0) {
            char counted[64];
            snprintf(counted, sizeof counted, ": %d routers", topology.routers);
            require(strstr(config.machine_notes.sentences[0], counted) != NULL,
                    "the topology has the file's routers");
        }
        sm_topology_free(&topology);
    }
    sm_config_free(&config);
    free(text);
    return 0;
}
