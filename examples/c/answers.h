/* The figures and texts of an answer. */
#ifndef ANSWERS_H
#define ANSWERS_H

#include "check.h"

#include <math.h>

static inline double figure(const linkq_answer *answer, linkq_figure which) {
    double value;
    CHECK(linkq_answer_figure(answer, which, &value, &error));
    return value;
}

static inline void print_text(const linkq_answer *answer, linkq_text which, const char *device) {
    char text[2048];
    CHECK(linkq_answer_text(answer, which, device, text, sizeof text, NULL, &error));
    if (*text) puts(text);
}

#endif
