/* What `softmesh noc` says of a network: its facts, and what traffic or a trace did on it. */
#ifndef SM_REPORT_NOC_DOCUMENT_H
#define SM_REPORT_NOC_DOCUMENT_H

#include "config/config.h"
#include "output/document.h"
#include "traffic/curve.h"
#include "traffic/replay.h"

/* A network, and what has been found out about it. Leave all but the first three zero. */
typedef struct {
    const sm_config *config;
    const sm_topology *topology;
    sm_document *document;
    sm_curve curves[SM_PATTERN_COUNT];
    size_t curve_count;
    sm_link_use *replay_links;
    bool stuck; /* a replay came to a standstill: the document says how far it got */
} sm_noc_findings;

/* Frees the curves and the links. */
void sm_noc_findings_free(sm_noc_findings *findings);

/* Each adds fields, tables and notes to the document. */
sm_status sm_noc_describe_network(const sm_noc_findings *findings, sm_error *error);
void sm_noc_describe_curves(const sm_noc_findings *findings);

/* The latencies, hops, energy and links of a trace that has been run. */
sm_status sm_noc_describe_replay(sm_noc_findings *findings, const sm_replay *replay,
                                 sm_error *error);

/* What the readers and the topology assumed or passed over. */
sm_status sm_noc_add_notes(const sm_noc_findings *findings, sm_error *error);

#endif
