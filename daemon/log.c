#define _DEFAULT_SOURCE
#include "log.h"

#include "fail.h"

#include <errno.h>
#include <math.h>
#include <string.h>
#include <time.h>

/* A router keeps its logs in memory. At this size, about three hours of load, the file becomes PATH.old. */
enum { MOST_BYTES = 4 << 20 };

static const char HEADER[] =
    "time_s,upload_rate_kbps,upload_shaper_kbps,upload_reason,download_rate_kbps,download_shaper_kbps,download_reason\n";

static const char *log_path;
static FILE *file;

void log_open(const char *path) {
    char first[sizeof HEADER];
    log_path = path;
    file = strcmp(path, "-") ? fopen(path, "a+") : stdout;
    if (!file) FAIL("--log %s: %s", path, strerror(errno));
    const int has_rows = file != stdout && !fseek(file, 0, SEEK_SET) && fgets(first, sizeof first, file);
    if (has_rows && strcmp(first, HEADER)) FAIL("--log %s: the file exists, and is no log of this program", path);
    if (file != stdout) fseek(file, 0, SEEK_END);
    if (!has_rows) fputs(HEADER, file);
    fflush(file);
}

static void cell(double bits_per_second) {
    if (isnan(bits_per_second)) fputc(',', file);
    else fprintf(file, ",%.0f", bits_per_second / 1e3);
}

void log_row(double now, const struct decision decisions[2]) {
    /* The date is read once, since a router sets its clock late and by a leap. */
    static double offset = NAN;
    if (!file) return;
    if (isnan(offset)) offset = (double)time(NULL) + 1 - now;
    fprintf(file, "%.3f", offset + now);
    for (int side = 0; side < 2; side++) {
        cell(decisions[side].line);
        cell(decisions[side].rate);
        fprintf(file, ",%s", isnan(decisions[side].rate) ? "" : linkq_reason_name(decisions[side].reason));
    }
    fputc('\n', file);
    fflush(file);
    char old[4096];
    if (file != stdout && ftell(file) > MOST_BYTES && snprintf(old, sizeof old, "%s.old", log_path) < (int)sizeof old) {
        fclose(file);
        rename(log_path, old);
        log_open(log_path);
    }
}
