"""The families of random cases that have a tree of classes. linkq reads each case's commands from `tc.txt`."""

import random
from collections.abc import Callable

from common import Case, as_file
from paths import PROBE, ROUND_TRIPS, Link, with_sources

RATES = [4_000_000, 6_000_000, 8_000_000]
LEAVES = ["sfq", "fq", "pfifo limit 40", "fq_codel noecn"]
QDISC, CLASS = "qdisc add dev out", "class add dev out"
HTB = f"{QDISC} root handle 1: htb default 10"


def from_file(lines: list[str], groups: list[Case], streams: list[Case], offload: bool = False) -> Case:
    sources = with_sources(["--tc", "tc.txt"], groups, streams, offload)
    return {"tc": lines, "files": {"tc.txt": as_file(lines)}} | sources


def cubic(draw: random.Random, name: str) -> Case:
    return {"algorithm": "cubic", "flows": draw.choice([1, 1, 2, 4]), "rtt": draw.choice(ROUND_TRIPS), "class": name}


def filtered(lines: list[str], groups: list[Case], streams: list[Case]) -> Case:
    """The case, with a filter that sends each source to its class."""
    filters = [
        f"filter add dev out parent {name.split(':')[0]}: protocol ip u32 match ip dport {port} 0xffff flowid {name}"
        for sources, first_port in [(groups, 5000), (streams, 6000)]
        for port, name in enumerate((source["class"] for source in sources), first_port)
    ]
    return from_file(lines + filters, groups, streams)


def loaded(draw: random.Random, lines: list[str], names: list[str], leaves: list[str]) -> Case:
    """Gives each class a leaf, a thin stream and long flows. Sometimes one has no flows, and lends its share."""
    queues = [f"{QDISC} parent {name} {draw.choice(leaves)}" for name in names]
    idle = draw.choice(names) if draw.random() < 0.35 else None
    groups = [cubic(draw, name) for name in names if name != idle]
    return filtered(lines + queues, groups, [PROBE | {"class": name} for name in names])


