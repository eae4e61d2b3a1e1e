/* The only file that calls MPI. Errors in MPI keep their default handler, which ends the job. */
#include "study/mpi_module.h"

#include <mpi.h>
#include <stdlib.h>
#include <time.h>

enum {
    TAG = 0,
    FIRST_NAP_NS = 10000,
    LONGEST_NAP_NS = 500000
};

/* MPI's own waits spin, which takes a core from the ranks that still have work. */
static void nap(long *nanoseconds)
{
    const struct timespec time = {.tv_nsec = *nanoseconds};
    nanosleep(&time, NULL);
    *nanoseconds = 2 * *nanoseconds < LONGEST_NAP_NS ? 2 * *nanoseconds : LONGEST_NAP_NS;
}

static void sleep_until_done(MPI_Request request)
{
    for (long nanoseconds = FIRST_NAP_NS;; nap(&nanoseconds)) {
        int done = 0;
        MPI_Request_get_status(request, &done, MPI_STATUS_IGNORE);
        if (done) {
            return;
        }
    }
}

/* Sleeps until all ranks are here, so that the collective that follows has no one to spin for. */
static void meet(void)
{
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Ibarrier(MPI_COMM_WORLD, &request);
    for (long nanoseconds = FIRST_NAP_NS;; nap(&nanoseconds)) {
        int done = 0;
        MPI_Test(&request, &done, MPI_STATUS_IGNORE);
        if (done) {
            return;
        }
    }
}

static bool start(int32_t *index, int32_t *count)
{
    int level = MPI_THREAD_SINGLE;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &level);
    if (level < MPI_THREAD_SERIALIZED) {
        MPI_Finalize();
        return false;
    }
    MPI_Comm_rank(MPI_COMM_WORLD, index);
    MPI_Comm_size(MPI_COMM_WORLD, count);
    return true;
}

static void *gather_on_host(const void *data, size_t bytes, int32_t *index, int32_t *count)
{
    MPI_Comm host = MPI_COMM_NULL;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &host);
    MPI_Comm_rank(host, index);
    MPI_Comm_size(host, count);
    void *all = malloc((size_t)*count * bytes);
    /* With no memory for them, MPI finds no buffer and ends the job. */
    MPI_Allgather(data, (int)bytes, MPI_BYTE, all, (int)bytes, MPI_BYTE, host);
    MPI_Comm_free(&host);
    return all;
}

static void stop(void)
{
    meet();
    MPI_Finalize();
}

static int32_t minimum(int32_t value)
{
    int32_t least = value;
    meet();
    MPI_Allreduce(&value, &least, 1, MPI_INT32_T, MPI_MIN, MPI_COMM_WORLD);
    return least;
}

static void broadcast(int32_t from, void *data, size_t bytes)
{
    meet();
    MPI_Bcast(data, (int)bytes, MPI_BYTE, from, MPI_COMM_WORLD);
}

static void send_message(int32_t to, const void *data, size_t bytes)
{
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Isend(data, (int)bytes, MPI_BYTE, to, TAG, MPI_COMM_WORLD, &request);
    sleep_until_done(request);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
}

static void wait_for_message(int32_t *from, size_t *bytes)
{
    for (long nanoseconds = FIRST_NAP_NS;; nap(&nanoseconds)) {
        int found = 0;
        MPI_Status status;
        MPI_Iprobe(MPI_ANY_SOURCE, TAG, MPI_COMM_WORLD, &found, &status);
        if (found) {
            int count = 0;
            MPI_Get_count(&status, MPI_BYTE, &count);
            *from = status.MPI_SOURCE;
            *bytes = (size_t)count;
            return;
        }
    }
}

static void receive_message(int32_t from, void *data, size_t bytes)
{
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Irecv(data, (int)bytes, MPI_BYTE, from, TAG, MPI_COMM_WORLD, &request);
    sleep_until_done(request);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
}

const sm_mpi sm_mpi_module = {
    .version = SM_VERSION,
    .start = start,
    .gather_on_host = gather_on_host,
    .stop = stop,
    .minimum = minimum,
    .broadcast = broadcast,
    .send = send_message,
    .wait = wait_for_message,
    .receive = receive_message,
};
