#!/usr/bin/env python3
"""Cases for the lab that load the commands which linkq prints.

lab/advice.py LINKQ utilization    the limit or burst that it advises for 95%, and a third of that, on random links
lab/advice.py LINKQ shown          its commands for each kind of link, and what `tc` then shows
"""

import json
import random
import subprocess
import sys
from collections.abc import Iterator

from common import Case
from links import ROUND_TRIPS

LINKS_OF_EACH_KIND = 10
SHOWN = [
    "--limit=50ms",
    "--limit=40p",
    "--limit=30kb --burst=20kb",
    "--limit=30kb --overhead=pppoe",
    "--police --burst=100kb",
    "--queue=codel_target_10ms_interval_200ms_ecn",
    "--queue=fq_codel",
    "--queue=fq_codel_limit_500_flows_64_quantum_300_noecn",
    "--queue=cake",
    "--queue=cake_diffserv4_rtt_50ms --overhead=atm",
    "--queue=cake_besteffort_flowblind --overhead=pppoe-ptm",
    "--queue=pie_target_20ms_ecn",
    "--queue=red_limit_200000_min_15000_max_45000_avpkt_1000_probability_0.1",
    "--queue=prio --limit=50p",
    "--queue=drr_3:1 --limit=50p",
]


def settings(script: str) -> list[str]:
    """The lines of a script that set a queue or a device, without those that try its modules."""
    return [line for line in script.splitlines() if line.startswith(("tc ", "ip ")) and " dev lo " not in line]


def answer(linkq: str, flags: list[str]) -> Case:
    device = "--dev=in" if "--police" in flags else "--dev=out"
    printed = subprocess.run([linkq, "solve", *flags, device, "--json"], stdout=subprocess.PIPE, check=True).stdout
    found: Case = json.loads(printed)
    found["commands"] = settings(found["tc"])
    return found


def utilization(linkq: str) -> Iterator[Case]:
    for seed in range(2 * LINKS_OF_EACH_KIND):
        draw, polices = random.Random(seed), seed % 2 == 1
        rate, rtt = draw.choice([3_000_000, 5_000_000, 8_000_000]), draw.choice(ROUND_TRIPS[2:])
        group = {"algorithm": draw.choice(["cubic", "reno"]), "flows": draw.choice([1, 1, 2]), "rtt": rtt}
        source = "--source=tcp={algorithm},flows={flows},rtt={rtt}s,offload=0".format(**group)
        flags = [f"--rate={rate}", source, *["--police"] * polices]
        advised = answer(linkq, flags)
        setting = "burst" if polices else "limit"
        third = answer(linkq, [*flags, f"--{setting}={max(advised[setting + '_bytes'] // 3, 1514)}b"])
        for family, found in [(setting, advised), (f"third of the {setting}", third)]:
            run = {"tcp": [group], "udp": [], "seconds": 40, "warm_up": 12, "seed": seed}
            yield {"family": family, "link": {"rate": rate}, "tc": found["commands"]} | run


def shown(linkq: str) -> Iterator[Case]:
    for link in SHOWN:
        flags = ["--rate=20Mbit", *(flag.replace("_", " ").replace("fq codel", "fq_codel") for flag in link.split())]
        commands = answer(linkq, [*flags, "--source=tcp=cubic,flows=1,rtt=40ms"])["commands"]
        device = "dev in ingress" if "--police" in flags else "dev out"
        views = [
            f"{style} {kind} show {device if kind == 'filter' else device.removesuffix(' ingress')}"
            for style in ["", "-s -d", "-j"]
            for kind in ["qdisc", "class", "filter"]
        ]
        views = [view + "; echo END" * (place % 3 == 2) for place, view in enumerate(views)]
        yield {"flags": flags, "tc": commands + views, "seconds": 0.1, "warm_up": 0}


if __name__ == "__main__":
    for case in {"utilization": utilization, "shown": shown}[sys.argv[2]](sys.argv[1]):
        print(json.dumps(case))
