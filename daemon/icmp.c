#define _DEFAULT_SOURCE
#include "icmp.h"

#include "fail.h"

#include <errno.h>
#include <math.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

/* RFC 792. Its times are milliseconds since midnight. */
enum { ECHO_REPLY = 0, ECHO = 8, TIMESTAMP = 13, TIMESTAMP_REPLY = 14, DAY = 86400000 };

struct message {
    uint8_t type, code;
    uint16_t checksum, sender, number;
    uint32_t originated, received, transmitted;
};

int icmp_open(const char *device) {
    const int raw = socket(AF_INET, SOCK_RAW | SOCK_NONBLOCK, IPPROTO_ICMP);
    if (raw < 0 || setsockopt(raw, SOL_SOCKET, SO_BINDTODEVICE, device, (socklen_t)strlen(device)))
        FAIL("probes cannot be sent through %s, which needs root or CAP_NET_RAW: %s", device, strerror(errno));
    return raw;
}

static uint16_t checksum(const struct message *message) {
    uint16_t words[sizeof *message / 2];
    uint32_t sum = 0;
    memcpy(words, message, sizeof words);
    for (size_t i = 0; i < sizeof words / sizeof *words; i++) sum += words[i];
    while (sum >> 16) sum = (sum & 0xffff) + (sum >> 16);
    return (uint16_t)~sum;
}

void icmp_send(int socket, struct in_addr to, uint16_t number, int wants_timestamp) {
    /* Only changes in a one-way delay count, so this may be a clock that is never set. */
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    struct message message = {.type = wants_timestamp ? TIMESTAMP : ECHO, .sender = (uint16_t)getpid(), .number = htons(number)};
    message.originated = htonl((uint32_t)(now.tv_sec % (DAY / 1000) * 1000 + now.tv_nsec / 1000000));
    message.checksum = checksum(&message);
    const struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = to};
    sendto(socket, &message, sizeof message, 0, (const struct sockaddr *)&address, sizeof address);
}

int icmp_receive(int socket, struct reply *reply) {
    uint8_t packet[128];
    for (ssize_t size; (size = recv(socket, packet, sizeof packet, 0)) > 0;) {
        struct message message;
        const size_t header = 4u * (packet[0] & 15u);
        if ((size_t)size < header + sizeof message) continue;
        memcpy(&message, packet + header, sizeof message);
        if (message.sender != (uint16_t)getpid() || (message.type != ECHO_REPLY && message.type != TIMESTAMP_REPLY)) continue;
        memcpy(&reply->from, packet + 12, sizeof reply->from);
        reply->number = ntohs(message.number);
        const double apart = (double)ntohl(message.received) - (double)ntohl(message.originated);
        const int has_time = message.type == TIMESTAMP_REPLY && ntohl(message.received) < DAY;
        reply->upload_delay = has_time ? 1e-3 * remainder(apart, DAY) : NAN;
        return 1;
    }
    return 0;
}
