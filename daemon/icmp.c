#define _DEFAULT_SOURCE
#include "icmp.h"

#include "fail.h"

#include <errno.h>
#include <linux/filter.h>
#include <linux/if_ether.h>
#include <math.h>
#include <net/if.h>
#include <netpacket/packet.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

/* RFC 792. Its times are milliseconds since midnight. */
enum { ECHO_REPLY = 0, ECHO = 8, TIMESTAMP = 13, TIMESTAMP_REPLY = 14, DAY = 86400000 };

struct message {
    uint8_t type, code;
    uint16_t checksum, sender, number;
    uint32_t originated, received, transmitted;
};

static int keeps_only(int socket, struct sock_filter *filter, unsigned short length) {
    return !setsockopt(socket, SOL_SOCKET, SO_ATTACH_FILTER, &(struct sock_fprog){length, filter}, sizeof(struct sock_fprog));
}

struct icmp icmp_open(const char *device) {
    struct sock_filter nothing[] = {BPF_STMT(BPF_RET | BPF_K, 0)};
    struct sock_filter only_icmp[] = {
        BPF_STMT(BPF_LD | BPF_H | BPF_ABS, (uint32_t)(SKF_AD_OFF + SKF_AD_PROTOCOL)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ETH_P_IP, 0, 3),
        BPF_STMT(BPF_LD | BPF_B | BPF_ABS, 9),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, IPPROTO_ICMP, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, 128),
        BPF_STMT(BPF_RET | BPF_K, 0),
    };
    const struct sockaddr_ll all = {.sll_family = AF_PACKET, .sll_protocol = htons(ETH_P_ALL), .sll_ifindex = (int)if_nametoindex(device)};
    const struct icmp icmp = {socket(AF_INET, SOCK_RAW | SOCK_NONBLOCK, IPPROTO_ICMP), socket(AF_PACKET, SOCK_DGRAM | SOCK_NONBLOCK, 0)};
    const int is_open = icmp.sender >= 0 && icmp.tap >= 0 && keeps_only(icmp.sender, nothing, 1) &&
                        keeps_only(icmp.tap, only_icmp, sizeof only_icmp / sizeof *only_icmp) &&
                        !setsockopt(icmp.sender, SOL_SOCKET, SO_BINDTODEVICE, device, (socklen_t)strlen(device)) &&
                        !bind(icmp.tap, (const struct sockaddr *)&all, sizeof all);
    if (!is_open) FAIL("probes cannot be sent through %s, which needs root or CAP_NET_RAW: %s", device, strerror(errno));
    return icmp;
}

/* Connecting a datagram socket sends nothing, but chooses the address to send from. */
int icmp_is_own(struct in_addr address) {
    struct sockaddr_in to = {.sin_family = AF_INET, .sin_port = htons(9), .sin_addr = address}, from;
    socklen_t size = sizeof from;
    const int trial = socket(AF_INET, SOCK_DGRAM, 0);
    const int has_route = !connect(trial, (struct sockaddr *)&to, sizeof to) && !getsockname(trial, (struct sockaddr *)&from, &size);
    close(trial);
    return has_route && (from.sin_addr.s_addr == address.s_addr || ntohl(from.sin_addr.s_addr) == INADDR_LOOPBACK);
}

static uint16_t checksum(const struct message *message) {
    uint16_t words[sizeof *message / 2];
    uint32_t sum = 0;
    memcpy(words, message, sizeof words);
    for (size_t i = 0; i < sizeof words / sizeof *words; i++) sum += words[i];
    while (sum >> 16) sum = (sum & 0xffff) + (sum >> 16);
    return (uint16_t)~sum;
}

void icmp_send(struct icmp icmp, struct in_addr to, uint16_t number, int wants_timestamp) {
    struct message message = {.type = wants_timestamp ? TIMESTAMP : ECHO, .sender = (uint16_t)getpid(), .number = htons(number)};
    message.checksum = checksum(&message);
    const struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = to};
    sendto(icmp.sender, &message, sizeof message, 0, (const struct sockaddr *)&address, sizeof address);
}

int icmp_next(struct icmp icmp, struct sighting *sighting) {
    uint8_t packet[128];
    struct sockaddr_ll way;
    for (ssize_t size; (size = recvfrom(icmp.tap, packet, sizeof packet, 0, (struct sockaddr *)&way, &(socklen_t){sizeof way})) > 0;) {
        struct message message;
        const size_t header = 4u * (packet[0] & 15u);
        if ((size_t)size < header + sizeof message) continue;
        memcpy(&message, packet + header, sizeof message);
        const int is_request = message.type == ECHO || message.type == TIMESTAMP;
        sighting->is_reply = message.type == ECHO_REPLY || message.type == TIMESTAMP_REPLY;
        if (message.sender != (uint16_t)getpid() || !(way.sll_pkttype == PACKET_OUTGOING ? is_request : sighting->is_reply)) continue;
        memcpy(&sighting->host, packet + (sighting->is_reply ? 12 : 16), sizeof sighting->host);
        sighting->number = ntohs(message.number);
        const int has_time = message.type == TIMESTAMP_REPLY && ntohl(message.received) < DAY;
        sighting->arrival = has_time ? 1e-3 * ntohl(message.received) : NAN;
        return 1;
    }
    return 0;
}
