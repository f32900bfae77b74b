/* Links, by every width of kernel. Builds for routers choose their kernels differently, and run this too. */
#include "expect.h"

enum { MOST_PHASES = 20 };

/* A ring of phases that all send at one rate: Poisson arrivals, which the solver cannot know to be so. */
static linkq_map *poisson_in_phases(size_t phases, double rate) {
    double generator[MOST_PHASES * MOST_PHASES] = {0}, rates[MOST_PHASES];
    for (size_t i = 0; i < phases; i++) {
        const double onward = rate / (double)(i + 1);
        generator[i * phases + i] -= onward;
        generator[i * phases + (i + 1) % phases] += onward;
        rates[i] = rate;
    }
    linkq_map *arrivals;
    OK(linkq_map_mmpp(phases, generator, rates, &arrivals, &error));
    return arrivals;
}

/* On a link of 1000 bytes a second. */
static double loss(size_t phases, double rate, const double *bytes, size_t sizes, linkq_unit unit, double limit) {
    const double weights[] = {1, 1};
    linkq_map *arrivals = poisson_in_phases(phases, rate);
    linkq_traffic *traffic;
    linkq_link *link;
    linkq_answer *answer;
    double lost;
    OK(linkq_traffic_from_mix(arrivals, bytes, weights, sizes, &traffic, &error));
    OK(linkq_link_new(8000, &link, &error));
    OK(linkq_link_outcome(link, traffic, unit, limit, &answer, &error));
    OK(linkq_answer_figure(answer, LINKQ_FIGURE_LOSS, &lost, &error));
    linkq_answer_free(answer);
    linkq_link_free(link);
    linkq_traffic_free(traffic);
    linkq_map_free(arrivals);
    return lost;
}

int main(void) {
    const size_t phases[] = {1, 2, 3, 8, 9, 16, MOST_PHASES};
    const double one_size = 1000, two_sizes[] = {500, 1500};
    linkq_summary md1;
    OK(linkq_md1_solve(0.9, 1, 12, &md1, &error));
    const double mixed = loss(1, 0.9, two_sizes, 2, LINKQ_BYTES, 9000);
    for (size_t i = 0; i < sizeof phases / sizeof *phases; i++) {
        CLOSE(loss(phases[i], 0.9, &one_size, 1, LINKQ_PACKETS, 12), md1.loss, 1e-11);
        CLOSE(loss(phases[i], 0.9, &one_size, 1, LINKQ_BYTES, 12000), md1.loss, 1e-11);
        CLOSE(loss(phases[i], 0.9, two_sizes, 2, LINKQ_BYTES, 9000), mixed, 1e-11);
    }
    return 0;
}
