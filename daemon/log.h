/* A table of the rates over time, which `linkq solve --rates` reads. */
#ifndef LOG_H
#define LOG_H

#include <linkq.h>

/* The figures of a direction that is not controlled, or not yet known, are NaN. */
struct decision {
    double rate, line;
    linkq_reason reason;
};

/* Stops the program if the file cannot be written. */
void log_open(const char *path);

/* Adds a row for the upload and the download, if a log is open. `now` is on the monotonic clock. */
void log_row(double now, const struct decision decisions[2]);

#endif
