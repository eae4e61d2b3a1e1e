#ifdef __linux__
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for sched_getaffinity */
#include <sched.h>
#endif

#include "study/cores.h"

#include <omp.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/arith.h"

sm_core_set sm_cores_allowed(void)
{
    sm_core_set cores = {{false}};
#ifdef __linux__
    cpu_set_t mask;
    if (sched_getaffinity(0, sizeof mask, &mask) == 0) {
        for (size_t core = 0; core < SM_MAX_CORES; core++) {
            cores.has[core] = CPU_ISSET(core, &mask);
        }
        return cores;
    }
#endif
    for (int64_t core = 0; core < sm_min(omp_get_num_procs(), SM_MAX_CORES); core++) {
        cores.has[core] = true;
    }
    return cores;
}

void sm_cores_unbind(void)
{
#ifdef __linux__
    static const char *const requests[] = {
        "OMPI_MCA_hwloc_base_binding_policy", "OMPI_MCA_hwloc_base_cpu_set",
        "OMPI_MCA_hwloc_base_cpu_list",       "OMPI_MCA_rmaps_base_mapping_policy",
        "OMPI_MCA_rmaps_base_cpus_per_rank",  "OMPI_MCA_orte_rankfile"};
    bool by_default = getenv("OMPI_MCA_orte_bound_at_launch") != NULL;
    for (size_t i = 0; i < SM_COUNT(requests); i++) {
        by_default = by_default && getenv(requests[i]) == NULL;
    }
    /* The launcher's own cores are those that the job was given. */
    cpu_set_t mask;
    if (by_default && sched_getaffinity(getppid(), sizeof mask, &mask) == 0) {
        sched_setaffinity(0, sizeof mask, &mask);
    }
#endif
}

int32_t sm_cores_share(const sm_core_set *allowed, int32_t count, int32_t index)
{
    int32_t *shares = calloc((size_t)count, sizeof *shares);
    for (size_t core = 0; shares != NULL && core < SM_MAX_CORES; core++) {
        int32_t taker = -1;
        for (int32_t rank = 0; rank < count; rank++) {
            if (allowed[rank].has[core] && (taker < 0 || shares[rank] < shares[taker])) {
                taker = rank;
            }
        }
        if (taker >= 0) {
            shares[taker]++;
        }
    }
    const int32_t share = shares != NULL && shares[index] > 0 ? shares[index] : 1;
    free(shares);
    return share;
}
