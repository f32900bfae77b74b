/* The shaper at the root of a device: CAKE, tbf or htb. It is read and changed through netlink, so the rate that is put
 * back is the old one to the byte. */
#ifndef SHAPER_H
#define SHAPER_H

#include <linux/pkt_sched.h>
#include <stddef.h>
#include <stdint.h>

enum { MOST_CLASSES = 16 };

struct shaper {
    const char *device;
    int index;
    uint32_t handle;
    char kind[16];
    /* As it was found. For htb it is the ceiling of the top class. */
    double bits_per_second;
    /* As this program has left it. */
    double present;
    struct tc_tbf_qopt tbf;
    struct {
        uint32_t id, parent;
        struct tc_htb_opt options;
    } classes[MOST_CLASSES];
    size_t class_count;
    /* Why its rate cannot be changed, if it cannot. */
    const char *obstacle;
};

/* Stops the program if the device has no shaper that can be changed. */
void shaper_find(struct shaper *shaper, const char *device);

/* Stops the program if another copy of it has claimed this shaper. The claim ends with the process. */
void shaper_claim(const struct shaper *shaper);

/* Changes nothing but the rate. The classes of an htb keep their shares of it. Returns 0, or an errno, which is ESTALE if
 * the shaper is no longer as this program left it. */
int shaper_set(struct shaper *shaper, double bits_per_second);

#endif
