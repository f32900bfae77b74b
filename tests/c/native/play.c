/* Sends the packets of a file of "seconds bytes" lines as UDP frames of those sizes, to 192.0.2.2 in a test's
 * namespace.
 *
 * A virtual machine now and then stands still, and the link with it. The packets that fell due meanwhile would come as a
 * burst that is not in the file. So the file's clock stands still too, and standard error says for how long. */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <sched.h>
#include <stdio.h>
#include <sys/socket.h>
#include <time.h>

enum { HEADERS = 14 + 20 + 8 };
/* No sleep is longer than the first, so that a stall cannot hide in one. Waking later than the second, which is a tick
 * at the kernel's slowest rate, is a stall. */
static const double LONGEST_SLEEP = 0.002, STALL = 0.01;

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

/* Sleeps until the clock reads `due`, plus the stalls on the way. Returns those. */
static double sleep_until(double due) {
    double stalls = 0;
    for (double left, before = now(); (left = due + stalls - before) > 0;) {
        const double asked = left < LONGEST_SLEEP ? left : LONGEST_SLEEP;
        nanosleep(&(struct timespec){0, (long)(1e9 * asked)}, NULL);
        const double after = now(), late = after - before - asked;
        if (late > STALL) stalls += late;
        before = after;
    }
    return stalls;
}

/* The link's timer runs on the processor that sent to it, so on one processor both stall together. */
static int stay_on_this_processor(void) {
    cpu_set_t only;
    CPU_ZERO(&only);
    CPU_SET(sched_getcpu(), &only);
    return sched_setaffinity(0, sizeof only, &only);
}

int main(int count, char **words) {
    static const char payload[1500];
    struct sockaddr_in to = {.sin_family = AF_INET, .sin_port = htons(9)};
    double seconds, stalls = 0;
    int bytes;
    const int out = socket(AF_INET, SOCK_DGRAM, 0);
    FILE *const file = count == 2 ? fopen(words[1], "r") : NULL;
    if (!file || out < 0 || inet_pton(AF_INET, "192.0.2.2", &to.sin_addr) != 1 || stay_on_this_processor()) return 1;
    /* A small buffer would hold the sender back while its packets wait in the queue. */
    setsockopt(out, SOL_SOCKET, SO_SNDBUF, &(int){1 << 22}, sizeof(int));
    const double start = now();
    while (fscanf(file, "%lf %d", &seconds, &bytes) == 2) {
        stalls += sleep_until(start + stalls + seconds);
        /* A full queue may refuse the packet, which is what is being counted. */
        sendto(out, payload, (size_t)(bytes - HEADERS), 0, (const struct sockaddr *)&to, sizeof to);
    }
    fprintf(stderr, "stalled for %.3f s\n", stalls);
    return fclose(file);
}
