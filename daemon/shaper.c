#define _DEFAULT_SOURCE
#include "shaper.h"

#include "fail.h"

#include <errno.h>
#include <linux/rtnetlink.h>
#include <math.h>
#include <net/if.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

/* The kernel gives a bucket's size as a time, in ticks of 64 ns. */
static const double TICK = 64e-9;

struct request {
    struct nlmsghdr header;
    struct tcmsg tc;
    char attributes[192];
};

typedef void reader(struct shaper *, const struct tcmsg *, const char *kind, const struct rtattr *options);

static struct request request_for(const struct shaper *shaper, uint16_t type, uint16_t flags) {
    return (struct request){
        .header = {.nlmsg_len = NLMSG_LENGTH(sizeof(struct tcmsg)), .nlmsg_type = type, .nlmsg_flags = NLM_F_REQUEST | flags},
        .tc = {.tcm_ifindex = shaper->index},
    };
}

static struct rtattr *append(struct request *request, uint16_t type, const void *data, size_t size) {
    struct rtattr *attribute = (struct rtattr *)((char *)request + request->header.nlmsg_len);
    *attribute = (struct rtattr){.rta_len = RTA_LENGTH(size), .rta_type = type};
    memcpy(RTA_DATA(attribute), data, size);
    request->header.nlmsg_len += RTA_SPACE(size);
    return attribute;
}

static const struct rtattr *find(const struct rtattr *attribute, int left, int type) {
    for (; RTA_OK(attribute, left); attribute = RTA_NEXT(attribute, left))
        if ((attribute->rta_type & NLA_TYPE_MASK) == type) return attribute;
    return NULL;
}

/* Copies one of a queue's options, and returns whether it has that. */
static int copy_option(const struct rtattr *options, int type, void *out, size_t size) {
    const struct rtattr *found = options ? find(RTA_DATA(options), (int)RTA_PAYLOAD(options), type) : NULL;
    return found && RTA_PAYLOAD(found) >= size && memcpy(out, RTA_DATA(found), size);
}

static void read_entry(const struct nlmsghdr *reply, reader *take, struct shaper *shaper) {
    const struct tcmsg *tc = NLMSG_DATA(reply);
    const struct rtattr *kind = find(TCA_RTA(tc), (int)TCA_PAYLOAD(reply), TCA_KIND);
    if (kind && tc->tcm_ifindex == shaper->index)
        take(shaper, tc, RTA_DATA(kind), find(TCA_RTA(tc), (int)TCA_PAYLOAD(reply), TCA_OPTIONS));
}

/* Sends a request, and hands each entry of a listing to `take`. Returns 0, or an errno. */
static int ask(const struct request *request, reader *take, struct shaper *shaper) {
    static struct nlmsghdr replies[32768 / sizeof(struct nlmsghdr)];
    const int link = socket(AF_NETLINK, SOCK_RAW, NETLINK_ROUTE);
    if (link < 0) return errno;
    int outcome = send(link, request, request->header.nlmsg_len, 0) < 0 ? errno : -1;
    while (outcome < 0) {
        ssize_t left = recv(link, replies, sizeof replies, 0);
        if (left < 0) outcome = errno;
        for (const struct nlmsghdr *reply = replies; left > 0 && NLMSG_OK(reply, (size_t)left); reply = NLMSG_NEXT(reply, left)) {
            if (reply->nlmsg_type == NLMSG_DONE) outcome = 0;
            else if (reply->nlmsg_type == NLMSG_ERROR) outcome = -((const struct nlmsgerr *)NLMSG_DATA(reply))->error;
            else if (take) read_entry(reply, take, shaper);
        }
    }
    close(link);
    return outcome;
}

static int is(const struct shaper *shaper, const char *kind) { return !strcmp(shaper->kind, kind); }

static void read_qdisc(struct shaper *shaper, const struct tcmsg *tc, const char *kind, const struct rtattr *options) {
    uint64_t cake_rate;
    uint32_t follows_ingress;
    if (tc->tcm_parent != TC_H_ROOT) {
        const int is_child = TC_H_MAJ(tc->tcm_parent) == shaper->handle;
        if (is(shaper, "tbf") && is_child && !strncmp(kind + 1, "fifo", 4))
            shaper->obstacle = "Linux overwrites the limit of the fifo below a tbf whenever its rate is changed";
        return;
    }
    shaper->handle = tc->tcm_handle;
    snprintf(shaper->kind, sizeof shaper->kind, "%s", kind);
    if (is(shaper, "cake") && copy_option(options, TCA_CAKE_BASE_RATE64, &cake_rate, sizeof cake_rate)) {
        shaper->bits_per_second = 8.0 * (double)cake_rate;
        if (copy_option(options, TCA_CAKE_AUTORATE, &follows_ingress, sizeof follows_ingress) && follows_ingress)
            shaper->obstacle = "autorate-ingress changes it already";
    } else if (is(shaper, "tbf") && copy_option(options, TCA_TBF_PARMS, &shaper->tbf, sizeof shaper->tbf)) {
        shaper->bits_per_second = 8.0 * shaper->tbf.rate.rate;
        if (shaper->tbf.peakrate.rate) shaper->obstacle = "it has a peakrate";
    }
}

