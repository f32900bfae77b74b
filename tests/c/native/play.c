/* Sends the packets of a file of "seconds bytes" lines as UDP frames of those sizes, to 192.0.2.2 in a test's
 * namespace. */
#define _POSIX_C_SOURCE 200809L
#include <arpa/inet.h>
#include <stdio.h>
#include <sys/socket.h>
#include <time.h>

enum { HEADERS = 14 + 20 + 8 };

int main(int count, char **words) {
    static const char payload[1500];
    struct sockaddr_in to = {.sin_family = AF_INET, .sin_port = htons(9)};
    struct timespec start;
    double seconds;
    int bytes;
    const int out = socket(AF_INET, SOCK_DGRAM, 0);
    FILE *const file = count == 2 ? fopen(words[1], "r") : NULL;
    if (!file || out < 0 || inet_pton(AF_INET, "192.0.2.2", &to.sin_addr) != 1) return 1;
    /* A small buffer would hold the sender back while its packets wait in the queue. */
    setsockopt(out, SOL_SOCKET, SO_SNDBUF, &(int){1 << 22}, sizeof(int));
    clock_gettime(CLOCK_MONOTONIC, &start);
    while (fscanf(file, "%lf %d", &seconds, &bytes) == 2) {
        const long long nanoseconds = start.tv_nsec + (long long)(1e9 * seconds);
        const struct timespec due = {start.tv_sec + nanoseconds / 1000000000, nanoseconds % 1000000000};
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &due, NULL);
        /* A full queue may refuse the packet, which is what is being counted. */
        sendto(out, payload, (size_t)(bytes - HEADERS), 0, (const struct sockaddr *)&to, sizeof to);
    }
    return fclose(file);
}
