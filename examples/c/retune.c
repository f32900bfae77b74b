/* For a router's cron: reads what was measured, and prints tc commands for the device. Remarks go to standard error,
 * and where the data cannot tell, it prints no command and exits with 3.
 *
 *   for i in $(seq 600); do tc -s qdisc show dev wan; sleep 0.1; done | retune samples wan LOSS
 *       The pfifo that loses this share, from the lengths of a queue that hardly ever fills.
 *   ping -i 0.05 -w 70 HOST | retune ping wan RATE DELAY
 *       If the path's queue adds more than DELAY under load, the cure for a bottleneck of this RATE.
 */
#include "files.h"

#include <inttypes.h>
#include <math.h>

enum { CANNOT_TELL = 3 };

static double parsed(linkq_quantity quantity, const char *words) {
    double value;
    CHECK(linkq_parse(quantity, words, &value, &error));
    return value;
}

static int from_samples(const char *device, double loss) {
    linkq_reading *reading = read_file("-", LINKQ_CONTENT_LENGTHS);
    linkq_dist *lengths, *law;
    linkq_warnings warnings;
    uint64_t capacity;
    CHECK(linkq_reading_lengths(reading, &lengths, &error));
    CHECK(linkq_me_from_lengths(lengths, &law, &warnings, &error));
    CHECK(linkq_mre_capacity_for_loss(law, loss, 1, 1, &capacity, &error));
    /* tc's samples leave out the packet being sent, as its limit does. */
    if (warnings) fprintf(stderr, "%s\n", linkq_warning_text(warnings));
    else printf("tc qdisc replace dev %s root pfifo limit %" PRIu64 "\n", device, capacity);
    linkq_dist_free(law);
    linkq_dist_free(lengths);
    linkq_reading_free(reading);
    return warnings ? CANNOT_TELL : 0;
}

static linkq_path *path_of_log(double rate) {
    linkq_reading *reading = read_file("-", LINKQ_CONTENT_PROBES);
    linkq_probe_options *options;
    linkq_probes *probes;
    linkq_path *path;
    size_t count;
    CHECK(linkq_reading_target(reading, 0, &count, NULL, 0, NULL, &error));
    double *sent = calloc(2 * count + 1, sizeof *sent);
    if (!sent) perror("probes"), exit(1);
    CHECK(linkq_reading_probes(reading, 0, count, sent, sent + count, &error));
    CHECK(linkq_probe_options_for_path(&options, &error));
    CHECK(linkq_probes_from_options(options, &probes, &error));
    CHECK(linkq_probes_add(probes, sent, sent + count, NULL, count, &error));
    CHECK(linkq_probes_path(probes, rate, 1514, &path, &error));
    linkq_probes_free(probes);
    linkq_probe_options_free(options);
    free(sent);
    linkq_reading_free(reading);
    return path;
}

static int from_ping(const char *device, double rate, double delay) {
    linkq_path *path = path_of_log(rate);
    linkq_queue_kind kind;
    linkq_interval added;
    char text[1024];
    CHECK(linkq_path_kind(path, &kind, NULL, &error));
    CHECK(linkq_path_figure(path, LINKQ_PATH_ADDED_DELAY, &added, &error));
    CHECK(linkq_path_evidence(path, text, sizeof text, NULL, &error));
    fprintf(stderr, "%s: %s\n", linkq_queue_kind_name(kind), text);
    const int is_bloated = kind != LINKQ_KIND_OUTAGE && added.value > delay;
    if (is_bloated) {
        linkq_answer *cure;
        CHECK(linkq_path_cure(path, rate, &cure, &error));
        CHECK(linkq_answer_text(cure, LINKQ_TEXT_TC, device, text, sizeof text, NULL, &error));
        puts(text);
        linkq_answer_free(cure);
    }
    linkq_path_free(path);
    return is_bloated || kind == LINKQ_KIND_DROP_TAIL || kind == LINKQ_KIND_AQM ? 0 : CANNOT_TELL;
}

int main(int argc, char **argv) {
    if (argc == 4 && !strcmp(argv[1], "samples")) return from_samples(argv[2], parsed(LINKQ_QUANTITY_SHARE, argv[3]));
    if (argc == 5 && !strcmp(argv[1], "ping"))
        return from_ping(argv[2], parsed(LINKQ_QUANTITY_RATE, argv[3]), parsed(LINKQ_QUANTITY_TIME, argv[4]));
    fputs("usage: retune samples DEVICE LOSS | retune ping DEVICE RATE DELAY\n", stderr);
    return 2;
}
