/* What the writers of findings share. For src/report/findings*.c only. */
#ifndef SM_REPORT_TELLER_H
#define SM_REPORT_TELLER_H

#include "report/findings.h"
#include "report/memories.h"

enum {
    SM_MAX_MESH_STEPS = 257 /* every side, and "unset" */
};

typedef struct {
    const sm_survey *survey;
    sm_findings *findings;
    sm_memory_marks memories;
    size_t best; /* of the work being told of; SM_NOWHERE for the whole study */
    size_t mesh; /* the dimension along which the mesh grows, or SM_NOWHERE */
} sm_teller;

/* Starts a finding, and gives its text to add to. */
sm_label *sm_tell(sm_teller *self, const char *heading);

static inline double sm_told_number(const sm_teller *self, size_t point, const char *field)
{
    return sm_survey_number(self->survey, point, field);
}

/* A share in whole percent, but never 0 for what is more, nor 100 for what is less. */
sm_phrase sm_told_percent(double share);

/* "18.2 TOPS", "12.7 tokens/s" or "3 ms". */
sm_phrase sm_told_speed(const sm_teller *self, size_t point);

/* "30.1 W on 80.3 mm²". */
sm_phrase sm_told_cost(const sm_teller *self, size_t point);

sm_phrase sm_told_mesh(const sm_teller *self, size_t point);
const char *sm_told_mode(const sm_teller *self, size_t point);

/* What is varied, but for the work and the mode. */
sm_label sm_told_design(const sm_teller *self, size_t point);

double sm_told_clusters(const sm_teller *self, size_t point);

/* The points that ran and differ from the best in the mesh alone, from the smallest up. */
size_t sm_told_meshes(const sm_teller *self, size_t meshes[SM_MAX_MESH_STEPS]);

/* Says so if much of the time between two points is the paper's assumed conflict delay. */
void sm_tell_assumed_share(const sm_teller *self, sm_label *text, size_t fast, size_t slow);

/* findings_best.c: the best point, and the cheapest near it. */
void sm_tell_best(sm_teller *self);

/* findings_best.c: what the goal gives over several pieces of work. */
void sm_tell_overall(sm_teller *self);

/* findings_limits.c: what bounds the best point, and the DRAM that it needs. */
void sm_tell_limits(sm_teller *self);

/* findings_axes.c: what the mesh does; what the mode and each other axis do. */
void sm_tell_scaling(sm_teller *self);
void sm_tell_axes(sm_teller *self);

/* findings_designs.c: why the other topologies differ from the best point's. */
sm_status sm_tell_designs(sm_teller *self, sm_error *error);

#endif
