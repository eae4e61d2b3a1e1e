/* What the libFuzzer targets share. run.py builds and runs them; CI does not. */
#ifndef SM_TESTS_FUZZ_HARNESS_H
#define SM_TESTS_FUZZ_HARNESS_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static inline void require(bool holds, const char *what)
{
    if (!holds) {
        (void)fprintf(stderr, "broken: %s\n", what);
        abort();
    }
}

/* An input is read or refused with a message. Any other failure is a fault in the reader. */
static inline bool accepted(sm_status status, const sm_error *error)
{
    require(status == SM_OK || (status == SM_BAD_INPUT && error->message[0] != '\0'),
            error->message);
    return status == SM_OK;
}

/* The input as text, or NULL. An @include in it can only name a file in the working folder. */
static inline char *decode(const uint8_t *data, size_t size)
{
    char *text = NULL;
    sm_error error = {{0}};
    if (accepted(sm_text_decode("input", data, size, &text, &error), &error) &&
        strchr(text, '@') != NULL) {
        for (char *at = text; (at = strpbrk(at, "/\\")) != NULL;) {
            *at = '_';
        }
    }
    return text;
}

#endif
