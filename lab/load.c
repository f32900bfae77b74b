// Runs TCP and UDP flows between namespaces s and d, and prints what they got on standard error, as one line of JSON.
//
//     load SECONDS WARM_UP SEED FLOW...
//
// A FLOW is REVERSE:HOST: and then tcp:PORT:ALGORITHM, web:PORT:BYTES:PER_SECOND:ALGORITHM,
// incast:PORT:BYTES:ROUNDS_PER_SECOND:ALGORITHM:SENDERS, cbr:PORT:FRAME_BYTES:PER_SECOND:TOS
// or poisson:PORT:FRAME_BYTES:PER_SECOND:TOS.
// Each line `SECONDS TEXT` of the input has its text printed on standard output at that time.
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <fcntl.h>
#include <linux/tcp.h>
#include <math.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <time.h>
#include <unistd.h>

enum { MOST = 256, HEADERS = 42, WEB = 1 << 20 };

typedef struct {
    char kind[8], algorithm[16];
    int port, bytes, tos, out, in, tcp, reverse, host, senders;
    double rate, next, received, rtt_sum, rtt_count, *delays;
    long sent, arrived, last, runs;
    struct tcp_info before;
} Flow;

typedef struct {
    double time;
    long number;
} Stamp;

typedef struct {
    Flow *flow;
    double begun;
    long left;
    int out, in, round;
} Transfer;

typedef struct {
    double time;
    char text[512];
} Change;

static Flow flows[MOST];
static Transfer transfers[30000];
static int transfer_count;
static char buffer[1 << 16];
static int space_s, space_d, events, listeners[1 << 16];
static double warm, end;

static int must(int result, const char *what) {
    if (result < 0) {
        perror(what);
        exit(1);
    }
    return result;
}

static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec + 1e-9 * t.tv_nsec;
}

static int socket_in(int space, int type) {
    must(setns(space, CLONE_NEWNET), "setns");
    return must(socket(AF_INET, type | SOCK_NONBLOCK, 0), "socket");
}

static void watch(int fd, int what, int tag) {
    struct epoll_event e = {what, {.u32 = tag}};
    must(epoll_ctl(events, EPOLL_CTL_ADD, fd, &e), "epoll");
}

static struct tcp_info info(Flow *f) {
    struct tcp_info i = {0};
    socklen_t n = sizeof i;
    getsockopt(f->out, IPPROTO_TCP, TCP_INFO, &i, &n);
    return i;
}

static int ascending(const void *a, const void *b) {
    return (*(double *)a > *(double *)b) - (*(double *)a < *(double *)b);
}

static int sender(Flow *f) { return f->reverse ? space_d : space_s; }

static int receiver(Flow *f) { return f->reverse ? space_s : space_d; }

// Namespace s has one address, and namespace d has one for each host.
static struct sockaddr_in address(Flow *f, int space, int port) {
    const in_addr_t host = space == space_d ? inet_network("198.51.100.2") + f->host : inet_network("192.0.2.2");
    return (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(host)}};
}

// The sender's port tells the receiver whose connection it is.
static int dial(Flow *f, int port, int tag) {
    struct sockaddr_in to = address(f, receiver(f), f->port), from = address(f, sender(f), port);
    int out = socket_in(sender(f), SOCK_STREAM);
    must(setsockopt(out, IPPROTO_TCP, TCP_CONGESTION, f->algorithm, strlen(f->algorithm)), f->algorithm);
    if (!listeners[f->port]) {
        int fd = listeners[f->port] = socket_in(receiver(f), SOCK_STREAM);
        setsockopt(fd, IPPROTO_TCP, TCP_CONGESTION, f->algorithm, strlen(f->algorithm));
        must(bind(fd, (void *)&to, sizeof to), "bind"), listen(fd, MOST), watch(fd, EPOLLIN, 2 * MOST + f->port);
    }
    must(bind(out, (void *)&from, sizeof from), "bind"), watch(out, EPOLLOUT, tag),
        connect(out, (void *)&to, sizeof to);
    return out;
}

