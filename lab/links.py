"""The families of random cases that have one link."""

import math
import random
from collections.abc import Callable

from common import FRAME_BYTES, Case

# The guest carries about 2,000 packets in a second of the host's time, so faster links take too long.
RATES = [2_000_000, 3_000_000, 5_000_000, 5_000_000, 10_000_000, 20_000_000]
ROUND_TRIPS = [0.01, 0.02, 0.04, 0.08, 0.15]
# A thin stream beside the other traffic measures the queue's delay.
PROBE = {"kind": "poisson", "bytes": 100, "per_second": 40}
DISCIPLINES = [
    "codel noecn",
    "codel ecn",
    "codel target 15ms interval 200ms noecn",
    "fq_codel noecn",
    "fq_codel ecn",
    "fq_codel target 10ms noecn",
    "cake besteffort",
    "cake besteffort flowblind",
    "cake diffserv3",
    "pie noecn",
    "pie ecn",
    "red",
]


def log_uniform(draw: random.Random, low: float, high: float) -> float:
    return math.exp(draw.uniform(math.log(low), math.log(high)))


def long_flows(draw: random.Random, counts: tuple[int, ...] = (1, 1, 2, 4, 8)) -> Case:
    algorithm = draw.choice(["cubic", "cubic", "reno", "bbr"])
    return {"algorithm": algorithm, "flows": draw.choice(counts), "rtt": draw.choice(ROUND_TRIPS)}


def shaper(rate: int, limit: int = 10_000_000) -> str:
    return f"qdisc add dev out root handle 1: tbf rate {rate} burst 1600 limit {limit}"


def drop_tail(draw: random.Random, rate: int, rtt: float) -> Case:
    limit = max(6000, round(log_uniform(draw, 0.1, 4) * rate * rtt / 8, -3))
    if draw.random() < 0.7:
        return {"link": {"rate": rate, "limit_bytes": int(limit)}, "tc": [shaper(rate, int(limit))]}
    packets = max(5, round(limit / FRAME_BYTES))
    lines = [shaper(rate), f"qdisc add dev out parent 1:1 pfifo limit {packets}"]
    return {"link": {"rate": rate, "limit_packets": packets}, "tc": lines}


def managed(draw: random.Random, rate: int, choices: list[str]) -> Case:
    queue = draw.choice(choices)
    if queue == "red":
        least = max(6000, round(rate / 8 * 0.01, -3))
        burst = int(5 * least / 3000) + 1
        queue = f"red limit {12 * least:.0f} min {least:.0f} max {3 * least:.0f} avpkt 1000 burst {burst}"
        queue += f" probability {draw.choice([0.02, 0.1])}"
    if queue.startswith("cake"):
        lines = [f"qdisc add dev out root handle 1: {queue} bandwidth {rate}"]
    else:
        lines = [shaper(rate), f"qdisc add dev out parent 1:1 {queue}"]
    return {"link": {"rate": rate, "queue": queue}, "tc": lines, "ecn": queue.endswith(" ecn")}


def tail(draw: random.Random, rate: int) -> Case:
    flows = long_flows(draw)
    return drop_tail(draw, rate, flows["rtt"]) | {"tcp": [flows], "offload": draw.random() < 0.25}


def police(draw: random.Random, rate: int) -> Case:
    flows = long_flows(draw, (1, 1, 1, 2, 4))
    offload = draw.random() < 0.2
    # A policer charges an offloaded train whole, so a smaller burst would pass none.
    burst = int(max(70_000 if offload else 5000, round(log_uniform(draw, 0.005, 1) * rate / 8, -3)))
    lines = [
        "qdisc add dev in handle ffff: ingress",
        f"filter add dev in parent ffff: matchall action police rate {rate} burst {burst} mtu 64kb drop",
    ]
    return {"link": {"rate": rate, "police_burst": burst}, "tc": lines, "tcp": [flows], "offload": offload}


def any_queue(draw: random.Random, rate: int, rtt: float) -> Case:
    return drop_tail(draw, rate, rtt) if draw.random() < 0.7 else managed(draw, rate, ["fq_codel noecn"])


def rivals(draw: random.Random, rate: int) -> Case:
    groups = [long_flows(draw, (1, 2, 4)) for _ in range(2)]
    return any_queue(draw, rate, max(group["rtt"] for group in groups)) | {"tcp": groups}


def web(draw: random.Random, rate: int) -> Case:
    size, rtt = draw.choice([15_000, 60_000, 60_000, 150_000]), draw.choice(ROUND_TRIPS[:4])
    per_second = round(draw.choice([0.4, 0.55, 0.7]) * rate / 8 / size, 2)
    transfers = {"algorithm": "cubic", "bytes": size, "per_second": per_second, "rtt": rtt}
    return any_queue(draw, rate, 2 * rtt) | {"tcp": [transfers]}


def aqm(draw: random.Random, rate: int) -> Case:
    return managed(draw, rate, DISCIPLINES) | {"tcp": [long_flows(draw)]}


def flood(draw: random.Random, rate: int) -> Case:
    stream = {"kind": "poisson", "bytes": 1200, "per_second": round(draw.choice([0.98, 1.1, 1.4]) * rate / 9600)}
    choices = [queue for queue in DISCIPLINES if not queue.endswith(" ecn")]
    return managed(draw, rate, choices) | {"tcp": [], "udp": [stream, PROBE]}


def classes(draw: random.Random, rate: int) -> Case:
    """Strict priority puts a stream before the senders; round robin shares the link between two groups of them."""
    limit, weights = draw.choice([20, 60]), draw.choice([None, [3, 1], [1, 4]])
    case: Case = {"link": {"rate": rate, "limit_packets": limit, "weights": weights}}
    if weights is None:
        lines = ["qdisc add dev out parent 1:1 handle 2: prio bands 2 priomap" + " 1" * 16]
        stream = {"kind": "poisson", "bytes": 214, "per_second": round(draw.choice([0.2, 0.5]) * rate / 8 / 214)}
        case |= {"tcp": [long_flows(draw)], "udp": [stream, PROBE]}
    else:
        lines = ["qdisc add dev out parent 1:1 handle 2: drr"]
        lines += [
            f"class add dev out parent 2: classid 2:{band + 1} drr quantum {weight * FRAME_BYTES}"
            for band, weight in enumerate(weights)
        ]
        case["tcp"] = [long_flows(draw, (1, 2, 4)) for _ in weights]
    second_band = 4999 + len(case["tcp"])
    lines += [f"qdisc add dev out parent 2:{band} pfifo limit {limit}" for band in (1, 2)]
    lines += [
        f"filter add dev out parent 2: protocol ip prio 1 u32 match ip dport {second_band} 0xffff flowid 2:2",
        "filter add dev out parent 2: protocol ip prio 2 u32 match u32 0 0 flowid 2:1",
    ]
    return case | {"tc": [shaper(rate), *lines]}


FAMILIES: dict[str, Callable[[random.Random, int], Case]] = {
    family.__name__: family for family in (tail, police, rivals, web, aqm, flood, classes)
}


def case(family: str, draw: random.Random) -> Case:
    return {"udp": [PROBE]} | FAMILIES[family](draw, draw.choice(RATES))
