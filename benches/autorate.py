#!/usr/bin/env python3
"""Sets the controller beside cake-autorate's fixed steps, for an upload and a download over each trace of rates.

    benches/autorate.py LINKQ TRACE[:OPTIONS]...

OPTIONS are those of --rates-with. Each shaper may move from a fifth of the trace's mean rate to three times it, and
starts at 0.6 of it, which is also the base rate of the steps.
"""

import json
import statistics
import subprocess
import sys
from pathlib import Path
from typing import Any

LEAST, START, MOST = 0.2, 0.6, 3.0
FIGURES = ["goodput_bits_per_second", "mean_delay_ms", "p95_delay_ms"]


def solve(linkq: str, *flags: str) -> Any:
    return json.loads(subprocess.run([linkq, "solve", "--json", *flags], capture_output=True, check=True).stdout)


def compared(linkq: str, trace: str, is_download: bool) -> list[list[float]]:
    """The figures of the controller and of the steps."""
    path, _, options = trace.partition(":")
    rates = ["--rates", path, *(["--rates-with", options] if options else [])]
    way = ["--ingress"] if is_download else []
    # Where a file has both directions, each has a mean of its own.
    mean = solve(linkq, *rates, "--autorate=1Mbit-2Mbit", "--runs=1", *way)["bits_per_second"]
    hop = f"rates={path},limit=1000p" + (f",rates-with={options}" if options else "")
    shaper = [f"--rate={START * mean:.0f}bit", f"--autorate={LEAST * mean:.0f}bit-{MOST * mean:.0f}bit"]
    answer = solve(linkq, *shaper, "--hop", hop, *way)
    return [[row[figure] for figure in FIGURES] for row in answer["compared"][:2]]


def main() -> None:
    linkq, *traces = sys.argv[1:]
    print("| trace | way | goodput, Mbit/s | mean delay, ms | 95th percentile, ms |\n|---|---|---|---|---|")
    ratios = []
    for trace in traces:
        for way in ("up", "down"):
            ours, steps = compared(linkq, trace, way == "down")
            ratios.append([a / b for a, b in zip(ours, steps, strict=True)])
            cells = [f"{a / unit:.3g} : {b / unit:.3g}" for a, b, unit in zip(ours, steps, [1e6, 1, 1], strict=True)]
            print(f"| {Path(trace).name.split('.')[0]} | {way} | {' | '.join(cells)} |", flush=True)
    goodput, mean, high = zip(*ratios, strict=True)
    print("| median ratio | |", " | ".join(f"{statistics.median(x):.2f}" for x in (goodput, mean, high)), "|")
    print(f"| worst ratio | | {min(goodput):.2f} | {max(mean):.2f} | {max(high):.2f} |")


if __name__ == "__main__":
    main()
