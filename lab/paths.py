"""The families of random cases that have more than one link or host. Each case has its `words` for `linkq solve`."""

import random
from collections.abc import Callable
from dataclasses import dataclass

from common import FRAME_BYTES, Case

ROUND_TRIPS = [0.015, 0.03, 0.05, 0.08]
DOWNLOAD_RATES = [8_000_000, 12_000_000, 16_000_000]
# A thin stream in each direction measures the delay of that direction's queues.
PROBE: Case = {"kind": "poisson", "bytes": 100, "per_second": 30}
REVERSE_PROBE: Case = PROBE | {"per_second": 15, "reverse": True}
TRANSFER_BYTES = 300_000


@dataclass(frozen=True)
class Link:
    """A rate in bits per second, with a discipline or else a drop-tail queue of `limit` bytes."""

    rate: int
    queue: str = ""
    limit: int = 10_000_000

    def commands(self, device: str) -> list[str]:
        add = f"qdisc add dev {device}"
        if self.queue.startswith("cake"):
            return [f"{add} root {self.queue} bandwidth {self.rate}"]
        # The bucket holds a frame and 0.4 ms, so that it keeps its rate while the guest is busy with another queue.
        burst = 1600 + self.rate // 20_000
        shaper = f"{add} root handle 1: tbf rate {self.rate} burst {burst} limit {self.limit}"
        return [shaper, f"{add} parent 1:1 {self.queue}"] if self.queue else [shaper]

    def settings(self) -> dict[str, str]:
        return {"rate": f"{self.rate}bit"} | ({"queue": self.queue} if self.queue else {"limit": f"{self.limit}b"})

    def flags(self) -> list[str]:
        """The link as the first of a path."""
        return [word for key, value in self.settings().items() for word in (f"--{key}", value)]

    def words(self) -> str:
        """The link as the value of `--hop` or `--reverse`."""
        return ",".join(f"{key}={value}" for key, value in self.settings().items())


def source_words(source: Case, offload: bool) -> str:
    if "algorithm" not in source:
        words = f"poisson={8 * source['bytes'] * source['per_second']}bit,bytes={source['bytes']}"
    elif "flows" in source:
        words = "tcp={algorithm},flows={flows},rtt={rtt}s".format(**source)
    elif "senders" in source:
        words = "tcp={algorithm},flows={senders},size={bytes},rtt={rtt}s".format(**source)
    else:
        words = "tcp={algorithm},transfers={per_second},size={bytes},rtt={rtt}s".format(**source)
    if "algorithm" in source:
        words += ",offload=on" if offload else ",offload=off"
    words += "".join(f",{key}={source[key]}" for key in ["class", "host"] if key in source)
    return words + "".join(f",{key}=on" for key in ["reverse", "local"] if source.get(key))


def with_sources(path_words: list[str], groups: list[Case], streams: list[Case], offload: bool = False) -> Case:
    sources = [word for source in groups + streams for word in ("--source", source_words(source, offload))]
    return {"words": path_words + sources, "tcp": groups, "udp": streams} | ({"offload": True} if offload else {})


def drop_tail(draw: random.Random, rate: int, seconds: list[float]) -> Link:
    """A queue that holds one of these times, and about six frames at the least."""
    return Link(rate, limit=int(round(max(6 * FRAME_BYTES, draw.choice(seconds) * rate / 8), -3)))


def long_flows(draw: random.Random, counts: list[int]) -> Case:
    algorithm = draw.choice(["cubic", "cubic", "cubic", "bbr"])
    return {"algorithm": algorithm, "flows": draw.choice(counts), "rtt": draw.choice(ROUND_TRIPS)}


def both_ways(draw: random.Random, down: Link, up: Link, has_uploads: bool) -> Case:
    groups = [long_flows(draw, [1, 2, 4])]
    if has_uploads:
        groups.append({"algorithm": "cubic", "flows": draw.choice([1, 2, 4]), "rtt": groups[0]["rtt"], "reverse": True})
    words = [*down.flags(), "--reverse", up.words()]
    return {"tc": down.commands("out") + up.commands("in")} | with_sources(words, groups, [PROBE, REVERSE_PROBE])