static void start(Flow *f, int index) {
    struct sockaddr_in to = address(f, receiver(f), f->port), from = address(f, sender(f), 0);
    if (f->tcp) {
        f->out = dial(f, 20000 + index, index);
        return;
    }
    f->out = socket_in(sender(f), SOCK_DGRAM), setsockopt(f->out, IPPROTO_IP, IP_TOS, &f->tos, sizeof f->tos);
    f->in = socket_in(receiver(f), SOCK_DGRAM), must(bind(f->in, (void *)&to, sizeof to), "bind"),
    watch(f->in, EPOLLIN, MOST + index);
    must(bind(f->out, (void *)&from, sizeof from), "bind"), connect(f->out, (void *)&to, sizeof to);
}

static void advance(Transfer *x, int receiving, double t) {
    if (!receiving) {
        long n = send(x->out, buffer, x->left < (long)sizeof buffer ? x->left : (long)sizeof buffer, MSG_NOSIGNAL);
        if (n > 0 && !(x->left -= n)) close(x->out);
    } else if (!recv(x->in, NULL, 1 << 26, MSG_TRUNC)) {
        // Of the transfers that start together, the last to end leaves its time for their round.
        if (x->round >= 0) x->flow->delays[x->round] = t - x->begun;
        else if (!x->flow->senders && x->begun >= warm && x->begun < end)
            x->flow->delays[x->flow->arrived++] = t - x->begun;
        close(x->in);
    }
}

static void due(Flow *f, int index, double t) {
    if (f->senders) {
        const int round = t >= warm && t < end ? (f->sent++, f->arrived++) : -1;
        for (int n = 0; n < f->senders; n++) {
            const int k = transfer_count++;
            transfers[k] = (Transfer){f, t, f->bytes, dial(f, 30000 + k, WEB + 2 * k), 0, round};
        }
        f->next += 1 / f->rate;
        return;
    }
    if (f->kind[0] == 'w') {
        const int k = transfer_count++;
        transfers[k] = (Transfer){f, t, f->bytes, dial(f, 30000 + k, WEB + 2 * k), 0, -1};
        f->sent += t >= warm && t < end;
        f->next -= log(1 - drand48()) / f->rate;
        return;
    }
    if (!f->out) start(f, index);
    if (f->tcp) {
        f->next = INFINITY;
        return;
    }
    Stamp stamp = {t, t >= warm && t < end ? ++f->sent : 0};
    memcpy(buffer, &stamp, sizeof stamp), send(f->out, buffer, f->bytes - HEADERS, 0);
    f->next += (f->kind[0] == 'p' ? -log(1 - drand48()) : 1) / f->rate;
}

static void ready(int tag, double t) {
    if (tag >= WEB) {
        advance(&transfers[(tag - WEB) / 2], tag % 2, t);
        return;
    }
    if (tag >= 2 * MOST) {
        struct sockaddr_in from;
        socklen_t n = sizeof from;
        int fd = accept4(listeners[tag - 2 * MOST], (void *)&from, &n, SOCK_NONBLOCK);
        const int port = ntohs(from.sin_port);
        if (fd >= 0 && port >= 30000) transfers[port - 30000].in = fd, watch(fd, EPOLLIN, WEB + 2 * (port - 30000) + 1);
        else if (fd >= 0) flows[port - 20000].in = fd, watch(fd, EPOLLIN, MOST + port - 20000);
        return;
    }
    Flow *f = &flows[tag % MOST];
    Stamp stamp;
    if (tag < MOST) send(f->out, buffer, sizeof buffer, MSG_NOSIGNAL);
    else if (f->tcp) {
        long n = recv(f->in, NULL, 1 << 26, MSG_TRUNC);
        if (n > 0 && t >= warm && t < end) f->received += n;
    } else
        while (recv(f->in, &stamp, sizeof stamp, 0) > 0)
            if (stamp.number)
                f->delays[f->arrived++] = t - stamp.time, f->runs += stamp.number > f->last + 1, f->last = stamp.number;
}

