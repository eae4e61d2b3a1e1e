/* Running a study: every point that it lacks, or a search among them. Without the command line:
 *
 *     sm_study study = {0};
 *     sm_study_add_input(&study, &config, error);
 *     sm_study_vary(&study, "mesh.size", "1..8", error);
 *     sm_study_finish(&study, error);
 *     sm_folder_open(&folder, path, &study, "", error);
 *     sm_sweep_run(&folder, &(sm_runner_options){.threads = 4}, error);
 *
 * and then report/table.h gives the rows, as it does after sm_folder_read. */
#ifndef SM_STUDY_SWEEP_H
#define SM_STUDY_SWEEP_H

#include "study/runner.h"

/* Collective. Refuses ranks that were given different studies. */
sm_status sm_sweep_compare(const sm_study *wanted, const sm_ranks *ranks, sm_error *error);

/* Collective; `options->ranks` may be NULL for a process on its own. Rank 0 has the folder open,
 * and the others pass one that is all zeros and close it afterwards. */
sm_status sm_sweep_run(sm_folder *folder, const sm_runner_options *options, sm_error *error);

/* Stores a result that is already there as the only point of a study. */
sm_status sm_sweep_store(sm_folder *folder, const sm_result *result, sm_error *error);

#endif
