/* linkq-autorate: keeps a router's shapers just below a line whose rate moves. docs/autorate.md is its manual. */
#define _DEFAULT_SOURCE
#include "fail.h"
#include "icmp.h"
#include "log.h"
#include "options.h"
#include "shaper.h"

#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

/* In seconds: between probes, between decisions and between rows of the log, under load; and between all of those when idle. */
static const double PROBE_GAP = 0.05, DECISION_GAP = 0.02, ROW_GAP = 0.2, IDLE_GAP = 1;
/* The line is idle once it has carried under this share of the least rates for so many seconds. */
static const double IDLE_SHARE = 0.5, IDLE_AFTER = 10;
/* A smaller change of the rate is not worth a call of the kernel. */
static const double LEAST_CHANGE = 0.005;
static const double DAY = 86400;
static const linkq_line_direction DIRECTIONS[] = {LINKQ_LINE_UPLOAD, LINKQ_LINE_DOWNLOAD};

static struct options options;
static struct shaper shapers[2];
static double set_rates[2];
static linkq_autorate *controller;
static linkq_prober *prober;
static uint64_t latest_number;
static volatile sig_atomic_t is_stopped;

static void stop(int signal) { is_stopped = signal; }

static int is_controlled(int side) { return options.most[side] > 0; }

static double clock_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void put_rates_back(void) {
    for (int side = UPLOAD; side <= DOWNLOAD; side++) {
        const int failure = set_rates[side] > 0 ? shaper_set(&shapers[side], shapers[side].bits_per_second) : 0;
        if (failure && failure != ESTALE)
            fprintf(stderr, "linkq-autorate: the old rate of %s is not back: %s\n", shapers[side].device, strerror(failure));
    }
}

static void set_rate(int side, double rate) {
    if (options.is_dry_run || fabs(rate - set_rates[side]) < LEAST_CHANGE * rate) return;
    const int failure = shaper_set(&shapers[side], rate);
    if (failure == ESTALE) FAIL("someone else has changed or removed the shaper of %s, which is left as it is", shapers[side].device);
    if (failure)
        FAIL("the rate of %s cannot be changed%s: %s", shapers[side].device,
             failure == EPERM ? ", which needs root or CAP_NET_ADMIN" : "", strerror(failure));
    set_rates[side] = rate;
}

static uint64_t counter(const char *name) {
    char path[64], text[32] = "";
    snprintf(path, sizeof path, "/sys/class/net/%s/statistics/%s", options.devices[UPLOAD], name);
    const int file = open(path, O_RDONLY);
    if (file < 0 || read(file, text, sizeof text - 1) < 0) FAIL("%s: %s", path, strerror(errno));
    close(file);
    return strtoull(text, NULL, 10);
}

/* Hands the counters to the controller, and returns whether the line is idle. */
static int read_counters(double now) {
    static double checked, busy;
    static uint64_t before[2];
    const uint64_t bytes[2] = {counter("tx_bytes"), counter("rx_bytes")};
    CHECK(linkq_autorate_counters(controller, now, bytes[UPLOAD], bytes[DOWNLOAD], &error));
    if (now >= checked + ROW_GAP) {
        for (int side = UPLOAD; side <= DOWNLOAD; side++) {
            const double rate = 8 * (double)(bytes[side] - before[side]) / (now - checked);
            if (checked == 0 || (is_controlled(side) && rate > IDLE_SHARE * options.least[side])) busy = now;
            before[side] = bytes[side];
        }
        checked = now;
    }
    return now > busy + IDLE_AFTER;
}

static void send_probe(struct icmp icmp, double now) {
    CHECK(linkq_prober_sent(prober, now, &latest_number, &error));
    icmp_send(icmp, options.hosts[latest_number % options.host_count], (uint16_t)latest_number, options.wants_timestamps);
}