def shares(draw: random.Random, rate: int, count: int) -> list[int]:
    """Rates that add up to all of `rate`, or to less."""
    weights, whole = [draw.uniform(1, 5) for _ in range(count)], rate * draw.choice([0.4, 0.75, 1])
    return [int(whole * weight / sum(weights)) // 10_000 * 10_000 for weight in weights]


def leaf_names(draw: random.Random, major: int) -> list[str]:
    return [f"{major}:{minor}" for minor in [10, 20, 30][: draw.choice([2, 3])]]


def htb_leaves(draw: random.Random, parent: str, names: list[str], rate: int, top: int) -> list[str]:
    """Classes that divide `rate`, and may borrow up to `top`."""
    return [
        f"{CLASS} parent {parent} classid {name} htb rate {share}"
        f" ceil {max(share, draw.choice([0, top // 2, top, top]))}"
        f" prio {draw.choice([0, 0, 1])}{draw.choice(['', ' quantum 1514'])}"
        for name, share in zip(names, shares(draw, rate, len(names)), strict=True)
    ]


def tree(draw: random.Random) -> Case:
    rate, names = draw.choice([6_000_000, 12_000_000]), leaf_names(draw, 1)
    lines = [HTB, f"{CLASS} parent 1: classid 1:1 htb rate {rate}", *htb_leaves(draw, "1:1", names, rate, rate)]
    return loaded(draw, lines, names, ["fq_codel noecn", "fq_codel noecn", "sfq", "pfifo limit 40"])


def nested_htb(draw: random.Random, rate: int) -> Case:
    """Two inner classes lie between the top class and the leaves."""
    lines = [HTB, f"{CLASS} parent 1: classid 1:1 htb rate {rate}"]
    children = {"1:2": ["1:10", "1:20"], "1:3": ["1:30", "1:40"][: draw.choice([1, 2])]}
    for (inner, names), share in zip(children.items(), shares(draw, rate, 2), strict=True):
        ceil = max(share, draw.choice([rate // 2, rate, rate]))
        lines.append(f"{CLASS} parent 1:1 classid {inner} htb rate {share} ceil {ceil}")
        lines += htb_leaves(draw, inner, names, share, ceil)
    return loaded(draw, lines, children["1:2"] + children["1:3"], LEAVES)


def hfsc(draw: random.Random, rate: int) -> Case:
    names = leaf_names(draw, 1)
    lines = [
        f"{QDISC} root handle 1: hfsc default 10",
        f"{CLASS} parent 1: classid 1:1 hfsc sc rate {rate} ul rate {rate}",
    ]
    for name, share in zip(names, shares(draw, rate, len(names)), strict=True):
        curves = draw.choice([f"sc rate {share}", f"ls rate {share}", f"rt rate {share} ls rate {share // 4}"])
        upper = draw.choice(["", "", f" ul rate {max(share, rate // 2)}"])
        lines.append(f"{CLASS} parent 1:1 classid {name} hfsc {curves}{upper}")
    return loaded(draw, lines, names, LEAVES)


def drr(draw: random.Random, rate: int) -> Case:
    names = leaf_names(draw, 2)
    lines = [*Link(rate).commands("out"), f"{QDISC} parent 1:1 handle 2: drr"]
    lines += [f"{CLASS} parent 2: classid {name} drr quantum {draw.choice([600, 1514, 3028, 4542])}" for name in names]
    return loaded(draw, lines, names, LEAVES)


def prio(draw: random.Random, rate: int) -> Case:
    """Long flows would starve the bands behind them, so they have the last, and streams have the others."""
    lines = [*Link(rate).commands("out"), f"{QDISC} parent 1:1 handle 2: prio"]
    lines += [f"{QDISC} parent 2:{band} {draw.choice(LEAVES)}" for band in (1, 2, 3)]
    heavy = {"kind": "poisson", "bytes": 1000, "per_second": round(draw.choice([0.2, 0.5]) * rate / 8000)}
    streams = [PROBE | {"class": "2:1"}, heavy | {"class": "2:2"}, PROBE | {"class": "2:3"}]
    return filtered(lines, [cubic(draw, "2:3")], streams)


def mininet(draw: random.Random, rate: int) -> Case:
    """htb over netem, whose limit also counts the packets that it delays. linkq's round trip includes that delay."""
    delay_ms, limit = draw.choice([5, 10, 25]), draw.choice([30, 60, 100])
    lines = [
        f"{QDISC} root handle 5:0 htb default 1",
        f"{CLASS} parent 5:0 classid 5:1 htb rate {rate / 1e6:f}Mbit burst 15k",
        f"{QDISC} parent 5:1 handle 10: netem delay {delay_ms}ms limit {limit}",
    ]
    group, stream = cubic(draw, "5:1"), PROBE | {"class": "5:1", "fixed_delay": delay_ms / 1e3}
    whole_trip = round(group["rtt"] + stream["fixed_delay"], 6)
    return from_file(lines, [group | {"rtt": whole_trip}], [stream]) | {"tcp": [group]}


def schedulers(draw: random.Random) -> Case:
    return draw.choice([hfsc, drr, prio, nested_htb, mininet])(draw, draw.choice(RATES))


def merged(draw: random.Random) -> Case:
    """With offloads, htb queues trains of segments whole, and pfifo counts each train as one packet."""
    lines = [
        HTB,
        f"{CLASS} parent 1: classid 1:10 htb rate {draw.choice([10_000_000, 20_000_000])}",
        f"{QDISC} parent 1:10 pfifo limit {draw.randint(50, 100)}",
    ]
    group = cubic(draw, "1:10") | {"rtt": draw.choice([0.001, 0.002, 0.01, 0.04])}
    return from_file(lines, [group], [PROBE | {"class": "1:10"}], offload=True)


FAMILIES: dict[str, Callable[[random.Random], Case]] = {
    family.__name__: family for family in (tree, schedulers, merged)
}


def case(family: str, draw: random.Random) -> Case:
    return FAMILIES[family](draw)
