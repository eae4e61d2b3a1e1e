/* A scratch folder, a config and an error for each test of the readers. */
#ifndef SM_TESTS_SUPPORT_INPUTS_H
#define SM_TESTS_SUPPORT_INPUTS_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/arith.h"
#include "readers/reader.h"

typedef struct {
    char folder[512];
    char path[1024]; /* of the last file named */
    sm_config config;
    sm_error error;
} fixture;

int fixture_setup(void **state);
int fixture_teardown(void **state);
#define TEST(name) cmocka_unit_test_setup_teardown(name, fixture_setup, fixture_teardown)

/* Each returns the path of `name` in the folder. Writing makes the folders on the way. */
const char *path_of(fixture *f, const char *name);
const char *write_bytes(fixture *f, const char *name, const void *bytes, size_t size);
const char *write_text(fixture *f, const char *name, const char *text);

/* `head`, `count` times `body`, then `tail`, for the caller to free. */
char *repeated(const char *head, const char *body, size_t count, const char *tail);

/* Each writes a file and reads it into a fresh config. */
sm_status read_topology(fixture *f, const char *text);
sm_status read_workload(fixture *f, const char *name, const char *text);

void expect_ok(const fixture *f, sm_status status);

/* The input is refused with a message that holds `fragment`. */
void expect_refusal(const fixture *f, sm_status status, const char *fragment);

/* An input and a part of the message that must refuse it. */
typedef struct {
    const char *text, *message;
} refusal;

#endif
