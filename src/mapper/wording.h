/* A draft's choices, in words that schedule.pin takes back. */
#ifndef SM_MAPPER_WORDING_H
#define SM_MAPPER_WORDING_H

#include "mapper/choices.h"
#include "mapper/drafts.h"

/* A step's knobs: "rows=128 cols=96". */
void sm_word_knobs(const sm_step *step, char *text, size_t size);

/* Adds a row for a filled draft's block, if it has a name, and one for each series of its
 * operators. */
void sm_word_draft(const sm_draft *draft, sm_choices *choices);

#endif
