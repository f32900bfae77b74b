/* Overflow under self-similar traffic by the Tsallis distribution.
 *
 *   long_tail                          the buffer for an overflow target, by Hurst parameter and load
 *   long_tail TRACE BITS_PER_SECOND    the distribution against a replay of your packets ("seconds bytes" lines)
 */
#include "packets.h"

#include <inttypes.h>

static void table(void) {
    printf("Capacity for an overflow probability of 1e-3\n\n%6s %14s %14s %14s\n", "Hurst", "load 0.3", "0.5", "0.7");
    for (int tenths = 5; tenths <= 9; tenths++) {
        printf("%6.1f", tenths / 10.0);
        for (int load = 3; load <= 7; load += 2) {
            linkq_dist *law;
            uint64_t capacity;
            CHECK(linkq_tsallis_from_hurst(tenths / 10.0, load / 10.0, &law, &error));
            CHECK(linkq_dist_capacity_for_overflow(law, 1e-3, &capacity, &error));
            printf(" %14" PRIu64, capacity);
            linkq_dist_free(law);
        }
        printf("\n");
    }
}

static void compare(const char *path, double bits_per_second) {
    const packets all = read_packets(path);
    linkq_trace *trace;
    linkq_hurst estimate;
    linkq_summary replay;
    CHECK(linkq_trace_new(all.seconds, all.bytes, all.count, &trace, &error));
    CHECK(linkq_trace_hurst(trace, 0, LINKQ_WAVELET, &estimate, &error));
    CHECK(linkq_trace_replay(trace, bits_per_second, LINKQ_UNBOUNDED, &replay, &error));
    const double hurst = fmax(estimate.hurst.value, 0.5);
    printf("Hurst parameter %.3f (%.3f to %.3f) from %.3g s up; load %.3f; mean length %.1f\n", estimate.hurst.value,
           estimate.hurst.low, estimate.hurst.high, estimate.finest_scale, 1 - replay.idle, replay.mean_length);
    for (uint32_t rest = estimate.warnings; rest; rest &= rest - 1) printf("Warning: %s\n", linkq_warning_text(rest));

    linkq_dist *laws[4];
    CHECK(linkq_trace_lengths(trace, bits_per_second, LINKQ_UNBOUNDED, LINKQ_OVER_TIME, &laws[0], &error));
    CHECK(linkq_tsallis_from_hurst(hurst, 1 - replay.idle, &laws[1], &error));
    CHECK(linkq_tsallis_new(1.5 - hurst, replay.mean_length, &laws[2], &error));
    CHECK(linkq_me_new(replay.idle, replay.mean_length, &laws[3], &error));
    printf("\n%7s %12s %16s %16s %16s\n", "P(> n)", "replay", "Tsallis: H, load", "Tsallis: H, mean", "ME: idle, mean");
    const uint64_t lengths[] = {1, 10, 30, 100, 300, 1000, 3000};
    for (size_t i = 0; i < sizeof lengths / sizeof *lengths; i++) {
        printf("%7" PRIu64, lengths[i]);
        for (int k = 0; k < 4; k++) {
            double tail;
            CHECK(linkq_dist_tail(laws[k], lengths[i], &tail, &error));
            printf(" %*.2e", k ? 16 : 12, tail);
        }
        printf("\n");
    }

    for (int k = 0; k < 4; k++) linkq_dist_free(laws[k]);
    linkq_trace_free(trace);
    free(all.seconds);
    free(all.bytes);
}

int main(int argc, char **argv) {
    if (argc == 1) table();
    else if (argc == 3) compare(argv[1], positive("BITS_PER_SECOND", argv[2]));
    else stop("usage", 0, "long_tail [TRACE BITS_PER_SECOND]");
    return 0;
}
