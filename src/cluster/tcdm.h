/* The use of a cluster's TCDM while one operator runs: named rings of equal buffers. */
#ifndef SM_CLUSTER_TCDM_H
#define SM_CLUSTER_TCDM_H

#include "base/arith.h"
#include "config/settings.h"

enum {
    SM_PAPER_TILE = 128, /* the side of a chunk in the paper */
    SM_MAX_RINGS = 16,
    SM_MAX_COPIES = 3
};

typedef struct {
    const char *name;
    int64_t offset_bytes, bytes; /* where the first copy starts, and the size of each */
    int32_t copies;
} sm_ring;

typedef struct {
    sm_ring rings[SM_MAX_RINGS];
    int64_t end_bytes;  /* the first free byte; what lies before the rings is in use too */
    const char *excess; /* the name of a ring that is past either limit; the engine refuses it */
} sm_tcdm;

static inline int64_t sm_tcdm_bytes(const sm_settings *settings)
{
    return settings->tcdm_kib * 1024;
}

/* Places ring `index` after all that is in use. */
static inline void sm_tcdm_add(sm_tcdm *tcdm, int32_t index, const char *name, int64_t bytes,
                               int64_t copies)
{
    if (index < SM_MAX_RINGS && copies <= SM_MAX_COPIES) {
        tcdm->rings[index] = (sm_ring){name, tcdm->end_bytes, bytes, (int32_t)copies};
    } else {
        tcdm->excess = name;
    }
    tcdm->end_bytes = sm_add_sat(tcdm->end_bytes, sm_mul_sat(bytes, copies));
}

#endif
