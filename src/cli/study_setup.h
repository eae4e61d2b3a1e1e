/* From the command line to a study. */
#ifndef SM_CLI_STUDY_SETUP_H
#define SM_CLI_STUDY_SETUP_H

#include "cli/command.h"
#include "study/study.h"

/* The study must be all zeros but for `search`. Free it whatever happens. `messages` says what
 * of the input goes unused. */
sm_status sm_study_load(const sm_arguments *arguments, sm_study *study, sm_notes *messages,
                        sm_error *error);

/* Applies --require, --minimise and --maximise. They replace what the study asks of the same field
 * in the same direction, and its objective. */
sm_status sm_study_load_goal(const sm_arguments *arguments, sm_study *study, sm_error *error);

/* Reads the shipped machine and workload that the paper's published points are for. False if they
 * are not there. Free the config either way. */
bool sm_study_load_published(sm_config *config);

#endif
