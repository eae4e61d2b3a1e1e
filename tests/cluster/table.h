/* Reading the tables of measurements, whose cells hold no commas or quotes. */
#ifndef SM_TESTS_CLUSTER_TABLE_H
#define SM_TESTS_CLUSTER_TABLE_H

#include "support/runs.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MOST_CELLS = 20
};

typedef struct {
    char line[512];
    const char *cells[MOST_CELLS];
} row;

static inline bool read_row(FILE *file, row *r)
{
    if (fgets(r->line, sizeof r->line, file) == NULL) {
        return false;
    }
    char *rest = r->line;
    for (int i = 0; i < MOST_CELLS; i++) {
        r->cells[i] = rest;
        rest += strcspn(rest, ",\n");
        if (*rest != '\0') {
            *rest++ = '\0';
        }
    }
    return true;
}

/* Passes over the header. */
static inline FILE *open_table(const char *path)
{
    row header;
    FILE *file = fopen(path, "r");
    assert_non_null(file);
    assert_true(read_row(file, &header));
    return file;
}

static inline int64_t number(const row *r, int cell)
{
    return strtoll(r->cells[cell], NULL, 10);
}

static inline double real(const row *r, int cell)
{
    return strtod(r->cells[cell], NULL);
}

#endif
