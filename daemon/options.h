/* The command line. */
#ifndef OPTIONS_H
#define OPTIONS_H

#include <net/if.h>
#include <netinet/in.h>
#include <stddef.h>

enum { UPLOAD, DOWNLOAD, MOST_HOSTS = 16 };

struct options {
    /* The devices of the two shapers. The upload's is the one on the line. */
    char devices[2][IF_NAMESIZE];
    /* In bits per second; 0 for a direction that is left alone. */
    double least[2], most[2];
    double delay;
    int is_dry_run, wants_timestamps;
    const char *log;
    struct in_addr hosts[MOST_HOSTS];
    size_t host_count;
};

/* Stops the program at any mistake. */
struct options options_parse(int argc, char **argv);

#endif
