#include "support/inputs.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

int fixture_setup(void **state)
{
    fixture *f = calloc(1, sizeof *f);
    if (f == NULL) {
        return -1;
    }
    *state = f;
    sm_config_init(&f->config);
    const char *temporary = getenv("TMPDIR");
    (void)snprintf(f->folder, sizeof f->folder, "%s/softmesh-test-XXXXXX",
                   temporary != NULL ? temporary : "/tmp");
    return mkdtemp(f->folder) != NULL ? 0 : -1;
}

static int remove_entry(const char *path, const struct stat *about, int kind, struct FTW *place)
{
    (void)about;
    (void)kind;
    (void)place;
    return remove(path);
}

int fixture_teardown(void **state)
{
    fixture *f = *state;
    const int status = nftw(f->folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    sm_config_free(&f->config);
    free(f);
    return status;
}

const char *path_of(fixture *f, const char *name)
{
    char path[sizeof f->path];
    (void)snprintf(path, sizeof path, "%s/%s", f->folder, name);
    return memcpy(f->path, path, sizeof path);
}

const char *write_bytes(fixture *f, const char *name, const void *bytes, size_t size)
{
    (void)path_of(f, name);
    for (char *slash = f->path + strlen(f->folder); (slash = strchr(slash + 1, '/')) != NULL;) {
        *slash = '\0';
        (void)mkdir(f->path, 0700);
        *slash = '/';
    }
    FILE *file = fopen(f->path, "wb");
    assert_non_null(file);
    assert_int_equal(fwrite(bytes, 1, size, file), size);
    assert_int_equal(fclose(file), 0);
    return f->path;
}

const char *write_text(fixture *f, const char *name, const char *text)
{
    return write_bytes(f, name, text, strlen(text));
}

char *repeated(const char *head, const char *body, size_t count, const char *tail)
{
    char *text = malloc(strlen(head) + count * strlen(body) + strlen(tail) + 1);
    if (text == NULL) {
        abort();
    }
    char *end = stpcpy(text, head);
    for (size_t i = 0; i < count; i++) {
        end = stpcpy(end, body);
    }
    (void)stpcpy(end, tail);
    return text;
}

sm_status read_topology(fixture *f, const char *text)
{
    sm_config_free(&f->config);
    return sm_config_read_topology(&f->config, write_text(f, "t.cfg", text), &f->error);
}

sm_status read_workload(fixture *f, const char *name, const char *text)
{
    sm_config_free(&f->config);
    return sm_workload_read(&f->config, write_text(f, name, text), &f->error);
}

void expect_ok(const fixture *f, sm_status status)
{
    if (status != SM_OK) {
        fail_msg("refused: %s", f->error.message);
    }
}

void expect_refusal(const fixture *f, sm_status status, const char *fragment)
{
    if (status != SM_BAD_INPUT || strstr(f->error.message, fragment) == NULL) {
        fail_msg("wanted a refusal with <%s>; got status %d and <%s>", fragment, (int)status,
                 status != SM_OK ? f->error.message : "");
    }
}
