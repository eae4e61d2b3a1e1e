/* The text of a kernel. The file that includes it first defines
 *
 *   KERNEL      the name of the sm_trial_kernel
 *   TARGET      the attribute that selects the instruction set
 *   vector      a vector of uint32_t
 *   WAYS        how many vectors go side by side, to hide the latency of the generator
 *   larger()    the maximum in each lane, of values below 2^31
 *   look_up()   the entries of a table's `cells` that the low or the high half of each lane names
 *   has_rare()  whether some half names a cell at an end, or another that look_up() does not know
 */
#ifndef SM_MONTECARLO_KERNEL_BODY_H
#define SM_MONTECARLO_KERNEL_BODY_H

#include <string.h>

#include "montecarlo/kernel.h"

#define INLINE TARGET __attribute__((always_inline)) static inline
#define UNROLLED _Pragma("GCC unroll 20")

enum {
    LANES = sizeof(vector) / sizeof(uint32_t),
    GROUP_TRIALS = LANES * WAYS
};

typedef struct {
    vector way[WAYS];
} slot;

typedef struct {
    vector word[4];
} stream;

_Static_assert(sizeof(slot) <= SM_SLOT_BYTES, "a slot fits in its scratch space");
_Static_assert(SM_BLOCK_TRIALS % GROUP_TRIALS == 0, "a block is a whole number of groups");

INLINE vector rotate(vector x, int32_t bits)
{
    return x << bits | x >> (32 - bits);
}

/* One round of Threefry-4x32 (Salmon et al., SC 2011). */
INLINE void mix(stream *state, int32_t round)
{
    static const int32_t rotations[8][2] = {{10, 26}, {11, 21}, {13, 27}, {23, 5},
                                            {6, 20},  {17, 11}, {25, 10}, {18, 20}};
    vector *x = state->word;
    const int32_t first = round % 2 == 0 ? 1 : 3;
    const int32_t second = 4 - first;
    x[0] += x[first];
    x[first] = rotate(x[first], rotations[round % 8][0]) ^ x[0];
    x[2] += x[second];
    x[second] = rotate(x[second], rotations[round % 8][1]) ^ x[2];
}

INLINE void add_key(stream *state, const uint32_t key[5], uint32_t turn)
{
    state->word[0] += key[turn % 5];
    state->word[1] += key[(turn + 1) % 5];
    state->word[2] += key[(turn + 2) % 5];
    state->word[3] += key[(turn + 3) % 5] + turn;
}

/* A group starts at a multiple of its size, so its trials share the high half of their number. */
INLINE void seed_streams(stream streams[WAYS], uint64_t seed, uint64_t first_trial)
{
    const uint32_t low = (uint32_t)seed;
    const uint32_t high = (uint32_t)(seed >> 32);
    const uint32_t key[5] = {low, high, 0, 0, 0x1BD11BDAU ^ low ^ high};
    vector lane_numbers = {0};
    UNROLLED
    for (uint32_t lane = 0; lane < LANES; lane++) {
        lane_numbers[lane] = lane;
    }
    UNROLLED
    for (uint32_t way = 0; way < WAYS; way++) {
        const vector zero = {0};
        streams[way] = (stream){{lane_numbers + ((uint32_t)first_trial + way * LANES),
                                 zero + (uint32_t)(first_trial >> 32), zero, zero}};
        add_key(&streams[way], key, 0);
    }
    UNROLLED
    for (int32_t round = 0; round < 20; round++) {
        UNROLLED
        for (int32_t way = 0; way < WAYS; way++) {
            mix(&streams[way], round);
            if (round % 4 == 3) {
                add_key(&streams[way], key, (uint32_t)round / 4 + 1);
            }
        }
    }
}

/* xoshiro128++ (Blackman and Vigna, 2021). */
INLINE vector next_bits(stream *state)
{
    const vector a = state->word[0];
    const vector b = state->word[1];
    const vector c = state->word[2];
    const vector d = state->word[3];
    *state = (stream){{a ^ b ^ d, a ^ b ^ c, a ^ c ^ b << 9, rotate(b ^ d, 11)}};
    return rotate(a + d, 7) + a;
}

