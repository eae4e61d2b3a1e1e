#include "readers/topology.h"

sm_status sm_topology_read(sm_config *config, const char *path, sm_error *error)
{
    return sm_config_read_topology(config, path, error);
}
