/* Which modes take their time from which settings. */
#ifndef SM_REPORT_MODELLED_H
#define SM_REPORT_MODELLED_H

/* NULL if a mode's time may depend on a setting; otherwise a mode whose time does. */
const char *sm_mode_that_models(const char *mode, const char *key);

#endif
