/* The terms of a product's estimate: what one round asks of each unit, link, port and memory. */
#ifndef SM_DATAFLOW_PRODUCT_TERMS_H
#define SM_DATAFLOW_PRODUCT_TERMS_H

#include "dataflow/product/shape.h"

/* How a chunk reaches all the clusters of a line. */
typedef struct {
    double hops;    /* transfers one after the other, until the last cluster has it */
    double copies;  /* of it that the first cluster sends */
    double latency; /* of each of those transfers, beyond its flits */
} sm_passage;

/* The clusters that have work, and how they are linked. */
typedef struct {
    const sm_step *step;
    sm_product_shape shape;
    double teams, teams_down, teams_across;
    double height, lanes;
    double right_share; /* of the rounds, in which the right operand comes */
    sm_passage east, south;
} sm_product_crew;

/* Going through the depth of one tile. All in cycles, for the whole tile. */
typedef struct {
    double jobs;
    sm_cluster_work work; /* of the busiest cluster's units */
    double preparing;     /* of its cores' time, what widens, turns and lowers */
    double links;         /* into or out of one cluster */
    double crossing;      /* the busiest link between clusters, for a resident operand */
    double ports, dram;
    double programming;             /* of one DMA */
    double latency;                 /* of each load */
    double left_flits, right_flits; /* into one cluster */
} sm_stream_terms;

/* Finishing one tile. */
typedef struct {
    double summing;       /* the bands' tiles: the way, without the cores' additions */
    double softex, cores; /* pointwise work */
    double moving; /* the other operand in, and then the result out, on all clusters at once */
    double dram;
    double flits; /* of one cluster, in and out */
} sm_closing_terms;

/* `rounds` are those of all matrices, and `rows` those of an average one. */
sm_product_crew sm_product_crew_of(const sm_step *step, const sm_product_shape *shape,
                                   double rounds, double rows);

sm_stream_terms sm_product_stream(const sm_product_crew *crew, int64_t rows, int64_t cols);
sm_closing_terms sm_product_closing(const sm_product_crew *crew, int64_t rows, int64_t cols);

#endif
