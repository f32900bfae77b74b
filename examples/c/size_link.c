/* The limit in bytes that a link needs, what it does to each size of packet, and the tc line that sets it.
 *
 *   size_link                       Poisson arrivals of the usual mix, at 90% of 100 Mbit/s
 *   size_link FILE RATE [LOSS]      your capture, or table of times and sizes; for example: uplink.pcap 100Mbit 1e-4
 */
#include "answers.h"
#include "files.h"

static linkq_traffic *usual_mix(const linkq_link *link) {
    const double bytes[] = {64, 576, 1500}, weights[] = {7, 4, 1}, mean_bytes = (64 * 7 + 576 * 4 + 1500) / 12.0;
    double rate;
    linkq_ph *gaps;
    linkq_map *arrivals;
    linkq_traffic *traffic;
    CHECK(linkq_link_rate(link, &rate, &error));
    CHECK(linkq_ph_exponential(0.9 * rate / 8 / mean_bytes, &gaps, &error));
    CHECK(linkq_map_from_ph(gaps, &arrivals, &error));
    CHECK(linkq_traffic_from_mix(arrivals, bytes, weights, 3, &traffic, &error));
    linkq_map_free(arrivals);
    linkq_ph_free(gaps);
    return traffic;
}

static linkq_traffic *captured(const char *path) {
    linkq_reading *reading = read_file(path, LINKQ_CONTENT_PACKETS);
    linkq_trace *trace;
    linkq_traffic *traffic;
    CHECK(linkq_reading_trace(reading, &trace, &error));
    CHECK(linkq_traffic_from_trace(trace, &traffic, &error));
    linkq_trace_free(trace);
    linkq_reading_free(reading);
    return traffic;
}

int main(int argc, char **argv) {
    double rate = 1e8, loss = argc > 1 ? 1e-3 : 1e-6, late;
    if (argc == 2 || argc > 4) return fputs("usage: size_link [FILE RATE [LOSS]]\n", stderr), 1;
    if (argc > 2) CHECK(linkq_parse(LINKQ_QUANTITY_RATE, argv[2], &rate, &error));
    if (argc > 3) CHECK(linkq_parse(LINKQ_QUANTITY_SHARE, argv[3], &loss, &error));
    linkq_link *link;
    linkq_answer *answer;
    CHECK(linkq_link_new(rate, &link, &error));
    linkq_traffic *traffic = argc > 1 ? captured(argv[1]) : usual_mix(link);
    CHECK(linkq_link_limit_for_loss(link, traffic, LINKQ_BYTES, loss, &answer, &error));

    const double limit = figure(answer, LINKQ_FIGURE_LIMIT_BYTES), low = figure(answer, LINKQ_FIGURE_LOW);
    printf("For a loss of %g at %g Mbit/s and load %.2f, set a limit of %.0f bytes (%.3g ms).\n", loss, rate / 1e6,
           figure(answer, LINKQ_FIGURE_LOAD), limit, 1e3 * figure(answer, LINKQ_FIGURE_LIMIT_SECONDS));
    if (!isnan(low))
        printf("More of this traffic will need %.0f to %.0f bytes.\n", low, figure(answer, LINKQ_FIGURE_HIGH));
    for (size_t i = 0; i < figure(answer, LINKQ_FIGURE_SIZES); i++) {
        double bytes, lost;
        CHECK(linkq_answer_size_loss(answer, i, &bytes, &lost, &error));
        printf("Packets of %4.0f bytes lose %.2e.\n", bytes, lost);
    }
    CHECK(linkq_answer_delay_quantile(answer, 0.99, &late, &error));
    printf("The 99th percentile of the delay is %.3g ms.\n", 1e3 * late);
    print_text(answer, LINKQ_TEXT_TC, "eth0");
    print_text(answer, LINKQ_TEXT_TC_NOTES, NULL);
    print_text(answer, LINKQ_TEXT_NOTES, NULL);

    double limits[6], losses[6], delays[6];
    for (int i = 0; i < 6; i++)
        limits[i] = fmax(round(limit * (i + 1) / 4), figure(answer, LINKQ_FIGURE_LARGEST_FRAME_BYTES));
    CHECK(linkq_link_sweep(link, traffic, LINKQ_BYTES, limits, 6, losses, delays, &error));
    printf("\n%13s %10s %16s\n", "limit (bytes)", "loss", "mean delay (ms)");
    for (int i = 0; i < 6; i++) printf("%13.0f %10.2e %16.3f\n", limits[i], losses[i], 1e3 * delays[i]);
    linkq_answer_free(answer);
    linkq_traffic_free(traffic);
    linkq_link_free(link);
    return 0;
}