INLINE void walk_uniform(const sm_paths *paths, stream streams[WAYS], slot *slots)
{
    const sm_path_step *end = paths->steps + paths->step_count;
    for (const sm_path_step *step = paths->steps; step != end; step++) {
        const slot *first = &slots[step->from_slot[0]];
        const slot *second = &slots[step->from_slot[1]];
        slot *result = &slots[step->slot];
        if (step->edges == 2) {
            UNROLLED
            for (int32_t way = 0; way < WAYS; way++) {
                const vector bits = next_bits(&streams[way]);
                result->way[way] =
                    larger(first->way[way] + (bits & 0xFFFF), second->way[way] + (bits >> 16));
            }
        } else {
            UNROLLED
            for (int32_t way = 0; way < WAYS; way++) {
                result->way[way] = first->way[way] + (next_bits(&streams[way]) & 0xFFFF);
            }
        }
    }
}

/* The delays of both halves of each lane, whatever cells they name. */
TARGET __attribute__((noinline, cold)) static void
look_up_rare(const sm_delay_table *table, vector bits, vector third_word, vector delays[2])
{
    const vector more = rotate(third_word * 5, 7) * 9;
    for (int32_t lane = 0; lane < LANES; lane++) {
        delays[0][lane] = sm_delay_of(table, bits[lane] & 0xFFFF, more[lane] & 0xFFFF);
        delays[1][lane] = sm_delay_of(table, bits[lane] >> 16, more[lane] >> 16);
    }
}

INLINE void step_by_table(const sm_delay_table *table, const sm_path_step *step, int32_t edges,
                          stream streams[WAYS], slot *slots)
{
    const slot *first = &slots[step->from_slot[0]];
    const slot *second = &slots[step->from_slot[edges - 1]];
    slot *result = &slots[step->slot];
    UNROLLED
    for (int32_t way = 0; way < WAYS; way++) {
        const vector bits = next_bits(&streams[way]);
        vector one = look_up(table, bits, false);
        vector other = edges == 2 ? look_up(table, bits, true) : one;
        if (__builtin_expect(has_rare(bits), 0)) {
            vector delays[2];
            look_up_rare(table, bits, streams[way].word[2], delays);
            one = delays[0];
            other = delays[1];
        }
        one += first->way[way];
        result->way[way] = edges == 2 ? larger(one, second->way[way] + other) : one;
    }
}

INLINE void walk_table(const sm_trials *trials, stream streams[WAYS], slot *slots)
{
    const sm_delay_table *table = trials->table;
    const sm_path_step *end = trials->paths.steps + trials->paths.step_count;
    for (const sm_path_step *step = trials->paths.steps; step != end; step++) {
        if (step->edges == 2) {
            step_by_table(table, step, 2, streams, slots);
        } else {
            step_by_table(table, step, 1, streams, slots);
        }
    }
}

TARGET static void run(const sm_trials *trials, int64_t block, int32_t count, void *scratch,
                       uint32_t ticks[SM_BLOCK_TRIALS])
{
    const sm_paths *paths = &trials->paths;
    const int32_t last = paths->step_count > 0 ? paths->steps[paths->step_count - 1].slot : 0;
    slot *slots = scratch;
    for (int32_t done = 0; done < count; done += GROUP_TRIALS) {
        stream streams[WAYS];
        seed_streams(streams, trials->seed, (uint64_t)(block * SM_BLOCK_TRIALS + done));
        slots[0] = (slot){0};
        if (trials->table == NULL) {
            walk_uniform(paths, streams, slots);
        } else {
            walk_table(trials, streams, slots);
        }
        memcpy(&ticks[done], &slots[last], sizeof(slot));
    }
}

TARGET static void add(sm_tally *tally, const uint32_t *ticks, int32_t count)
{
    sm_tally_add(tally, ticks, count);
}

const sm_trial_kernel KERNEL = {run, add};

#endif
