/* Which rows of a trace of packets belong together. */
#include <stdlib.h>

#include "traffic/replay.h"

enum {
    MAX_ROWS = 1 << 24,
    KEY_PARTS = 7
};

/* A row of a reduction, to be sorted by the parts of its key in turn. */
typedef struct {
    int64_t key[KEY_PARTS];
} entry;

enum {
    KEY_KIND,
    KEY_ROOT,
    KEY_FIRST,
    KEY_MASKS,
    KEY_TURN, /* among the packets of its source that are alike in the parts before */
    KEY_SOURCE,
    KEY_ROW
};

static int compare(int64_t a, int64_t b)
{
    return (a > b) - (a < b);
}

static int compare_ids(const void *a, const void *b)
{
    const sm_replay_row *x = a;
    const sm_replay_row *y = b;
    return x->id != y->id ? compare(x->id, y->id) : compare(x->line, y->line);
}

/* How many of the first parts of two keys are equal. */
static int32_t agreement(const entry *a, const entry *b)
{
    int32_t part = 0;
    while (part < KEY_PARTS && a->key[part] == b->key[part]) {
        part++;
    }
    return part;
}

static int compare_entries(const void *a, const void *b)
{
    const int32_t part = agreement(a, b);
    return part < KEY_PARTS ? compare(((const entry *)a)->key[part], ((const entry *)b)->key[part])
                            : 0;
}

static bool is_same_packet(const sm_replay_row *a, const sm_replay_row *b)
{
    return a->start == b->start && a->from == b->from && a->to == b->to && a->length == b->length &&
           a->kind == b->kind && sm_set_equal(a->set, b->set);
}

static int32_t rows_for(const sm_replay_row *row)
{
    return row->kind == SM_PACKET_MULTICAST ? sm_set_size(row->set) : 1;
}

/* Leaves one row for each id, and counts the rows that they will need. */
static sm_status drop_repeats(sm_replay *replay, const char *path, size_t *needed, sm_error *error)
{
    sm_replay_row *rows = replay->rows;
    qsort(rows, replay->count, sizeof *rows, compare_ids);
    size_t kept = 0;
    for (size_t i = 0; i < replay->count; i++) {
        if (kept == 0 || rows[i].id != rows[kept - 1].id) {
            *needed += (size_t)rows_for(&rows[i]);
            rows[kept++] = rows[i];
        } else if (!is_same_packet(&rows[i], &rows[kept - 1])) {
            return SM_REFUSE(error,
                             "%s:%lld: id %lld is another packet on line %lld; expected rows with "
                             "one id to differ only in their receivers",
                             path, (long long)rows[i].line, (long long)rows[i].id,
                             (long long)rows[kept - 1].line);
        }
    }
    replay->count = kept;
    return *needed <= MAX_ROWS
               ? SM_OK
               : SM_REFUSE(error, "%s: the packets have %zu receivers in all; expected at most %d",
                           path, *needed, MAX_ROWS);
}

static sm_status list_receivers(sm_replay *replay, size_t needed, sm_error *error)
{
    sm_replay_row *rows = calloc(needed + 1, sizeof *rows);
    if (rows == NULL) {
        return SM_NO_MEMORY(error);
    }
    size_t count = 0;
    for (const sm_replay_row *row = replay->rows; row < replay->rows + replay->count; row++) {
        for (int32_t member = 0; member < rows_for(row); member++, count++) {
            rows[count] = *row;
            rows[count].member = member;
        }
    }
    free(replay->rows);
    replay->rows = rows;
    replay->count = count;
    return SM_OK;
}

/* The routers merge the first packets of all members, then the second, and so on. */
static void find_leaders(const sm_replay *replay, entry *entries)
{
    size_t count = 0;
    for (size_t i = 0; i < replay->count; i++) {
        sm_replay_row *row = &replay->rows[i];
        row->leader = i;
        if (row->kind == SM_PACKET_JOIN || row->kind == SM_PACKET_SUM) {
            entries[count++] =
                (entry){{row->kind == SM_PACKET_JOIN ? row->length : 0, row->to, row->set.first,
                         row->set.row_mask << 8 | row->set.col_mask, 0, row->from, (int64_t)i}};
        }
    }
    qsort(entries, count, sizeof *entries, compare_entries);
    for (size_t i = 1; i < count; i++) {
        if (agreement(&entries[i - 1], &entries[i]) >= KEY_TURN &&
            entries[i - 1].key[KEY_SOURCE] == entries[i].key[KEY_SOURCE]) {
            entries[i].key[KEY_TURN] = entries[i - 1].key[KEY_TURN] + 1;
        }
    }
    for (size_t i = 0; i < count; i++) {
        entries[i].key[KEY_SOURCE] = 0;
    }
    qsort(entries, count, sizeof *entries, compare_entries);
    for (size_t i = 1; i < count; i++) {
        if (agreement(&entries[i - 1], &entries[i]) > KEY_TURN) {
            replay->rows[entries[i].key[KEY_ROW]].leader =
                replay->rows[entries[i - 1].key[KEY_ROW]].leader;
        }
    }
}

static sm_status group_reductions(const sm_replay *replay, const char *path, sm_error *error)
{
    entry *entries = calloc(replay->count + 1, sizeof *entries);
    if (entries == NULL) {
        return SM_NO_MEMORY(error);
    }
    find_leaders(replay, entries);
    free(entries);
    for (sm_replay_row *row = replay->rows; row < replay->rows + replay->count; row++) {
        const sm_replay_row *leader = &replay->rows[row->leader];
        if (!replay->has_groups) {
            row->group = leader->id;
        }
        if (row->length != leader->length) {
            return SM_REFUSE(error,
                             "%s:%lld: flits is %d; expected %d, as on line %lld, with which it is "
                             "merged",
                             path, (long long)row->line, row->length, leader->length,
                             (long long)leader->line);
        }
    }
    return SM_OK;
}

sm_status sm_replay_arrange(sm_replay *replay, const char *path, sm_error *error)
{
    if (replay->kind != SM_REPLAY_PACKETS || !replay->has_masks) {
        return SM_OK;
    }
    size_t needed = 0;
    SM_TRY(drop_repeats(replay, path, &needed, error));
    SM_TRY(list_receivers(replay, needed, error));
    return group_reductions(replay, path, error);
}