static void read_class(struct shaper *shaper, const struct tcmsg *tc, const char *kind, const struct rtattr *options) {
    struct tc_htb_opt found;
    if (strcmp(kind, "htb") || TC_H_MAJ(tc->tcm_handle) != shaper->handle) return;
    if (!copy_option(options, TCA_HTB_PARMS, &found, sizeof found)) return;
    if (shaper->class_count == MOST_CLASSES) {
        shaper->obstacle = "it has over 16 classes";
        return;
    }
    if (tc->tcm_parent == TC_H_ROOT) {
        if (shaper->bits_per_second > 0) shaper->obstacle = "it has several top classes, and so no one rate";
        shaper->bits_per_second = 8.0 * found.ceil.rate;
    }
    shaper->classes[shaper->class_count].id = tc->tcm_handle;
    shaper->classes[shaper->class_count].parent = tc->tcm_parent;
    shaper->classes[shaper->class_count++].options = found;
}

/* Fills in a shaper that has only its device. Returns 0, or an errno. */
static int read_shaper(struct shaper *shaper) {
    const struct request qdiscs = request_for(shaper, RTM_GETQDISC, NLM_F_DUMP);
    const struct request classes = request_for(shaper, RTM_GETTCLASS, NLM_F_DUMP);
    const int failure = ask(&qdiscs, read_qdisc, shaper);
    return !failure && is(shaper, "htb") ? ask(&classes, read_class, shaper) : failure;
}

/* The name of an abstract socket is held by one process in each network namespace. */
void shaper_claim(const struct shaper *shaper) {
    struct sockaddr_un name = {.sun_family = AF_UNIX};
    snprintf(name.sun_path + 1, sizeof name.sun_path - 1, "linkq-autorate %d", shaper->index);
    if (bind(socket(AF_UNIX, SOCK_DGRAM, 0), (struct sockaddr *)&name, sizeof name) && errno == EADDRINUSE)
        FAIL("another linkq-autorate already follows %s", shaper->device);
}

void shaper_find(struct shaper *shaper, const char *device) {
    *shaper = (struct shaper){.device = device, .index = (int)if_nametoindex(device)};
    if (!shaper->index) FAIL("there is no device %s", device);
    const int failure = read_shaper(shaper);
    shaper->present = shaper->bits_per_second;
if (failure) FAIL("the queues of %s cannot be read: %s", device, strerror(failure));
    if (shaper->bits_per_second == 0)
        FAIL("%s has no shaper: its root is %s, and must be cake with a bandwidth, htb with a class, or tbf", device,
             *shaper->kind ? shaper->kind : "empty");
    if (shaper->bits_per_second >= 8.0 * UINT32_MAX) shaper->obstacle = "it is over 34Gbit";
    if (shaper->obstacle) FAIL("the rate of the %s on %s cannot be changed: %s", shaper->kind, device, shaper->obstacle);
}

static uint32_t scaled(uint32_t amount, double factor) { return (uint32_t)fmax(1, fmin(UINT32_MAX, amount * factor + 0.5)); }

/* Without NLM_F_CREATE the kernel changes only what is there. `burst` is a tbf's, or 0. */
static int change(const struct shaper *shaper, uint32_t handle, uint32_t parent, uint16_t option, const void *value,
                  size_t size, uint32_t burst) {
    struct request request = request_for(shaper, is(shaper, "htb") ? RTM_NEWTCLASS : RTM_NEWQDISC, NLM_F_ACK);
    request.tc.tcm_handle = handle;
    request.tc.tcm_parent = parent;
    append(&request, TCA_KIND, shaper->kind, strlen(shaper->kind) + 1);
    struct rtattr *options = append(&request, TCA_OPTIONS, "", 0);
    append(&request, option, value, size);
    if (burst) append(&request, TCA_TBF_BURST, &burst, sizeof burst);
    options->rta_len = (uint16_t)((char *)&request + request.header.nlmsg_len - (char *)options);
    return ask(&request, NULL, NULL);
}

/* Buckets keep their size in bytes, so that a whole packet still fits. */
static int change_rate(const struct shaper *shaper, double bits_per_second) {
    const double factor = bits_per_second / shaper->bits_per_second;
    if (is(shaper, "cake")) {
        const uint64_t rate = (uint64_t)(bits_per_second / 8);
        return change(shaper, shaper->handle, TC_H_ROOT, TCA_CAKE_BASE_RATE64, &rate, sizeof rate, 0);
    }
    if (is(shaper, "tbf")) {
        struct tc_tbf_qopt options = shaper->tbf;
        const uint32_t burst = scaled(options.buffer, TICK * options.rate.rate);
        options.rate.rate = scaled(options.rate.rate, factor);
        return change(shaper, shaper->handle, TC_H_ROOT, TCA_TBF_PARMS, &options, sizeof options, burst);
    }
    int failure = 0;
    for (size_t i = 0; i < shaper->class_count && !failure; i++) {
        struct tc_htb_opt options = shaper->classes[i].options;
        options.rate.rate = scaled(options.rate.rate, factor);
        options.ceil.rate = scaled(options.ceil.rate, factor);
        options.buffer = scaled(options.buffer, 1 / factor);
        options.cbuffer = scaled(options.cbuffer, 1 / factor);
        failure = change(shaper, shaper->classes[i].id, shaper->classes[i].parent, TCA_HTB_PARMS, &options, sizeof options, 0);
    }
    return failure;
}

int shaper_set(struct shaper *shaper, double bits_per_second) {
    struct shaper now = {.index = shaper->index};
    int failure = read_shaper(&now);
    /* The kernel keeps a rate in whole bytes. */
    const int is_as_left = is(&now, shaper->kind) && now.handle == shaper->handle && now.class_count == shaper->class_count &&
                           fabs(now.bits_per_second - shaper->present) <= 8 && !now.obstacle;
    if (!failure) failure = is_as_left ? change_rate(shaper, bits_per_second) : ESTALE;
    if (!failure) shaper->present = bits_per_second;
    return failure;
}
