/* Settings that a run has no use for, because of its mode or of another setting. */
#ifndef SM_SIM_UNUSED_H
#define SM_SIM_UNUSED_H

#include "base/notes.h"
#include "config/settings.h"

/* NULL if a mode's time may depend on a setting; otherwise a mode whose time does. */
const char *sm_mode_that_models(const char *mode, const char *key);

/* Names those that differ from their defaults. */
void sm_note_unused_settings(const sm_settings *settings, sm_notes *notes);

#endif
