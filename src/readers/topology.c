#include "readers/topology.h"

#include <stdlib.h>
#include <string.h>

#include "base/path.h"
#include "config/source.h"
#include "config/token.h"
#include "readers/floogen/floogen.h"

/* How many lines begin with one of "key|key", which may be quoted, and then `mark`. */
static int32_t count_keys(const char *text, const char *keys, char mark)
{
    int32_t count = 0;
    for (; *text != '\0'; text += strcspn(text, "\n;"), text += *text != '\0') {
        text += strspn(text, " \t\"'");
        const size_t length = strspn(text, "abcdefghijklmnopqrstuvwxyz_");
        sm_phrase key;
        if (length > 0 && length < sizeof key.text &&
            text[length + strspn(text + length, " \t\"'")] == mark) {
            memcpy(key.text, text, length);
            key.text[length] = '\0';
            count += sm_word_index(keys, key.text) >= 0;
        }
    }
    return count;
}

static bool is_floogen(const char *path, const char *text)
{
    return sm_path_has_extension(path, "yml|yaml") ||
           count_keys(text, "network_type|protocols|endpoints|routers|connections", ':') >= 2;
}

static bool is_booksim(const char *text)
{
    return count_keys(text,
                      "k|n|routing_function|num_vcs|vc_buf_size|traffic|injection_rate|packet_size|"
                      "sim_type|vc_allocator|sw_allocator|network_file",
                      '=') >= 2;
}

static sm_status read_floogen(sm_config *draft, const char *path, sm_error *error)
{
    char *text = NULL;
    SM_TRY(sm_text_read(path, SM_SOURCE_MAX_BYTES, &text, error));
    const sm_status status = sm_floogen_parse(draft, path, text, false, error);
    free(text);
    return status;
}

static sm_status parse_floogen(sm_config *config, const char *path, const char *text,
                               sm_error *error)
{
    sm_config draft = *config;
    draft.axes = NULL;
    draft.axis_count = 0;
    const sm_status status = sm_floogen_parse(&draft, path, text, true, error);
    return sm_config_end_draft(config, &draft, status);
}

sm_status sm_topology_parse(sm_config *config, const char *path, const char *text, sm_error *error)
{
    /* Whatever has settings in libconfig's syntax is such a file, under any name. */
    if (sm_token_next(&(sm_scanner){text, 1}).kind == SM_TOKEN_END && is_floogen(path, "")) {
        return parse_floogen(config, path, text, error);
    }
    config->read_floogen = read_floogen;
    const sm_status status = sm_config_parse_topology(config, path, text, error);
    config->read_floogen = NULL;
    if (status != SM_BAD_INPUT) {
        return status;
    }
    if (is_floogen(path, text)) {
        return parse_floogen(config, path, text, error);
    }
    if (is_booksim(text)) {
        return SM_REFUSE(
            error,
            "%s: is a BookSim configuration; expected a softmesh topology or a floogen "
            "file. For BookSim's router, set noc.router = vc: k is mesh.size, num_vcs "
            "is noc.virtual_channels and vc_buf_size is noc.input_fifo_flits",
            path);
    }
    return status;
}

sm_status sm_topology_read(sm_config *config, const char *path, sm_error *error)
{
    char *text = NULL;
    SM_TRY(sm_text_read(path, SM_SOURCE_MAX_BYTES, &text, error));
    const sm_status status = sm_topology_parse(config, path, text, error);
    free(text);
    return status;
}
