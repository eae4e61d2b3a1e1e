/* Tasks, and the programs that produce them.
 *
 * A cluster's program is a sequence of tasks over TCDM buffers. A task may start once every
 * earlier task whose use of a buffer conflicts with its own has ended, so a program means what it
 * would mean if it ran in order. */
#ifndef SM_ENGINE_TASK_H
#define SM_ENGINE_TASK_H

#include <stddef.h>

#include "cluster/cluster.h"
#include "cluster/part.h"
#include "cluster/tcdm.h"
#include "engine/place.h"
#include "noc/network.h"

typedef enum {
    SM_ACCESS_NONE,
    SM_ACCESS_READ,  /* may run beside other reads */
    SM_ACCESS_FILL,  /* writes a part of its own; may run beside other fills */
    SM_ACCESS_WRITE, /* replaces the contents */
    SM_ACCESS_UPDATE /* reads and writes */
} sm_access;

/* A rectangle of elements in the TCDM, and the buffer that guards it. */
typedef struct {
    int32_t offset_bytes, bytes; /* what moving it moves: less than BF16 takes if it is narrow */
    int32_t rows, cols, stride;  /* in elements; the stride is 0 if it is narrow */
    uint8_t buffer;              /* ring * SM_MAX_COPIES + copy */
    uint8_t access;              /* an sm_access */
} sm_view;

typedef enum {
    SM_TASK_COMPUTE,
    SM_TASK_COPY,  /* views[1] to views[0], by the DMA */
    SM_TASK_LOAD,  /* from a tensor to views[0] */
    SM_TASK_STORE, /* from views[0] to a tensor */
    SM_TASK_SEND,  /* views[0] to the endpoint's receive of the same tag, once both are ready */
    SM_TASK_RECEIVE,
    /* These two need noc.collectives. Each starts when all its members are ready, and ends for all
     * at once. Those that one cluster leads at the same time must differ in their tags. */
    SM_TASK_MULTICAST, /* views[0] to a receive of the same tag in every other member of the group
                        */
    SM_TASK_REDUCE     /* issued by each member, with the root as endpoint, and by the root, which
                        * updates its views[0] with the others' */
} sm_task_kind;

enum {
    SM_TASK_VIEWS = 4
};

typedef struct {
    uint8_t kind;     /* an sm_task_kind */
    uint8_t unit;     /* compute: an sm_unit */
    uint8_t part;     /* compute: an sm_part */
    uint8_t kernel;   /* compute, reduce: what it does; only the program and the hooks know */
    int32_t endpoint; /* send, receive: the other cluster; load, store: the memory port */
    union {
        sm_cycles cycles;      /* compute */
        const sm_place *place; /* load, store */
        uint64_t tag;          /* send, receive, multicast, reduce */
    };
    union {
        struct {
            int64_t macs;       /* on the array: the useful multiply-adds */
            int64_t port_beats; /* on the array: those of sm_redmule_job */
        };
        sm_rectangle group; /* multicast, reduce; it need not hold the sender or the root */
    };
    int64_t row, col; /* load, store: where in the window; compute: for the kernel */
    sm_view views[SM_TASK_VIEWS];
} sm_task;

typedef struct sm_engine sm_engine;

typedef struct {
    const char *name;
    const void *plan;
    sm_tcdm tcdm;
    sm_mesh mesh; /* the north-west corner that it runs on and takes for the mesh; zeros for all */
    bool overlap; /* the cores may work beside RedMulE and SoftEx, and with two ports these too */
    int32_t lookahead; /* unfinished tasks that a cluster keeps in its queue */
    size_t cursor_bytes;
    const char *const *kernel_names;

    /* Issues a cluster's next few tasks, perhaps none, and returns false when it has no more.
     * `cursor` is that cluster's own, and starts as zeros. A run cannot get stuck if one order
     * of all clusters' calls has each send in the same place as its receive, and likewise all
     * members' tasks of each collective. */
    bool (*next)(const void *plan, int32_t cluster, void *cursor, sm_engine *engine);
} sm_program;

/* For a program's `next`: moves on to the next buffer of a ring, and returns a view of it. */
sm_view sm_engine_packed_buffer(sm_engine *engine, int32_t ring, int64_t rows, int64_t cols,
                                int64_t bytes);

/* The same for BF16 elements. */
static inline sm_view sm_engine_buffer(sm_engine *engine, int32_t ring, int64_t rows, int64_t cols)
{
    return sm_engine_packed_buffer(engine, ring, rows, cols, rows * cols * SM_BF16_BYTES);
}

/* For a program's `next`: the endpoint of the memory port that the cluster uses. */
int32_t sm_engine_memory_port(const sm_engine *engine, sm_heading heading);

/* For a program's `next`: adds a task to the cluster's queue. */
void sm_engine_issue(sm_engine *engine, const sm_task *task);

static inline int64_t sm_view_elements(sm_view view)
{
    return (int64_t)view.rows * view.cols;
}

static inline bool sm_view_is_strided(sm_view view)
{
    return view.rows > 1 && view.stride > view.cols;
}

static inline sm_view sm_view_for(sm_view view, sm_access access)
{
    view.access = (uint8_t)access;
    return view;
}

/* Part of a view of BF16 elements; the ranges count from its first row and column. */
static inline sm_view sm_view_part(sm_view view, sm_range rows, sm_range cols)
{
    view.offset_bytes += (int32_t)(rows.begin * view.stride + cols.begin) * SM_BF16_BYTES;
    view.bytes = (int32_t)(sm_size(rows) * sm_size(cols)) * SM_BF16_BYTES;
    view.rows = (int32_t)sm_size(rows);
    view.cols = (int32_t)sm_size(cols);
    return view;
}

#endif
