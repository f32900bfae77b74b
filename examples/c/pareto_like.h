/* The Pareto-like distribution of Brandwajn and Begin, "Performance Evaluation of a Single Node with General Arrivals and
 * Service", Table 1: ten phases in series for the body, and six exponentials for the tail. */
#ifndef PARETO_LIKE_H
#define PARETO_LIKE_H

#include "check.h"

static linkq_ph *pareto_like(double mean) {
    enum { PHASES = 16, BODY = 10 };
    static const double start[PHASES] = {1.39201642e-4, 1.77752368e-4, 1.91426701e-5, 3.45978796e-5,
                                         4.75808142e-5, 1.99877132e-5, 7.26038667e-5, 1.39327654e-4,
                                         6.32355379e-2, 2.83641569e-1, 2.00491113e-6, 3.08716391e-5,
                                         4.11347558e-4, 5.33726475e-3, 6.52276871e-2, 5.81463522e-1};
    static const double rates[PHASES] = {14.9162788,    13.4254874,    10.6568964,    9.00035659,
                                         7.61426145,    4.77130864,    3.75562889,    2.37959901,
                                         1.97633786,    1.76580558,    2.23396046e-5, 1.69138281e-4,
                                         9.82050775e-4, 5.48273618e-3, 3.01135332e-2, 1.55607459e-1};
    double routing[PHASES][PHASES] = {{0}};
    for (int i = 0; i + 1 < BODY; i++) routing[i][i + 1] = 1;

    linkq_ph *shape, *law;
    CHECK(linkq_ph_from_routing(PHASES, start, rates, &routing[0][0], &shape, &error));
    CHECK(linkq_ph_with_mean(shape, mean, &law, &error));
    linkq_ph_free(shape);
    return law;
}

#endif