def in_a_row(first: Link, second: Link, group: Case) -> Case:
    words = [*first.flags(), "--hop", second.words()]
    return {"tc": first.commands("out"), "tc2": second.commands("out")} | with_sources(words, [group], [PROBE])


def duplex(draw: random.Random) -> Case:
    """A queue each way. At a fiftieth of the download's rate, the ACKs alone fill the way back."""
    rate, ratio = draw.choice(DOWNLOAD_RATES), draw.choice([2, 5, 10, 20, 50, 50])
    if draw.random() < 0.7:
        down, up = drop_tail(draw, rate, [0.03, 0.1, 0.25]), drop_tail(draw, rate // ratio, [0.05, 0.2, 0.5])
    else:
        down = Link(rate, draw.choice(["fq_codel noecn", "cake besteffort"]))
        # CoDel's target must be longer than the time of a full frame.
        fq_codel = f"fq_codel noecn target {max(5, round(1.5e3 * 8 * FRAME_BYTES * ratio / rate))}ms"
        up = Link(rate // ratio, draw.choice([fq_codel, "cake besteffort", "cake besteffort ack-filter"]))
    return both_ways(draw, down, up, has_uploads=ratio < 50 and draw.random() < 0.7)


def ack_filter(draw: random.Random) -> Case:
    """CAKE thins the ACKs on a narrow way back, of which they would take from a fifth to more than all."""
    rate, ratio = draw.choice(DOWNLOAD_RATES), draw.choice([10, 20, 40, 50, 80])
    queue = draw.choice(["", "fq_codel noecn", "cake besteffort"])
    down = Link(rate, queue) if queue else drop_tail(draw, rate, [0.03, 0.1, 0.25])
    up = Link(rate // ratio, "cake besteffort ack-filter")
    return both_ways(draw, down, up, has_uploads=ratio < 50 and draw.random() < 0.7)


def shaped_behind(draw: random.Random, queue: str) -> tuple[Link, Link]:
    """A provider's drop-tail queue, and a slightly slower shaper behind it."""
    rate = draw.choice([6_000_000, 10_000_000, 14_000_000])
    return drop_tail(draw, rate, [0.05, 0.15, 0.4]), Link(rate * draw.choice([80, 90, 95, 99]) // 100, queue)


def ingress(draw: random.Random) -> Case:
    queues = ["fq_codel noecn", "cake besteffort", "cake besteffort flows", "cake besteffort ingress"]
    provider, shaper = shaped_behind(draw, draw.choice(queues))
    if draw.random() < 0.85:
        return in_a_row(provider, shaper, long_flows(draw, [1, 4, 8, 16]))
    per_second = round(0.5 * provider.rate / 8 / TRANSFER_BYTES, 2)
    group = {"algorithm": "cubic", "bytes": TRANSFER_BYTES, "per_second": per_second, "rtt": draw.choice(ROUND_TRIPS)}
    return in_a_row(provider, shaper, group)


def cake_ingress(draw: random.Random) -> Case:
    """With `ingress`, CAKE charges its rate for the packets that it drops, which matters most among many flows."""
    return in_a_row(*shaped_behind(draw, "cake besteffort ingress"), long_flows(draw, [1, 4, 8, 16, 32]))


def hosts(draw: random.Random) -> Case:
    """CAKE shares a link between a host with few flows and a host with many."""
    isolation = draw.choice(["flows", "dsthost", "dual-dsthost", "triple-isolate"])
    link = Link(draw.choice([6_000_000, 12_000_000]), f"cake besteffort {isolation}")
    groups = [
        {"algorithm": "cubic", "flows": draw.choice(counts), "rtt": draw.choice(ROUND_TRIPS[:3]), "host": host}
        for host, counts in enumerate([[1, 2], [4, 8]])
    ]
    return {"tc": link.commands("out")} | with_sources(link.flags(), groups, [PROBE | {"host": 0}])


FAMILIES: dict[str, Callable[[random.Random], Case]] = {
    "duplex": duplex,
    "ingress": ingress,
    "ack-filter": ack_filter,
    "cake-ingress": cake_ingress,
    "hosts": hosts,
}


def case(family: str, draw: random.Random) -> Case:
    return FAMILIES[family](draw)
