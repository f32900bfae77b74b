"""When linkq's answer agrees with what the lab measured. README.md has the tolerances as tables."""

import math
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from common import FRAME_BYTES, Case

# Fewer transfers than this do not settle their mean time.
FEWEST_TRANSFERS = 100
RATE = re.compile(r"\b(?:rate|ceil|bandwidth) ([\d.]+)(?:([kmg]?)bit)?(?!\S)")
MULTIPLES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}


class Verdict(NamedTuple):
    """A value of linkq's beside the lab's. A case agrees in a figure if all its verdicts on that figure do."""

    figure: str
    agrees: bool
    ours: float
    theirs: float


def within_factor(figure: str, ours: float, theirs: float, factor: float, floor: float = 0) -> Verdict:
    return Verdict(figure, 1 / factor <= (ours + floor) / (theirs + floor) <= factor, ours, theirs)


def near(figure: str, ours: float, theirs: float, share: float, slack: float = 0) -> Verdict:
    return Verdict(figure, abs(ours - theirs) <= share * theirs + slack, ours, theirs)


def long_flows(case: Case, classes: list[Case], flows: list[Case]) -> Iterator[Verdict]:
    ours, theirs = sum(one["goodput_bits_per_second"] for one in classes), sum(flow["goodput"] for flow in flows)
    is_policed = "police_burst" in case["link"]
    yield within_factor("goodput", ours, theirs, 1.3) if is_policed else near("goodput", ours, theirs, 0.05)
    lost = sum(0 if one["loss_is_bound"] else one["loss"] * one["load"] for one in classes)
    resent = sum(flow["resent"] for flow in flows) / sum(flow["sent"] for flow in flows)
    yield within_factor("loss", lost / sum(one["load"] for one in classes), resent, 1.5, 2e-4)
    if len(classes) > 1:
        first = sum(flow["goodput"] for flow in flows[: case["tcp"][0]["flows"]])
        yield near("share", classes[0]["goodput_bits_per_second"] / ours, first / theirs, 0, 0.15)


def of_link(case: Case, classes: list[Case]) -> Iterator[Verdict]:
    groups, streams = (
        classes[: len(case["tcp"])],
        zip(classes[len(case["tcp"]) :], case["got"][-len(case["udp"]) :], strict=True),
    )
    if flows := [flow for flow in case["got"] if "goodput" in flow]:
        yield from long_flows(case, groups, flows)
    elif groups and case["got"][0]["sent"] >= FEWEST_TRANSFERS:
        # The lab stops its clock at the last byte, a round trip before the last acknowledgment.
        seconds = case["got"][0]["mean"] + case["tcp"][0]["rtt"]
        yield within_factor("completion", groups[0]["mean_completion_ms"] / 1e3, seconds, 1.3)
    for place, (ours, theirs) in enumerate(streams):
        if not groups and place == 0:
            yield near("loss", ours["loss"], theirs["lost"] / theirs["sent"], 0.2, 0.005)
        if "police_burst" not in case["link"]:
            yield near(
                "delay", ours["mean_delay_ms"] / 1e3, theirs["mean"], 0.2, 8 * FRAME_BYTES / case["link"]["rate"]
            )


def slowest_rate(case: Case) -> float:
    """The least rate that any of the case's commands sets, in bits per second."""
    lines = [*case.get("tc0", []), *case.get("tc", []), *case.get("tc2", [])]
    lines += [line for _, line in case.get("changes", [])]
    return min(float(number) * MULTIPLES[prefix] for number, prefix in RATE.findall("\n".join(lines).lower()))


def value(classes: list[Case], place: int, key: str) -> float:
    """A figure of a class. One that linkq did not give is NaN, which agrees with nothing."""
    given = classes[place].get(key) if place < len(classes) else None
    return math.nan if given is None else float(given)


def of_path(case: Case, classes: list[Case]) -> Iterator[Verdict]:
    got, goodputs = iter(case["got"]), {}
    for place, group in enumerate(case["tcp"]):
        if "flows" in group:
            goodputs[place] = sum(flow["goodput"] for flow in islice(got, group["flows"]))
        if "per_second" in group:
            next(got)
        if "senders" in group:
            # The lab stops its clock at the last byte, a round trip before the last acknowledgment.
            seconds = next(got)["mean"] + group["rtt"]
            yield within_factor("completion", value(classes, place, "last_completion_ms") / 1e3, seconds, 1.5)
    for place, theirs in goodputs.items():
        ours = value(classes, place, "goodput_bits_per_second")
        yield near("goodput", ours, theirs, 0.1, 0.01 * sum(goodputs.values()))
    frame_seconds = 8 * FRAME_BYTES / slowest_rate(case)
    for place, stream in enumerate(got, len(case["tcp"])):
        yield near("delay", value(classes, place, "mean_delay_ms") / 1e3, stream["mean"], 0.25, frame_seconds)
