/* SplitMix64: cheap streams of random bits. */
#ifndef SM_BASE_RANDOM_H
#define SM_BASE_RANDOM_H

#include <stdint.h>

static inline uint64_t sm_mix_bits(uint64_t bits)
{
    bits = (bits ^ bits >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94D049BB133111EB);
    return bits ^ bits >> 31;
}

/* The first state of one of a seed's streams. */
static inline uint64_t sm_stream_start(uint64_t seed, uint64_t stream)
{
    return sm_mix_bits(sm_mix_bits(seed) + stream);
}

static inline uint64_t sm_stream_next(uint64_t *state)
{
    *state += UINT64_C(0x9E3779B97F4A7C15);
    return sm_mix_bits(*state);
}

#endif
