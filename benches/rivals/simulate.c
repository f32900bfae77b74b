/* Simulations of the queues that linkq solves, written for speed.
 *
 * Times are drawn by Walker's alias method from 4096 slices of their law, so that a draw costs one random number
 * and no logarithm, whatever the number of phases. The slices come from the caller.
 */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>

enum { SLICE_BITS = 12 };

/* A time is uniform on one of two slices: the first with chance `keep`. */
typedef struct {
    double keep, start[2], width[2];
} slot;

/* Lehmer's generator, with a 128-bit state. */
__extension__ typedef unsigned __int128 generator;

static generator seeded(uint64_t seed) { return ((generator)(seed + 1) * 0x9e3779b97f4a7c15u << 32) | 1; }

static inline uint64_t bits(generator *state) { return (uint64_t)((*state *= 0xda942042e4dd58b5u) >> 64); }

static inline double draw(const slot *law, generator *state) {
    const uint64_t random = bits(state);
    const slot *at = law + (random >> (64 - SLICE_BITS));
    const int which = (double)(uint32_t)random * 0x1p-32 >= at->keep;
    return at->start[which] + at->width[which] * ((double)(random >> 32 & 0xfffff) + 0.5) * 0x1p-20;
}

/* The share lost of `count` arrivals at a queue limited in packets, from empty. */
double packets(const slot *gaps, const slot *service, int capacity, int count, uint64_t seed) {
    double *departures = calloc((size_t)capacity, sizeof *departures), now = 0, last = 0;
    generator for_gaps = seeded(2 * seed), for_service = seeded(2 * seed + 1);
    int lost = 0, oldest = 0;
    if (!departures) return NAN;
    for (int i = 0; i < count; i++) {
        now += draw(gaps, &for_gaps);
        if (departures[oldest] > now) {
            lost++;
            continue;
        }
        departures[oldest] = last = (last > now ? last : now) + draw(service, &for_service);
        oldest = oldest + 1 == capacity ? 0 : oldest + 1;
    }
    free(departures);
    return (double)lost / count;
}

/* The same at a queue limited in bytes. Gaps are in the bytes that the link sends meanwhile. */
double bytes(const slot *gaps, const slot *sizes, int limit, int count, uint64_t seed) {
    generator for_gaps = seeded(2 * seed), for_sizes = seeded(2 * seed + 1);
    double backlog = 0;
    int lost = 0;
    for (int i = 0; i < count; i++) {
        backlog -= draw(gaps, &for_gaps);
        backlog = backlog > 0 ? backlog : 0;
        const double with_it = backlog + draw(sizes, &for_sizes);
        if (with_it <= limit) backlog = with_it;
        else lost++;
    }
    return (double)lost / count;
}

static int by_phase(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static inline double uniform(generator *state) { return (double)(bits(state) >> 11) * 0x1p-53; }

/* The share lost by `count` flows that each send a packet every `period` while on, at a limit. All are in packets and
 * their service times. A flow goes off with chance `stop` a period, and on with chance `start`. The first fifth of the
 * `rounds` periods is a warm-up. */
double flows(int count, double period, double stop, double start, double limit, int rounds, uint64_t seed) {
    generator state = seeded(seed);
    double *phases = malloc((size_t)count * sizeof *phases), backlog = 0, sent = 0, lost = 0;
    unsigned char *is_on = malloc((size_t)count);
    for (int i = 0; phases && is_on && i < count; i++)
        phases[i] = period * uniform(&state), is_on[i] = uniform(&state) < start / (start + stop);
    if (phases && is_on) qsort(phases, (size_t)count, sizeof *phases, by_phase);
    for (int round = 0; phases && is_on && round < rounds; round++) {
        if (round == rounds / 5) sent = lost = 0;
        double last = phases[count - 1] - period;
        for (int i = 0; i < count; last = phases[i++]) {
            is_on[i] ^= uniform(&state) < (is_on[i] ? stop : start);
            backlog -= phases[i] - last;
            backlog = backlog > 0 ? backlog : 0;
            const int fits = backlog + 1 <= limit;
            backlog += is_on[i] & fits, lost += is_on[i] & !fits, sent += is_on[i];
        }
    }
    free(phases);
    free(is_on);
    return lost / sent;
}
