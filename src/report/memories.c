#include "report/memories.h"

#include <stdlib.h>
#include <string.h>

#include "base/number.h"
#include "base/text.h"
#include "output/output.h"

sm_status sm_memory_marks_read(const char *folder, sm_memory_marks *memories, sm_error *error)
{
    memories->count = 0;
    char path[PATH_MAX];
    char *text = NULL;
    SM_TRY(sm_path_join(path, error, folder, "plots/memories.dat"));
    SM_TRY(sm_text_read(path, 1 << 20, &text, error));
    sm_status status = SM_OK;
    char *rest = NULL;
    for (char *line = strtok_r(text, "\n", &rest); status == SM_OK && line != NULL;
         line = strtok_r(NULL, "\n", &rest)) {
        char bandwidth[64];
        sm_memory_mark found = {0};
        const int words = sscanf(line, "%63s \"%255[^\"]", bandwidth, found.name.text);
        if (words < 1 || bandwidth[0] == '#') {
            continue;
        }
        if (words < 2 || !sm_parse_real(bandwidth, &found.gb_per_s) || found.gb_per_s <= 0 ||
            memories->count == SM_MAX_MEMORIES) {
            status =
                SM_REFUSE(error, "%s has %s; expected up to %d lines like: 25.6 \"LPDDR5 x32\"",
                          path, sm_quote(line).text, SM_MAX_MEMORIES);
        } else {
            memories->items[memories->count++] = found;
        }
    }
    free(text);
    return status;
}
