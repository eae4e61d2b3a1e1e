#include "traffic/pattern.h"

#define PATTERN_WORDS "uniform|transpose|bit-complement|hotspot|neighbour|tornado|tornado-xy"

const char *sm_pattern_name(sm_pattern pattern)
{
    static const char *const names[SM_PATTERN_COUNT] = {
        "uniform", "transpose", "bit-complement", "hotspot", "neighbour", "tornado", "tornado-xy"};
    return names[pattern];
}

sm_status sm_pattern_find(const char *name, sm_pattern *pattern, sm_error *error)
{
    int32_t index = sm_word_index(PATTERN_WORDS, name);
    if (index < 0) {
        index = sm_word_index("random|transpose|bitcomp|hot-spot|neighbor", name);
    }
    if (index < 0) {
        return SM_REFUSE(error, "the traffic pattern is %s; expected %s", sm_quote(name).text,
                         sm_word_list(PATTERN_WORDS).text);
    }
    *pattern = (sm_pattern)index;
    return SM_OK;
}

sm_flow sm_pattern_flow(const sm_topology *topology, sm_pattern pattern, const sm_hotspot *spot,
                        int32_t cluster)
{
    const int32_t rows = topology->rows;
    const int32_t cols = topology->cols;
    const sm_mesh mesh = {rows, cols};
    const int32_t x = sm_col_of(mesh, cluster);
    const int32_t y = rows - 1 - sm_row_of(mesh, cluster);
    const int32_t far_x = (x + (cols + 1) / 2 - 1) % cols;
    const int32_t places[SM_PATTERN_COUNT][2] = {
        [SM_PATTERN_TRANSPOSE] = {y, x},
        [SM_PATTERN_BIT_COMPLEMENT] = {cols - 1 - x, rows - 1 - y},
        [SM_PATTERN_HOTSPOT] = {spot->placed ? spot->x : cols / 2,
                                spot->placed ? spot->y : rows / 2},
        [SM_PATTERN_NEIGHBOUR] = {(x + 1) % cols, y},
        [SM_PATTERN_TORNADO] = {far_x, y},
        [SM_PATTERN_TORNADO_XY] = {far_x, (y + (rows + 1) / 2 - 1) % rows}};
    const int32_t partner = sm_cluster_at(mesh, rows - 1 - places[pattern][1], places[pattern][0]);
    const double share = pattern == SM_PATTERN_HOTSPOT ? spot->uniform_share : 0;
    if (pattern == SM_PATTERN_UNIFORM || (partner == cluster && !topology->loopback)) {
        const bool has_others = topology->clusters > 1 || topology->loopback;
        return (sm_flow){-1, has_others && (pattern == SM_PATTERN_UNIFORM || share > 0) ? 1 : 0};
    }
    return (sm_flow){partner, share};
}

sm_status sm_pattern_check(const sm_topology *topology, sm_pattern pattern, const sm_hotspot *spot,
                           sm_error *error)
{
    if (pattern == SM_PATTERN_TRANSPOSE && topology->rows != topology->cols) {
        return SM_REFUSE(error, "the mesh is %dx%d; transpose traffic needs a square one",
                         topology->rows, topology->cols);
    }
    if (spot->placed &&
        (spot->x < 0 || spot->x >= topology->cols || spot->y < 0 || spot->y >= topology->rows)) {
        return SM_REFUSE(error,
                         "the hot spot is (%d,%d); expected x from 0 to %d and y from 0 to %d",
                         spot->x, spot->y, topology->cols - 1, topology->rows - 1);
    }
    for (int32_t cluster = 0; cluster < topology->clusters; cluster++) {
        if (!sm_flow_is_silent(sm_pattern_flow(topology, pattern, spot, cluster))) {
            return SM_OK;
        }
    }
    return SM_REFUSE(error, "on a %dx%d mesh %s traffic has no node that sends to another",
                     topology->rows, topology->cols, sm_pattern_name(pattern));
}
