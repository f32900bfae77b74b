/* Stopping with a message. The handlers of atexit put the shapers' rates back. */
#ifndef FAIL_H
#define FAIL_H

#include <linkq.h>
#include <stdio.h>
#include <stdlib.h>

#define FAIL(...) (fputs("linkq-autorate: ", stderr), fprintf(stderr, __VA_ARGS__), fputc('\n', stderr), exit(1))

#define CHECK(call)                                                                                                    \
    do {                                                                                                               \
        linkq_error error;                                                                                             \
        if ((call) != LINKQ_OK) FAIL("%s", error.message);                                                             \
    } while (0)

#endif
