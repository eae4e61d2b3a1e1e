/* What the loadable MPI module offers to ranks.c, with no MPI type in it. */
#ifndef SM_STUDY_MPI_MODULE_H
#define SM_STUDY_MPI_MODULE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <softmesh/error.h>

typedef struct sm_mpi {
    const char *version; /* of softmesh: a module serves its own release only */
    /* False, with MPI stopped again, if it cannot be called from several threads in turn. */
    bool (*start)(int32_t *index, int32_t *count);
    /* Collective. Gives the `bytes` of each rank on this host, for the caller to free, with their
     * number and this rank's place among them. */
    void *(*gather_on_host)(const void *data, size_t bytes, int32_t *index, int32_t *count);
    void (*stop)(void);
    int32_t (*minimum)(int32_t value);
    void (*broadcast)(int32_t from, void *data, size_t bytes);
    void (*send)(int32_t to, const void *data, size_t bytes);
    void (*wait)(int32_t *from, size_t *bytes);
    void (*receive)(int32_t from, void *data, size_t bytes);
} sm_mpi;

/* The module's only exported symbol. */
extern SM_API const sm_mpi sm_mpi_module;

#endif
