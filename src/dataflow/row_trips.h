/* What transfers take, for the estimates of attention and of the dataflows of the cores. */
#ifndef SM_DATAFLOW_ROW_TRIPS_H
#define SM_DATAFLOW_ROW_TRIPS_H

#include <math.h>

#include "dataflow/step.h"

/* Clusters that make like transfers at about the same time, and the mesh rows and columns that they
 * stand in. */
typedef struct {
    double clusters, rows, cols;
} sm_crowd;

/* The cycles for which transfers keep the busiest of each kind of shared thing busy. */
typedef struct {
    double dram;
    double ports[2][2]; /* [for stores][along columns] */
    double links[2];    /* [for stores]: on the way between a resident tensor and its users */
} sm_pressure;

/* One transfer of each cluster in a crowd. */
typedef struct {
    double lone_cycles;  /* from its start to its end, if nothing else moves */
    double busy_cycles;  /* for which its cluster can start no other in that direction */
    double flits, beats; /* on a link, and in the TCDM */
    double tasks;        /* what it costs to simulate */
    sm_pressure pressure;
} sm_trip;

/* A load or a store of a rectangle of one of the step's operands. */
sm_trip sm_trip_of(const sm_step *step, sm_slot slot, sm_dimensions size, sm_heading heading,
                   sm_crowd crowd);

/* The same where the cluster itself holds all of the rectangle; also a copy within its TCDM. */
sm_trip sm_trip_within(const sm_machine *machine, sm_dimensions size);

/* A send to a cluster that is so many hops away. */
sm_trip sm_trip_between(const sm_machine *machine, int64_t elements, double hops);

void sm_pressure_add(sm_pressure *sum, const sm_pressure *more, double times);
double sm_pressure_cycles(const sm_machine *machine, const sm_pressure *pressure);

/* Until the last of the crowd has made the trip. */
static inline double sm_crowd_cycles(const sm_machine *machine, const sm_trip *trip)
{
    return trip->lone_cycles +
           fmax(0, sm_pressure_cycles(machine, &trip->pressure) - trip->busy_cycles);
}

/* The time of two things that go on side by side, with only a buffer or two between them: that of
 * the slower, and some more the closer the other comes to it. */
double sm_side_by_side(const sm_machine *machine, double a, double b);

#endif
