/* Loss and delay against buffer size, and the smallest buffer for a loss target.
 *
 *   size_buffer                                 Brandwajn and Begin's study of a 2.5 Gb/s link
 *   size_buffer TRACE BITS_PER_SECOND [LOSS]    your packets, a line of "seconds bytes" for each
 */
#include "packets.h"
#include "pareto_like.h"

#include <inttypes.h>
#include <math.h>

static void print_size(const char *model, const linkq_queue *queue, double loss) {
    uint64_t capacity;
    printf("Smallest capacity for a loss of %g%s: ", loss, model);
    if (linkq_queue_capacity_for_loss(queue, loss, &capacity, &error) == LINKQ_OK)
        printf("%" PRIu64 " packets\n", capacity);
    else printf("none (%s)\n", error.message);
}

static void study(void) {
    const double bytes = 1500, weight = 1, bits_per_second = 2.5e9, load = 0.8;
    const uint64_t capacities[] = {10, 20, 40, 80, 120, 160, 200, 300};
    enum { COUNT = sizeof capacities / sizeof *capacities };

    linkq_ph *arrivals = pareto_like(8 * bytes / bits_per_second / load), *service;
    linkq_queue *queue;
    linkq_summary at[COUNT];
    CHECK(linkq_ph_from_packet_mix(&bytes, &weight, 1, bits_per_second, 10, &service, &error));
    CHECK(linkq_queue_new(arrivals, service, LINKQ_DROP, &queue, &error));
    CHECK(linkq_queue_sweep(queue, capacities, COUNT, at, &error));

    printf("Pareto-like arrivals of 1500-byte packets on a 2.5 Gb/s link at load 0.8\n\n");
    printf("%8s %12s %16s\n", "capacity", "loss", "mean delay (us)");
    for (size_t i = 0; i < COUNT; i++)
        printf("%8" PRIu64 " %12.4e %16.2f\n", capacities[i], at[i].loss, 1e6 * at[i].mean_delay);
    printf("\n");
    print_size("", queue, 1e-6);

    linkq_queue_free(queue);
    linkq_ph_free(service);
    linkq_ph_free(arrivals);
}

/* Three moments where a few phases match them, else two, else the most regular distribution of ten phases. */
static linkq_ph *match(const double *moments) {
    linkq_ph *law;
    size_t phases;
    for (size_t count = 3; count >= 2; count--) {
        if (linkq_ph_from_moments(moments, count, &law, NULL) != LINKQ_OK) continue;
        CHECK(linkq_ph_phases(law, &phases, &error));
        if (phases <= 64) return law;
        linkq_ph_free(law);
    }
    CHECK(linkq_ph_erlang(10, 10 / moments[0], &law, &error));
    return law;
}

/* The queue that takes gaps and sizes to be independent. */
static linkq_queue *renewal_model(packets all, double bits_per_second) {
    double gaps[3] = {0}, services[3] = {0};
    for (size_t i = 0; i < all.count; i++)
        for (int k = 0; k < 3; k++) {
            if (i) gaps[k] += pow(all.seconds[i] - all.seconds[i - 1], k + 1) / (double)(all.count - 1);
            services[k] += pow(8.0 * all.bytes[i] / bits_per_second, k + 1) / (double)all.count;
        }
    linkq_ph *arrivals = match(gaps), *service = match(services);
    linkq_queue *queue;
    CHECK(linkq_queue_new(arrivals, service, LINKQ_DROP, &queue, &error));
    linkq_ph_free(service);
    linkq_ph_free(arrivals);
    return queue;
}

static void compare(const char *path, double bits_per_second, double loss) {
    const packets all = read_packets(path);
    linkq_trace *trace;
    CHECK(linkq_trace_new(all.seconds, all.bytes, all.count, &trace, &error));
    linkq_queue *fitted, *renewal = renewal_model(all, bits_per_second);
    linkq_replay_distance distance;
    CHECK(linkq_trace_fit_with_report(trace, bits_per_second, NULL, NULL, &fitted, &distance, &error));
    double load;
    CHECK(linkq_queue_load(fitted, &load, &error));

    printf("%zu packets at load %.3f\n\n", all.count, load);
    printf("%8s %-35s   %s\n", "", "   loss", "  mean delay (ms)");
    printf("%8s %11s %11s %11s   %9s %9s %9s\n", "capacity", "replay", "fitted", "renewal", "replay", "fitted",
           "renewal");
    const uint64_t capacities[] = {3, 10, 30, 100, 300, 1000};
    for (size_t i = 0; i < sizeof capacities / sizeof *capacities; i++) {
        linkq_summary real, model, simple;
        CHECK(linkq_trace_replay(trace, bits_per_second, capacities[i], &real, &error));
        CHECK(linkq_queue_solve(fitted, capacities[i], &model, &error));
        CHECK(linkq_queue_solve(renewal, capacities[i], &simple, &error));
        printf("%8" PRIu64 " %11.3e %11.3e %11.3e   %9.4g %9.4g %9.4g\n", capacities[i], real.loss, model.loss,
               simple.loss, 1e3 * real.mean_delay, 1e3 * model.mean_delay, 1e3 * simple.mean_delay);
    }
    printf("\n");
    print_size(" by the fitted model", fitted, loss);
    printf("The fitted model is within a factor of %.2f of the replay's loss, which the trace measures down to %.1e.\n",
           distance.worst_loss_factor, distance.least_loss);
    if (distance.warnings) printf("Take care: %s.\n", linkq_warning_text(distance.warnings));
    CHECK(linkq_trace_distance(trace, bits_per_second, renewal, &distance, &error));
    if (distance.worst_loss_factor > 2)
        printf("Do not trust the renewal model here: it takes packets to be independent, and misses by %.0f times.\n",
               distance.worst_loss_factor);

    linkq_queue_free(fitted);
    linkq_queue_free(renewal);
    linkq_trace_free(trace);
    free(all.seconds);
    free(all.bytes);
}

int main(int argc, char **argv) {
    if (argc == 1) study();
    else if (argc == 3 || argc == 4)
        compare(argv[1], positive("BITS_PER_SECOND", argv[2]), argc == 4 ? positive("LOSS", argv[3]) : 1e-3);
    else stop("usage", 0, "size_buffer [TRACE BITS_PER_SECOND [LOSS]]");
    return 0;
}
