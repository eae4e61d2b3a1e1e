/* Short texts for people: sentences, captions and the labels of figures. */
#ifndef SM_REPORT_LABEL_H
#define SM_REPORT_LABEL_H

#include "base/error.h"
#include "base/words.h"
#include "output/document_cell.h"

typedef struct {
    char text[1024];
} sm_label;

/* Appends to a label, cutting it at a whole character if it is full. */
void sm_label_add(sm_label *label, const char *format, ...) SM_PRINTF(2, 3);

/* Text cut in the middle to at most `bytes`, which is from 8 to 255. */
sm_phrase sm_shortened(const char *text, size_t bytes);

/* A quantity for reading, with a prefix on its unit: "1.25 ms", "3.4 GB". */
sm_phrase sm_quantity(double value, const char *unit);

sm_number_text sm_three_digits(double value);

#endif
