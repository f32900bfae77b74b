#!/usr/bin/env python3
"""Sets linkq's answers beside cases that the lab measured, and prints how many agree.

lab/judge.py [-v] LINKQ RESULTS.jsonl...

With -v it also prints each figure that does not agree. README.md has the tolerances.
"""

import json
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

Case = dict[str, Any]
Verdict = tuple[str, bool, float, float]
"""A figure's name, whether it agrees, linkq's value and the lab's."""

FRAME_BYTES = 1514
# Fewer transfers than this do not settle their mean time.
FEWEST_TRANSFERS = 100


def link_flags(link: Case) -> list[str]:
    flags = [f"--rate={link['rate']}"]
    if "police_burst" in link:
        # A policer at ingress counts IP bytes.
        return [*flags, "--police", f"--burst={link['police_burst']}", "--overhead=-14"]
    if "queue" in link:
        return [*flags, f"--queue={link['queue']}"]
    if "weights" in link:
        flags.append("--queue=" + ("drr {}:{}".format(*link["weights"]) if link["weights"] else "prio"))
    return [*flags, f"--limit={link['limit_bytes']}b" if "limit_bytes" in link else f"--limit={link['limit_packets']}p"]


def source_flags(case: Case) -> Iterator[str]:
    options = f"ecn={int(case.get('ecn', False))},offload={int(case.get('offload', False))}"
    for place, group in enumerate(case["tcp"]):
        amount = (
            f"flows={group['flows']}" if "flows" in group else f"transfers={group['per_second']},size={group['bytes']}"
        )
        band = ",band=1" if "weights" in case["link"] and place == len(case["tcp"]) - 1 else ""
        yield f"--source=tcp={group['algorithm']},{amount},rtt={group['rtt']}s,{options}{band}"
    for stream in case["udp"]:
        kind = "poisson" if stream["kind"] == "poisson" else "rate"
        yield f"--source={kind}={8 * stream['bytes'] * stream['per_second']}bit,bytes={stream['bytes']}"


def within_factor(name: str, ours: float, theirs: float, factor: float, floor: float = 0) -> Verdict:
    return name, 1 / factor <= (ours + floor) / (theirs + floor) <= factor, ours, theirs


def near(name: str, ours: float, theirs: float, share: float, slack: float = 0) -> Verdict:
    return name, abs(ours - theirs) <= share * theirs + slack, ours, theirs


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


def verdicts(linkq: str, case: Case) -> Iterator[Verdict]:
    flags = [*link_flags(case["link"]), *source_flags(case), "--tcp-check=off", "--json"]
    classes = json.loads(subprocess.run([linkq, "solve", *flags], stdout=subprocess.PIPE, check=True).stdout)["classes"]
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


def judge(linkq: str, paths: list[Path], is_verbose: bool = False) -> dict[tuple[str, str], list[bool]]:
    """By family and figure, whether each case agrees."""
    agreed = defaultdict(list)
    for case in (json.loads(line) for path in paths for line in path.read_text().splitlines()):
        for figure, agrees, ours, theirs in verdicts(linkq, case):
            agreed[case["family"], figure].append(agrees)
            if is_verbose and not agrees:
                print(
                    f"{figure} {ours:.4g}, lab {theirs:.4g}:", *link_flags(case["link"]), *list(source_flags(case))[:-1]
                )
    return agreed


def main() -> None:
    linkq, *paths = [word for word in sys.argv[1:] if word != "-v"]
    for (family, figure), agreed in sorted(judge(linkq, list(map(Path, paths)), "-v" in sys.argv).items()):
        print(f"| {family} | {figure} | {sum(agreed)} of {len(agreed)} |")


if __name__ == "__main__":
    main()
