/* What others need to know of the dataflow of products, which product/shape.h describes. */
#ifndef SM_DATAFLOW_MATMUL_H
#define SM_DATAFLOW_MATMUL_H

#include "dataflow/step.h"

/* How often an element of the result is rounded on its way through the depth. */
int64_t sm_matmul_partial_sums(const sm_step *step);

/* Says which costs of a product's step rest on an assumption. */
void sm_matmul_notes(const sm_step *step, sm_notes *notes);

#endif
