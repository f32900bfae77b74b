#define _DEFAULT_SOURCE
#include "options.h"

#include "fail.h"

#include <arpa/inet.h>
#include <getopt.h>
#include <string.h>
#include <strings.h>

static const char USAGE[] =
    "Keeps a router's shapers just below a line whose rate moves.\n\n"
    "usage: linkq-autorate --dev DEVICE [--upload LEAST-MOST] [--download LEAST-MOST] [OPTION]... HOST...\n\n"
    "  HOST                   the IPv4 address of a host beyond the line that you may probe; give 1 to 16\n"
    "  --dev DEVICE           the device on the line, whose root is the upload's cake, htb or tbf\n"
    "  --upload LEAST-MOST    the rates between which to keep that shaper, such as 1Mbit-20Mbit\n"
    "  --download LEAST-MOST  the same for the download's shaper\n"
    "  --download-dev DEVICE  the device of that shaper [default: ifb4DEVICE, as in SQM]\n"
    "  --delay TIME           the delay to allow in the line's queue [default: 30ms]\n"
    "  --timestamps           send ICMP timestamp requests, which tell the two directions apart\n"
    "  --log FILE             add the rates to this table, which `linkq solve --rates` reads; - is standard output\n"
    "  --dry-run              probe and decide, but change no shaper\n";

struct unit {
    const char *name;
    double size;
};
static const struct unit RATES[] = {{"bit", 1}, {"kbit", 1e3}, {"Mbit", 1e6}, {"Gbit", 1e9}, {NULL, 0}};
static const struct unit TIMES[] = {{"ms", 1e-3}, {"s", 1}, {NULL, 0}};

/* The number and unit that end at `last`, or 0 if there are none. */
static double amount(const char *text, const struct unit *unit, char last) {
    char *rest;
    const double number = strtod(text, &rest);
    for (; unit->name; unit++)
        if (!strncasecmp(rest, unit->name, strlen(unit->name)) && rest[strlen(unit->name)] == last) return number * unit->size;
    return 0;
}

static void read_range(struct options *options, int side, const char *text) {
    const char *name = side == UPLOAD ? "--upload" : "--download", *dash = strchr(text, '-');
    if (options->most[side]) FAIL("%s is given twice", name);
    options->least[side] = amount(text, RATES, '-');
    options->most[side] = dash ? amount(dash + 1, RATES, '\0') : 0;
    if (!(options->least[side] > 0 && options->most[side] > 0))
        FAIL("%s %s: give two rates in bit, kbit, Mbit or Gbit, as in 1Mbit-20Mbit", name, text);
    if (options->least[side] > options->most[side]) FAIL("%s %s: the least rate is above the most", name, text);
    if (options->least[side] < 1e4 || options->most[side] > 3e10) FAIL("%s %s: rates must be from 10kbit to 30Gbit", name, text);
}

static void read_device(char *device, const char *text) {
    if (strlen(text) >= IF_NAMESIZE) FAIL("there is no device %s", text);
    strcpy(device, text);
}

struct options options_parse(int argc, char **argv) {
    static const struct option FLAGS[] = {
        {"dev", required_argument, NULL, 'i'},      {"download-dev", required_argument, NULL, 'I'},
        {"upload", required_argument, NULL, 'u'},   {"download", required_argument, NULL, 'd'},
        {"delay", required_argument, NULL, 't'},    {"log", required_argument, NULL, 'l'},
        {"timestamps", no_argument, NULL, 's'},     {"dry-run", no_argument, NULL, 'n'},
        {"help", no_argument, NULL, 'h'},           {NULL, 0, NULL, 0},
    };
    struct options options = {.delay = 0.03};
    for (int flag; (flag = getopt_long(argc, argv, "h", FLAGS, NULL)) != -1;) {
        switch (flag) {
        case 'i': read_device(options.devices[UPLOAD], optarg); break;
        case 'I': read_device(options.devices[DOWNLOAD], optarg); break;
        case 'u': read_range(&options, UPLOAD, optarg); break;
        case 'd': read_range(&options, DOWNLOAD, optarg); break;
        case 't': options.delay = amount(optarg, TIMES, '\0'); break;
        case 'l': options.log = optarg; break;
        case 's': options.wants_timestamps = 1; break;
        case 'n': options.is_dry_run = 1; break;
        case 'h': fputs(USAGE, stdout), exit(0);
        default: FAIL("--help lists the options");
        }
    }
    if (!(options.delay >= 1e-3 && options.delay <= 10)) FAIL("--delay must be a time with its unit, from 1ms to 10s");
    if (!*options.devices[UPLOAD]) FAIL("--dev is needed; --help says more");
    if (!options.most[UPLOAD] && !options.most[DOWNLOAD]) FAIL("--upload or --download is needed");
    if (*options.devices[DOWNLOAD] && !options.most[DOWNLOAD]) FAIL("--download-dev needs --download");
    if (!*options.devices[DOWNLOAD]) memcpy(strcpy(options.devices[DOWNLOAD], "ifb4") + 4, options.devices[UPLOAD], IF_NAMESIZE - 5);
    if (!strcmp(options.devices[UPLOAD], options.devices[DOWNLOAD])) FAIL("--download-dev must be another device than --dev");
    if (optind == argc || argc - optind > MOST_HOSTS) FAIL("give 1 to 16 hosts to probe: there is no default");
    for (; optind < argc; optind++)
        if (inet_pton(AF_INET, argv[optind], &options.hosts[options.host_count++]) != 1)
            FAIL("the host %s is no IPv4 address", argv[optind]);
    for (size_t i = 0; i < options.host_count; i++)
        for (size_t k = 0; k < i; k++)
            if (options.hosts[i].s_addr == options.hosts[k].s_addr) FAIL("the host %s is given twice", inet_ntoa(options.hosts[i]));
    return options;
}
