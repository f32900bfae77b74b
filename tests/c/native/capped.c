/* With 64 MB of address space, large requests fail and small ones go on working. Checkers cannot run under such a cap.
 */
#include "../expect.h"

#include <sys/resource.h>

int main(void) {
    const struct rlimit cap = {64 << 20, 64 << 20};
    EXPECT(setrlimit(RLIMIT_AS, &cap) == 0);
    enum { COUNT = 3000000 };
    double *seconds = calloc(COUNT, sizeof *seconds);
    uint32_t *bytes = malloc(COUNT * sizeof *bytes);
    EXPECT(seconds && bytes);
    memset(bytes, 1, COUNT * sizeof *bytes);

    linkq_ph *law, *wide;
    linkq_map *map;
    linkq_queue *queue, *large;
    linkq_dist *prior, *dist;
    linkq_delay *delay;
    linkq_trace *trace;
    OK(linkq_ph_exponential(1, &law, &error));
    OK(linkq_ph_erlang(32, 1, &wide, &error));
    OK(linkq_map_on_off(63, 1, 1, 1, &map, &error));
    OK(linkq_queue_new(law, law, LINKQ_DROP, &queue, &error));
    OK(linkq_me_new(0.5, 1e6, &prior, &error));
    for (int round = 0; round < 3; round++) {
        FAILS(linkq_trace_new(seconds, bytes, COUNT, &trace, &error), LINKQ_OUT_OF_MEMORY, "memory");
        FAILS(linkq_queue_from_map(map, wide, &large, &error), LINKQ_OUT_OF_MEMORY, "memory");
        FAILS(linkq_queue_lengths(queue, LINKQ_MAX_LENGTH, LINKQ_OVER_TIME, &dist, &error), LINKQ_OUT_OF_MEMORY,
              "memory");
        FAILS(linkq_mre_new(prior, LINKQ_MAX_LENGTH, 0.1, &dist, &error), LINKQ_OUT_OF_MEMORY, "memory");
        FAILS(linkq_md1_lengths(1, 1, LINKQ_MAX_LENGTH, &dist, &error), LINKQ_OUT_OF_MEMORY, "memory");
        EXPECT(!trace && !large && !dist);
        /* A delay keeps no table of every length. */
        OK(linkq_queue_delay(queue, LINKQ_MAX_LENGTH, LINKQ_TOTAL, &delay, &error));
        linkq_delay_free(delay);
        linkq_summary summary;
        OK(linkq_queue_solve(queue, 9, &summary, &error));
        CLOSE(summary.loss, 0.1, 1e-14);
    }
    linkq_dist_free(prior);
    linkq_queue_free(queue);
    linkq_map_free(map);
    linkq_ph_free(wide);
    linkq_ph_free(law);
    free(bytes);
    free(seconds);
    return 0;
}
