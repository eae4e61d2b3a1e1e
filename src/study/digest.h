/* Checksums that catch slips and damage (FNV-1a). They are stored, so they must never change. */
#ifndef SM_STUDY_DIGEST_H
#define SM_STUDY_DIGEST_H

#include <inttypes.h>
#include <stdio.h>

#define SM_DIGEST_START UINT64_C(0xcbf29ce484222325)

static inline uint64_t sm_digest(uint64_t digest, const void *data, size_t bytes)
{
    for (size_t i = 0; i < bytes; i++) {
        digest = (digest ^ ((const unsigned char *)data)[i]) * UINT64_C(0x100000001b3);
    }
    return digest;
}

enum {
    SM_DIGEST_DIGITS = 16
};

typedef struct {
    char text[SM_DIGEST_DIGITS + 1];
} sm_digest_text;

static inline sm_digest_text sm_digest_hex(uint64_t digest)
{
    sm_digest_text hex;
    snprintf(hex.text, sizeof hex.text, "%016" PRIx64, digest);
    return hex;
}

#endif
