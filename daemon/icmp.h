/* Probes as ICMP echo or timestamp requests, over IPv4. */
#ifndef ICMP_H
#define ICMP_H

#include <netinet/in.h>
#include <stdint.h>

struct reply {
    struct in_addr from;
    uint16_t number;
    /* The reflector's time at the probe's arrival less ours at its sending; NaN for an echo. */
    double upload_delay;
};

/* A socket that sends only through this device. */
int icmp_open(const char *device);

/* A probe that cannot be sent is simply lost. */
void icmp_send(int socket, struct in_addr to, uint16_t number, int wants_timestamp);

/* Takes the next reply to this program's probes without waiting, and returns whether there was one. */
int icmp_receive(int socket, struct reply *reply);

#endif
