#include "study/ranks.h"

#include <dlfcn.h>
#include <limits.h>
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#ifdef __APPLE__
#include <mach-o/dyld.h>
#endif

#include "base/arith.h"
#include "study/cores.h"
#include "study/module_paths.h"
#include "study/mpi_module.h"

/* Reads this process's place in the job from the launcher's environment: Open MPI's, then that of
 * a PMI or a PMIx launcher such as srun. False if the process is on its own. */
static bool launched(long *index, long *count)
{
    static const char *const variables[][2] = {
        {"OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"},
        {"PMI_RANK", "PMI_SIZE"},
        {"PMIX_RANK", "SLURM_STEP_NUM_TASKS"},
    };
    for (size_t i = 0; i < SM_COUNT(variables); i++) {
        const char *rank = getenv(variables[i][0]);
        const char *size = getenv(variables[i][1]);
        if (rank != NULL && size != NULL) {
            *index = strtol(rank, NULL, 10);
            *count = strtol(size, NULL, 10);
            return *count > 1;
        }
    }
    return false;
}

/* Looks in the build folder, then in the installation that the binary is part of, then in the one
 * that it was built for. */
static bool find_module(char *path, size_t capacity)
{
    static const char *const from_binary[] = {SM_MODULE_IN_BUILD, SM_MODULE_FROM_BINDIR};
    char binary[PATH_MAX] = "";
#ifdef __APPLE__
    const bool found = _NSGetExecutablePath(binary, &(uint32_t){sizeof binary}) == 0;
#else
    const bool found = readlink("/proc/self/exe", binary, sizeof binary - 1) > 0;
#endif
    char *slash = found ? strrchr(binary, '/') : NULL;
    for (size_t i = 0; slash != NULL && i < SM_COUNT(from_binary); i++) {
        *slash = '\0';
        if ((size_t)snprintf(path, capacity, "%s/%s", binary, from_binary[i]) < capacity &&
            access(path, R_OK) == 0) {
            return true;
        }
    }
    snprintf(path, capacity, "%s", SM_MODULE_INSTALLED);
    return access(path, R_OK) == 0;
}

static int32_t share_of_cores(const sm_mpi *mpi)
{
    sm_cores_unbind();
    const sm_core_set own = sm_cores_allowed();
    int32_t index = 0;
    int32_t count = 0;
    sm_core_set *all = mpi->gather_on_host(&own, sizeof own, &index, &count);
    const int32_t share = sm_cores_share(all, count, index);
    free(all);
    return share;
}

static sm_status join(sm_ranks *ranks, long expected_count, sm_error *error)
{
    char path[PATH_MAX];
    if (!SM_WITH_MPI || !find_module(path, sizeof path)) {
        return SM_FAIL(error, "this softmesh has no MPI (install libopenmpi-dev and build again)");
    }
    /* Open MPI's plug-ins need its symbols to be global. It is never unloaded. */
    void *module = dlopen(path, RTLD_NOW | RTLD_GLOBAL);
    if (module == NULL) {
        return SM_FAIL(error, "MPI cannot be loaded (%s)", dlerror());
    }
    const sm_mpi *mpi = dlsym(module, "sm_mpi_module");
    if (mpi == NULL || strcmp(mpi->version, SM_VERSION) != 0) {
        return SM_FAIL(error, "%s is not from softmesh %s", path, SM_VERSION);
    }
    sm_ranks joined = {.mpi = mpi};
    if (!mpi->start(&joined.index, &joined.count)) {
        return SM_FAIL(error, "this MPI library does not support threads");
    }
    if (joined.count == 1 && expected_count > 1) {
        mpi->stop();
        return SM_FAIL(error,
                       "the launcher does not belong to the MPI that softmesh was built with");
    }
    joined.cores = share_of_cores(mpi);
    *ranks = joined;
    return SM_OK;
}

void sm_ranks_start(sm_ranks *ranks)
{
    *ranks = (sm_ranks){.count = 1};
    long index = 0;
    long count = 1;
    sm_error error;
    const char *wanted = getenv("SOFTMESH_MPI");
    if ((wanted != NULL && strcmp(wanted, "0") == 0) || !launched(&index, &count) ||
        join(ranks, count, &error) == SM_OK) {
        return;
    }
    ranks->spare = index != 0;
    if (!ranks->spare) {
        snprintf(ranks->warning, sizeof ranks->warning,
                 "%.400s, so one of the %ld processes does all the work", error.message, count);
    }
}

void sm_ranks_stop(sm_ranks *ranks)
{
    if (ranks->mpi != NULL) {
        ranks->mpi->stop();
        ranks->mpi = NULL;
    }
}

int32_t sm_ranks_threads(const sm_ranks *ranks, int32_t offered)
{
    if (ranks->cores == 0) {
        return offered;
    }
    /* OpenMP counted the cores while the rank was still bound; any other limit holds. */
    const bool limited = getenv("OMP_NUM_THREADS") != NULL || offered < omp_get_max_threads();
    return limited ? (int32_t)sm_min(offered, ranks->cores) : ranks->cores;
}

sm_status sm_ranks_agree(const sm_ranks *ranks, sm_status status, sm_error *error)
{
    if (ranks->mpi == NULL) {
        return status;
    }
    const int32_t first = ranks->mpi->minimum(status == SM_OK ? ranks->count : ranks->index);
    if (first == ranks->count) {
        return SM_OK;
    }
    struct {
        sm_status status;
        sm_error error;
    } failure = {.status = status};
    if (ranks->index == first && error != NULL) {
        sm_error_set(&failure.error, "%s", error->message);
        if (first != 0) {
            sm_error_prefix(&failure.error, "rank %d: ", first);
        }
    }
    ranks->mpi->broadcast(first, &failure, sizeof failure);
    sm_error_set(error, "%s", failure.error.message);
    return failure.status;
}

sm_status sm_ranks_compare(const sm_ranks *ranks, uint64_t digest, sm_error *error)
{
    uint64_t first = digest;
    sm_ranks_broadcast(ranks, &first, sizeof first);
    return sm_ranks_agree(ranks,
                          digest == first
                              ? SM_OK
                              : SM_REFUSE(error,
                                          "its inputs or its softmesh differ from rank 0's; to run "
                                          "each task on its own, set SOFTMESH_MPI=0"),
                          error);
}

sm_status sm_ranks_conclude(const sm_ranks *ranks, sm_status status, sm_error *error)
{
    const sm_status agreed = sm_ranks_agree(ranks, status, error);
    return ranks->index == 0 ? agreed : SM_OK;
}

void sm_ranks_broadcast(const sm_ranks *ranks, void *data, size_t bytes)
{
    if (ranks->mpi != NULL) {
        ranks->mpi->broadcast(0, data, bytes);
    }
}

void sm_ranks_send(const sm_ranks *ranks, int32_t to, const void *data, size_t bytes)
{
    ranks->mpi->send(to, data, bytes);
}

void sm_ranks_wait(const sm_ranks *ranks, int32_t *from, size_t *bytes)
{
    ranks->mpi->wait(from, bytes);
}

void sm_ranks_receive(const sm_ranks *ranks, int32_t from, void *data, size_t bytes)
{
    ranks->mpi->receive(from, data, bytes);
}