static void take_sightings(struct icmp icmp, double now) {
    /* When the latest probes left. The controller remembers no more of them. */
    static double left[128];
    for (struct sighting seen; icmp_next(icmp, &seen);) {
        /* A probe carries only the low 16 bits of its number. */
        const uint64_t number = latest_number - (uint16_t)(latest_number - seen.number);
        const size_t host = (size_t)(number % options.host_count), place = (size_t)(number % (sizeof left / sizeof *left));
        if (seen.host.s_addr != options.hosts[host].s_addr) continue;
        /* Only changes in a one-way delay count, so the two clocks may differ by any amount. */
        if (seen.is_reply) CHECK(linkq_autorate_replied(controller, now, number, remainder(seen.arrival - left[place], DAY), &error));
        else CHECK(linkq_autorate_sent(controller, left[place] = now, host, number, &error));
    }
}

static void decide(double now, struct decision decisions[2]) {
    for (int side = UPLOAD; side <= DOWNLOAD; side++) {
        struct decision *next = &decisions[side];
        if (!is_controlled(side)) continue;
        const int was_silent = next->reason == LINKQ_REASON_NO_REPLIES;
        CHECK(linkq_autorate_decide(controller, now, DIRECTIONS[side], &next->line, &next->reason, &next->rate, &error));
        if (!was_silent && next->reason == LINKQ_REASON_NO_REPLIES)
            fprintf(stderr, "linkq-autorate: no host replies, so %s gets its least rate\n", shapers[side].device);
        set_rate(side, next->rate);
    }
}

static void follow(struct icmp icmp) {
    struct decision decisions[2] = {{NAN, NAN, LINKQ_REASON_IDLE}, {NAN, NAN, LINKQ_REASON_IDLE}};
    for (double probed = 0, logged = 0, due; !is_stopped;) {
        const double now = clock_now();
        const int is_idle = read_counters(now);
        take_sightings(icmp, now);
        CHECK(linkq_prober_next_time(prober, &due, &error));
        if (now >= due && (!is_idle || now >= probed + IDLE_GAP)) send_probe(icmp, probed = now);
        CHECK(linkq_prober_discard(prober, now, &error));
        decide(now, decisions);
        if (!is_idle && now >= logged + ROW_GAP) log_row(logged = now, decisions);
        CHECK(linkq_prober_next_time(prober, &due, &error));
        const double wait = is_idle ? ROW_GAP : fmin(DECISION_GAP, fmax(0, due - now));
        poll(&(struct pollfd){.fd = icmp.tap, .events = POLLIN}, 1, (int)ceil(1e3 * wait));
    }
}

int main(int argc, char **argv) {
    options = options_parse(argc, argv);
    CHECK(linkq_autorate_new(&controller, &error));
    CHECK(linkq_prober_new(1 / PROBE_GAP, 3, (uint64_t)getpid(), &prober, &error));
    for (int side = UPLOAD; side <= DOWNLOAD; side++) {
        if (!is_controlled(side)) continue;
        shaper_find(&shapers[side], options.devices[side]);
        if (!options.is_dry_run) shaper_claim(&shapers[side]);
        CHECK(linkq_autorate_set(controller, DIRECTIONS[side], options.least[side], options.most[side], options.delay, &error));
        CHECK(linkq_autorate_set_rate(controller, DIRECTIONS[side], shapers[side].bits_per_second, &error));
    }
    for (size_t i = 0; i < options.host_count; i++)
        if (icmp_is_own(options.hosts[i])) FAIL("the host %s is this machine, and not beyond the line", inet_ntoa(options.hosts[i]));
    const struct icmp icmp = icmp_open(options.devices[UPLOAD]);
    if (options.log || options.is_dry_run) log_open(options.log ? options.log : "-");
    const int signals[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGPIPE};
    for (size_t i = 0; i < sizeof signals / sizeof *signals; i++) signal(signals[i], stop);
    atexit(put_rates_back);
    follow(icmp);
    return 0;
}
