"""The families of random cases with a rate that varies, and with senders on a server or in a data centre."""

import math
import random
from collections.abc import Callable

from common import FRAME_BYTES, Case
from paths import PROBE, ROUND_TRIPS, Link, drop_tail, long_flows, with_sources

RATES = [4_000_000, 8_000_000, 14_000_000]
# A varying rate has so many steps of so many seconds, and is played until the run ends.
STEPS, STEP_SECONDS, PLAYS = 80, 0.25, 3


def varying(draw: random.Random) -> Case:
    """The logarithm of the rate wanders, and is pulled back toward that of the usual rate."""
    link, level, rates = drop_tail(draw, draw.choice(RATES), [0.04, 0.15, 0.5]), 0.0, []
    for _ in range(STEPS):
        level = 0.9 * level + draw.gauss(0, 0.2)
        rates.append(int(round(link.rate * math.exp(level), -3)))
    changes = [
        [STEP_SECONDS * k, Link(rate, limit=link.limit).commands("out")[0].replace("add", "change")]
        for k, rate in enumerate(PLAYS * rates)
    ]
    table = "seconds,bits_per_second\n" + "".join(f"{STEP_SECONDS * k},{rate}\n" for k, rate in enumerate(rates))
    words = ["--rates", "rates.csv", "--limit", f"{link.limit}b"]
    line = {"tc": link.commands("out"), "changes": changes, "files": {"rates.csv": table}}
    return line | with_sources(words, [long_flows(draw, [1, 2, 4])], [PROBE])


def local(draw: random.Random) -> Case:
    """The queue is on the sender's own device."""
    rate = draw.choice(RATES)
    link = drop_tail(draw, rate, [0.1, 0.5]) if draw.random() < 0.7 else Link(rate, "fq_codel noecn")
    group = {"algorithm": "cubic", "flows": draw.choice([1, 4, 8]), "rtt": draw.choice(ROUND_TRIPS), "local": True}
    return {"tc0": link.commands("wire")} | with_sources(link.flags(), [group], [PROBE], draw.random() < 0.5)


def dctcp(draw: random.Random) -> Case:
    """One queue for all flows, which marks at a threshold and otherwise stays out of the way."""
    queue = f"fq_codel flows 1 ce_threshold {draw.choice([2, 4, 8])}ms target 100ms interval 1s"
    link = Link(draw.choice(RATES[1:]), queue)
    group = {"algorithm": "dctcp", "flows": draw.choice([1, 2, 4, 8]), "rtt": draw.choice(ROUND_TRIPS)}
    return {"tc": link.commands("out")} | with_sources(link.flags(), [group], [PROBE])


def incast(draw: random.Random) -> Case:
    """Transfers that start together. Their first windows come to from a sixth of the queue to twenty times it."""
    link = Link(draw.choice([50_000_000, 100_000_000]), limit=FRAME_BYTES * draw.choice([16, 32, 64, 128]))
    senders, size = draw.choice([2, 4, 8, 16, 32]), draw.choice([8_000, 16_000, 32_000, 64_000])
    group = {"algorithm": "cubic", "senders": senders, "bytes": size, "rtt": draw.choice([0.001, 0.002]), "period": 4}
    return {"tc": link.commands("out"), "seconds": 48, "warm_up": 0} | with_sources(link.flags(), [group], [])


def stock(draw: random.Random) -> Case:
    """A host with Linux's default buffers, before a queue of 1 s that its window cannot fill."""
    rate = draw.choice([40_000_000, 60_000_000])
    link, group = Link(rate, limit=rate // 8), {"algorithm": "cubic", "flows": 1, "rtt": draw.choice(ROUND_TRIPS)}
    run = {"tc": link.commands("out"), "stock": True, "seconds": 6, "warm_up": 24}
    return run | with_sources(link.flags(), [group], [PROBE], offload=True)


FAMILIES: dict[str, Callable[[random.Random], Case]] = {
    "varying": varying,
    "local": local,
    "dctcp": dctcp,
    "incast": incast,
    "stock": stock,
}


def case(family: str, draw: random.Random) -> Case:
    return FAMILIES[family](draw)
