/* The command that made a study, as text for a POSIX shell. */
#ifndef SM_STUDY_COMMAND_H
#define SM_STUDY_COMMAND_H

#include <stdbool.h>

/* Leaves out the options that change no file of the study. The caller frees the text; NULL if
 * memory runs out. */
char *sm_command_text(int argc, char *const *argv);

/* Whether two such texts name the same files and settings, whatever they vary and ask. */
bool sm_commands_share_inputs(const char *a, const char *b);

#endif
