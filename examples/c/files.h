/* A file through the library's readers, chunk by chunk. */
#ifndef FILES_H
#define FILES_H

#include "check.h"

#include <string.h>

static int64_t next_chunk(uint8_t *buffer, size_t size, void *file) {
    const size_t count = fread(buffer, 1, size, (FILE *)file);
    return ferror((FILE *)file) ? -1 : (int64_t)count;
}

/* "-" is standard input. The reader's notes go to standard error. */
static linkq_reading *read_file(const char *path, linkq_content content) {
    FILE *file = strcmp(path, "-") ? fopen(path, "rb") : stdin;
    linkq_reading *reading;
    char notes[2048];
    if (!file) perror(path), exit(1);
    CHECK(linkq_read_chunks(content, next_chunk, file, NULL, &reading, &error));
    fclose(file);
    CHECK(linkq_reading_notes(reading, notes, sizeof notes, NULL, &error));
    if (*notes) fprintf(stderr, "%s\n", notes);
    return reading;
}

#endif
