/* The readers of other tools' files. Each fills a config whose workload has been cleared. */
#ifndef SM_READERS_FORMATS_H
#define SM_READERS_FORMATS_H

#include "config/config.h"

/* A Hugging Face config.json. */
sm_status sm_huggingface_read(sm_config *draft, const char *path, const char *text,
                              sm_error *error);

/* A SCALE-Sim file of products or of convolutions. Alters `text`. */
sm_status sm_scalesim_read(sm_config *draft, const char *path, char *text, sm_error *error);

#endif