static void report(Flow *f) {
    if (f->tcp) {
        struct tcp_info i = info(f);
        fprintf(stderr, "{\"goodput\":%.0f,\"rtt\":%.6f,\"sent\":%u,\"resent\":%u}", 8 * f->received / (end - warm),
                f->rtt_sum / fmax(f->rtt_count, 1), i.tcpi_data_segs_out - f->before.tcpi_data_segs_out,
                i.tcpi_total_retrans - f->before.tcpi_total_retrans);
        return;
    }
    double sum = 0, *d = f->delays;
    long n = f->arrived;
    qsort(d, n, sizeof *d, ascending);
    for (long k = 0; k < n; k++) sum += d[k];
    fprintf(stderr, "{\"sent\":%ld,\"lost\":%ld,\"runs\":%ld,\"mean\":%.6f,\"p50\":%.6f,\"p99\":%.6f}", f->sent,
            f->sent - n, f->runs, sum / fmax(n, 1), d[n / 2], d[(long)(.99 * n)]);
}

static Flow parse(const char *words) {
    Flow f = {0};
    int way_length = 0;
    sscanf(words, "%d:%d:%n", &f.reverse, &f.host, &way_length);
    words += way_length;
    f.tcp = sscanf(words, "tcp:%d:%15s", &f.port, f.algorithm) == 2;
    if (!f.tcp) {
        sscanf(words, "%7[a-z]:%d:%d:%lf:%15[^:]:%d", f.kind, &f.port, &f.bytes, &f.rate, f.algorithm, &f.senders);
        f.tos = atoi(f.algorithm);
    }
    return f;
}

// At the end of the input, this gives a change whose time never comes.
static Change next_change(double begin) {
    Change change;
    change.time = scanf("%lf %511[^\n]", &change.time, change.text) == 2 ? begin + change.time : INFINITY;
    return change;
}

int main(int argc, char **argv) {
    const int count = argc - 4;
    const double begin = now();
    warm = begin + atof(argv[2]), end = warm + atof(argv[1]), srand48(atol(argv[3]));
    space_s = must(open("/run/netns/s", O_RDONLY), "s"), space_d = must(open("/run/netns/d", O_RDONLY), "d"),
    events = epoll_create1(0);
    for (int k = 0; k < count; k++) {
        Flow *f = &flows[k];
        *f = parse(argv[4 + k]);
        f->delays = calloc(1000 + 2 * f->rate * (end - warm), sizeof(double));
        f->next = begin + drand48() * fmin(1, warm - begin);
    }
    Change change = next_change(begin);
    // Two more seconds let the last datagrams leave a long queue.
    int counting = 0;
    for (double t = now(), sample = warm; t < end + 2; t = now()) {
        if (t >= sample) {
            for (Flow *f = flows; f < flows + count; f++)
                if (f->tcp) {
                    struct tcp_info i = info(f);
                    if (!counting) f->before = i;
                    if (t < end) f->rtt_sum += 1e-6 * i.tcpi_rtt, f->rtt_count++;
                }
            counting = 1, sample += .1;
        }
        for (; change.time <= t; change = next_change(begin)) puts(change.text), fflush(stdout);
        double next = fmin(sample, change.time);
        for (int k = 0; k < count; k++) {
            while (flows[k].next <= t) due(&flows[k], k, t);
            next = fmin(next, flows[k].next);
        }
        struct epoll_event happened[64];
        struct timespec wait = {0, 1e9 * fmin(fmax(next - t, 0), .5)};
        int n = epoll_pwait2(events, happened, 64, &wait, NULL);
        t = now();
        for (int k = 0; k < n; k++) ready(happened[k].data.u32, t);
    }
    fputs("FLOWS [", stderr);
    for (int k = 0; k < count; k++) fputs(k ? "," : "", stderr), report(&flows[k]);
    fputs("]\n", stderr);
    struct linger drop = {1, 0};
    for (int k = 0; k < count; k++) setsockopt(flows[k].out, SOL_SOCKET, SO_LINGER, &drop, sizeof drop);
}
