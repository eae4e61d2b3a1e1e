/* The keys of a config.json that no rule has read. None that may change the work goes unmentioned.
 */
#ifndef SM_READERS_HUGGINGFACE_LEFTOVERS_H
#define SM_READERS_HUGGINGFACE_LEFTOVERS_H

#include "readers/huggingface/json.h"

/* Refuses `model` if an unread key shows that it is more than its family. With `unmodelled` only
 * what no family has counts. */
void sm_refuse_features(const sm_json *json, const char *model, bool unmodelled);

/* Does that, and names in a note the other unread keys that are not known to be harmless. With
 * `two_parts` it looks into text_config and vision_config too. */
void sm_check_leftovers(const sm_json *json, bool two_parts);

#endif
