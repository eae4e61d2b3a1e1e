/* An encoder or a vision tower beside the main stack is built as a transformer of its own. These
 * give it the settings that it would have alone. */
#ifndef SM_WORKLOAD_TOWERS_H
#define SM_WORKLOAD_TOWERS_H

#include "config/settings.h"

/* The model's own stack must be resolved. The towers are not. */
void sm_encoder_settings(const sm_settings *model, sm_settings *encoder);
void sm_vision_settings(const sm_settings *model, sm_settings *tower);

/* The other way: makes a vision transformer the model's tower. */
void sm_adopt_vision(sm_settings *model, const sm_settings *tower);

#endif
