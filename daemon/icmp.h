/* Probes as ICMP echo or timestamp requests, over IPv4.
 *
 * They are timed where a packet capture sees them: a request after the upload's shaper, and a reply before the download's.
 * A shaper's own queue would otherwise pass for the line's, and each cut of its rate would make that queue longer. */
#ifndef ICMP_H
#define ICMP_H

#include <netinet/in.h>
#include <stdint.h>

struct icmp {
    int sender, tap;
};

/* One of this program's requests that leaves the device, or a reply to one. */
struct sighting {
    int is_reply;
    struct in_addr host;
    uint16_t number;
    /* For a reply with a timestamp, the host's time of the request's arrival, in seconds since midnight; otherwise NaN. */
    double arrival;
};

struct icmp icmp_open(const char *device);

/* Whether this machine itself has the address. */
int icmp_is_own(struct in_addr address);

/* A probe that cannot be sent is never sighted. */
void icmp_send(struct icmp icmp, struct in_addr to, uint16_t number, int wants_timestamp);

/* Takes the next sighting without waiting, and returns whether there was one. */
int icmp_next(struct icmp icmp, struct sighting *sighting);

#endif
