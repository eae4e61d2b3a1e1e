/* Slicing: runs of operators that can work on a few columns at a time, so that what they hand to
 * each other is small enough to stay on the chip.
 *
 *     makers                      reader
 *     [ gate, up ] -- hidden --> [ down ]                            by the hidden width
 *     [ qkv, norms ] -- qkv --> [ attention ] -- context --> [ projection ]     by heads
 *
 * Each slice runs all of a cut's operators before the next starts. A product that takes a slice as
 * its depth adds to what the slices before it have left. */
#ifndef SM_MAPPER_SLICING_H
#define SM_MAPPER_SLICING_H

#include "mapper/uses.h"

typedef enum {
    SM_CUT_WIDTH,
    SM_CUT_HEADS,
    SM_CUT_KINDS
} sm_cut_kind;

enum {
    SM_MAX_SLICES = 64,
    SM_MAX_SECTIONS = 3 /* queries, keys and values */
};

typedef struct {
    sm_cut_kind kind;
    size_t begin, reader; /* the makers are the operators from `begin` up to the reader */
    size_t end;           /* past the reader, or past a projection that may take its slices */
    int64_t units;        /* hidden columns or key heads; 1 if they cannot be parted */
} sm_cut;

/* Columns that come in sections, each of which has so many for every unit. A slice has its units'
 * columns of each section in turn. */
typedef struct {
    int64_t units;
    int32_t count;
    int64_t widths[SM_MAX_SECTIONS];
} sm_sections;

/* Finds the first cut among the operators from `begin` up to `end`. */
bool sm_cut_find(const sm_graph *graph, const sm_use *uses, size_t begin, size_t end, sm_cut *cut);

/* Whether the makers hand that tensor on to each other or to the reader. */
bool sm_cut_hands_on(const sm_graph *graph, const sm_cut *cut, int32_t tensor);

/* Operator `index` of the graph, for only some of a cut's units. A tensor with several sections is
 * taken to be stored slice by slice, so every operand is still one window. */
sm_operator sm_cut_operator(const sm_graph *graph, const sm_cut *cut, size_t index, sm_range units);

/* The sections of one of that operator's operands; none if slices do not part its columns. */
sm_sections sm_cut_sections(const sm_graph *graph, const sm_cut *cut, size_t index, sm_slot slot);

/* Which of all the columns is column `col` of a slice. */
int64_t sm_sections_col(const sm_sections *sections, sm_range units, int64_t col);

#endif
