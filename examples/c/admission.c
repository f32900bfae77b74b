/* Admission control: how many calls fit beside some cameras, with no class losing over 0.1% or waiting over 20 ms?
 *
 *   admission [CAMERAS]
 *
 * It needs only the firmware build.
 */
#include "arguments.h"

#include <inttypes.h>

static linkq_flows *pausing(uint64_t count, double bits_per_second, double bytes, double on, double off) {
    linkq_flows *steady, *flows;
    CHECK(linkq_flows_periodic(count, bits_per_second, bytes, &steady, &error));
    CHECK(linkq_flows_on_off(steady, on, off, &flows, &error));
    linkq_flows_free(steady);
    return flows;
}

int main(int argc, char **argv) {
    const uint64_t count = argc > 1 ? (uint64_t)fmin(positive("CAMERAS", argv[1]), 1e9) : 20;
    linkq_flows *cameras = pausing(count, 3e6, 1200, 0.2, 0.52), *call = pausing(1, 80e3, 200, 1, 1.35);
    linkq_traffic *others;
    linkq_link *link;
    uint64_t calls;
    CHECK(linkq_traffic_with_flows(NULL, cameras, &others, &error));
    CHECK(linkq_link_new(36e6, &link, &error));
    CHECK(linkq_link_admit(link, others, call, LINKQ_SECONDS, 0.02, 1e-3, &calls, &error));
    printf("%" PRIu64 " calls fit beside %" PRIu64 " cameras on 36 Mbit/s\n", calls, count);
    linkq_link_free(link);
    linkq_traffic_free(others);
    linkq_flows_free(call);
    linkq_flows_free(cameras);
    return 0;
}
