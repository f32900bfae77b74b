/* The least program that estimates from probes. The tests for routers hold its static build to a size. */
#include "expect.h"

int main(void) {
    linkq_probe_options *options;
    linkq_probes *probes;
    OK(linkq_probe_options_new(&options, &error));
    OK(linkq_probe_options_estimate_base_delay(options, &error));
    OK(linkq_probe_options_set_size_scv(options, 0, &error));
    OK(linkq_probes_from_options(options, &probes, &error));
    /* Behind 20 ms of path, a queue of 8 packets of 1 ms fills and overflows again and again. */
    for (int i = 0; i < 9000; i++) {
        const int found = i % 9;
        const double waits = found ? found - i % 7 / 7.0 : 0;
        const double sent = i / 100.0, delay = found == 8 ? NAN : 0.02 + waits / 1000;
        OK(linkq_probes_add(probes, &sent, &delay, NULL, 1, &error));
    }
    linkq_estimate estimate;
    OK(linkq_probes_estimate(probes, LINKQ_SCHEME_AUTO, 1000, &estimate, &error));
    EXPECT(estimate.capacity.value == 8);
    linkq_probes_free(probes);
    linkq_probe_options_free(options);
    return 0;
}
