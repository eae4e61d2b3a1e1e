/* Looking for the best point of a study while simulating few.
 *
 * The search goes in rounds. It corrects the estimates of its pool by what the runs so far have
 * shown, adds the neighbours of the most promising points, and simulates those from which most gain
 * is to be expected. Each choice follows from the study and the results alone, so a resumed search
 * retraces its steps from the stored rows, and threads and ranks change nothing. */
#ifndef SM_STUDY_SEARCH_H
#define SM_STUDY_SEARCH_H

#include "study/runner.h"

/* On rank 0. Searches for each workload and mode on its own. */
sm_status sm_search_run(sm_folder *folder, const sm_runner_options *options, sm_error *error);

#endif
