/* How large a workload is, and whether the DRAM holds it. */
#ifndef SM_SIM_MODEL_SIZE_H
#define SM_SIM_MODEL_SIZE_H

#include "base/words.h"
#include "sim/model_figures.h"
#include "workload/graph.h"

/* Sets all figures but the time. The first takes resolved settings, and fails only for lack of
 * memory. */
sm_status sm_size_transformer(const sm_settings *settings, sm_model_figures *model,
                              sm_error *error);
void sm_size_graph(const sm_settings *settings, const sm_graph *graph, sm_model_figures *model);

/* The self-attention cache of one sequence of so many tokens. */
sm_cache_count sm_cache_at(const sm_settings *settings, const sm_census *census, int64_t tokens);

/* Bytes in three digits and a binary unit. */
sm_phrase sm_bytes_phrase(double bytes);

/* The sentence for a model that does not fit. */
sm_phrase sm_overflow_phrase(const sm_settings *settings, const sm_model_figures *model);

#endif
