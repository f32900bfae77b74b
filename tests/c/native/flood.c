/* Offers a link more than it can carry, and prints the packets a second that get through.
 *
 *   flood RECEIVING_NAMESPACE FRAME_BYTES MERGED PACKETS_PER_SECOND
 *
 * It sends to 192.0.2.2, MERGED packets to a call, which the kernel keeps as one for as long as it can.
 */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <fcntl.h>
#include <netinet/udp.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { HEADERS = 42, WINDOWS = 9 };
static const double WARM_UP = 0.4, WINDOW = 0.2;

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static int rising(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

int main(int argc, char **argv) {
    if (argc != 5) return 2;
    static char data[65536];
    const int payload = atoi(argv[2]) - HEADERS, merged = atoi(argv[3]), room = 1 << 24;
    const double gap = merged / atof(argv[4]);
    const struct sockaddr_in to = {.sin_family = AF_INET, .sin_port = htons(9), .sin_addr = {inet_addr("192.0.2.2")}};
    const int out = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK, 0);
    if (setsockopt(out, SOL_UDP, UDP_SEGMENT, &payload, sizeof payload) || setns(open(argv[1], O_RDONLY), 0)) return 1;
    const int in = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK, 0);
    if (bind(in, (const struct sockaddr *)&to, sizeof to)) return 1;
    setsockopt(out, SOL_SOCKET, SO_SNDBUFFORCE, &room, sizeof room);
    setsockopt(in, SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof room);

    /* Each window ends at an arrival. Their median is not moved by a stall of the machine. */
    double rates[WINDOWS], next = now(), start = next + WARM_UP;
    const double deadline = next + 20;
    for (int window = -1, count = 0; window < WINDOWS;) {
        if (now() > deadline) return 1;
        if (now() >= next) {
            sendto(out, data, (size_t)(payload * merged), 0, (const struct sockaddr *)&to, sizeof to);
            next += gap;
        }
        if (recv(in, data, sizeof data, 0) != payload) continue;
        ++count;
        const double time = now();
        if (time < start + (window < 0 ? 0 : WINDOW)) continue;
        if (window >= 0) rates[window] = count / (time - start);
        ++window, count = 0, start = time;
    }
    qsort(rates, WINDOWS, sizeof *rates, rising);
    printf("%f\n", rates[WINDOWS / 2]);
    return 0;
}
