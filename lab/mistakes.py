#!/usr/bin/env python3
"""Cases with a common mistake in their `tc` commands, each followed by a near case that does not have it.

lab/mistakes.py | lab/run.py >tests/data/lab/mistakes.jsonl
"""

import json
from collections.abc import Iterator

from common import FRAME_BYTES, Case, as_file
from paths import PROBE

ROOT = "qdisc add dev out root handle 1:"
LEAF = "qdisc add dev out parent 1:1"
SHAPER = f"{ROOT} tbf rate 2mbit burst 1600 limit 30000"
# Rates in bits per second, with a discipline, a number of flows and their round trip.
SLOW_LINKS = [
    (500_000, "codel", 1, 0.04),
    (500_000, "fq_codel", 4, 0.04),
    (750_000, "fq_codel", 1, 0.1),
    (1_000_000, "fq_codel", 1, 0.02),
    (1_000_000, "codel", 4, 0.04),
]


def cubic(flows: int = 1, rtt: float = 0.04, seconds: float = 20) -> Case:
    group = {"algorithm": "cubic", "flows": flows, "rtt": rtt}
    return {"tcp": [group], "udp": [PROBE], "seconds": seconds, "warm_up": 5}


def full_frames(*rates: int) -> Case:
    """A steady stream at each rate, and then a thin one of small packets."""
    streams = [{"kind": "cbr", "bytes": FRAME_BYTES, "per_second": round(rate / 8 / FRAME_BYTES)} for rate in rates]
    return {"tcp": [], "udp": [*streams, PROBE], "seconds": 5, "warm_up": 1}


def policer(words: str) -> list[str]:
    return [
        "qdisc add dev in handle ffff: ingress",
        f"filter add dev in parent ffff: matchall action police {words} drop",
    ]


def pair(kind: str, lines: list[str], wrong: str, right: str, traffic: Case) -> Iterator[Case]:
    """The two cases in which `wrong` and `right` stand for each `{}` of the lines."""
    for is_mistake, value in [(True, wrong), (False, right)]:
        commands = [line.format(value) for line in lines]
        yield {"kind": kind, "is_mistake": is_mistake, "text": as_file(commands), "tc": commands, "seed": 1} | traffic


def buckets() -> Iterator[Case]:
    shaper, half_load = [ROOT + " tbf rate 2mbit burst {} limit 30000"], full_frames(1_000_000)
    yield from pair("tbf-burst-under-packet", shaper, "1400", "1600", half_load)
    yield from pair("police-burst-under-packet", policer("rate 2mbit burst {}"), "1400", "1600", full_frames(500_000))
    yield from pair("police-mtu-under-packet", policer("rate 2mbit burst 50000 mtu {}"), "1400", "1600", half_load)
    # At twice the rate, a full bucket lasts for burst / rate, which is 10 s.
    flood = full_frames(4_000_000) | {"seconds": 20, "warm_up": 0}
    yield from pair("tbf-burst-of-seconds", shaper, "2500000", "5000", flood)
    one_class = [ROOT + " htb default 1", "class add dev out parent 1: classid 1:1 htb rate 2mbit burst {0} cburst {0}"]
    yield from pair("class-burst-of-seconds", [*one_class, LEAF + " bfifo limit 30000"], "2500000", "5000", flood)
    yield from pair("police-burst-small-for-tcp", policer("rate 3mbit burst {}"), "3000", "100000", cubic())


def queues() -> Iterator[Case]:
    netem = [ROOT + " netem rate 3mbit delay 100ms limit {}"]
    yield from pair("netem-limit-under-delay", netem, "10", "60", full_frames(2_800_000))
    yield from pair("netem-limit-under-delay", netem, "10", "60", cubic(rtt=0.001))
    yield from pair("fifo-too-long", [SHAPER, LEAF + " pfifo limit {}"], "200", "10", cubic())
    yield from pair("fifo-too-long", [SHAPER, LEAF + " bfifo limit {}"], "250000", "12000", cubic())
    for rate, queue, flows, rtt in SLOW_LINKS:
        lines = [f"{ROOT} tbf rate {rate} burst 1600 limit 30000", f"{LEAF} {queue} noecn target {{}}"]
        target = f"{1.5e3 * 8 * FRAME_BYTES / rate:.0f}ms"
        yield from pair("codel-target-under-packet", lines, "5ms", target, cubic(flows, rtt, seconds=40))


def classes() -> Iterator[Case]:
    one_class = [ROOT + " htb default {}", "class add dev out parent 1: classid 1:10 htb rate 2mbit"]
    one_class.append("qdisc add dev out parent 1:10 pfifo limit 20")
    yield from pair("htb-default-missing", one_class, "20", "10", full_frames(4_000_000))
    tree = [
        f"{ROOT} htb default 10",
        "class add dev out parent 1: classid 1:1 htb rate 2mbit",
        *(f"class add dev out parent 1:1 classid {name} htb rate {{}} ceil 2mbit" for name in ["1:10", "1:20"]),
        *(f"qdisc add dev out parent {name} pfifo limit 20" for name in ["1:10", "1:20"]),
        "filter add dev out parent 1: protocol ip u32 match ip dport 6001 0xffff flowid 1:20",
    ]
    yield from pair("htb-children-over-parent", tree, "1500kbit", "1mbit", full_frames(2_500_000, 2_500_000))


if __name__ == "__main__":
    for case in [*buckets(), *queues(), *classes()]:
        print(json.dumps(case))
