#!/usr/bin/env python3
"""Loads the commands of `linkq sqm` on random lines that are 3% slower than stated.

lab/home.py cases LINKQ SEED | lab/run.py >results.jsonl
lab/home.py judge results.jsonl

The router r is the line, with the provider's queue and the modem's. The router q is the home's, and `in` is its WAN.
"""

import json
import random
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from advice import settings
from common import Case

LINES = 10
TRUE_SHARE = 0.97
LEAST_DOWNLOAD_SHARE = 0.75
# The household that `linkq sqm` assumes. A call sends 50 packets a second each way.
DOWNLOADS, UPLOADS = 8, 4
CALL: Case = {"kind": "cbr", "bytes": 214, "per_second": 50}


def slow_line(device: str, stated: int, queue_seconds: float) -> str:
    """One direction, with Ethernet's framing. Its bucket holds a frame and 0.4 ms, as those of `paths.py` do."""
    rate = round(TRUE_SHARE * stated)
    bucket = f"rate {rate} burst {1600 + rate // 20_000} overhead 24 mpu 84"
    return f"qdisc add dev {device} root tbf {bucket} limit {round(queue_seconds * rate / 8)}"


def cases(linkq: str, first_seed: int) -> Iterator[Case]:
    for seed in range(first_seed, first_seed + LINES):
        draw = random.Random(seed)
        down, up = 100_000 * draw.randint(60, 160), 100_000 * draw.randint(10, 40)
        rtt, queue_seconds = draw.choice([0.015, 0.03, 0.05, 0.08]), draw.choice([0.1, 0.25, 0.5])
        command = [linkq, "sqm", f"--down={down}", f"--up={up}", f"--rtt={rtt}s", "--dev=in", "--json"]
        advice = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
        flows = {"algorithm": "cubic", "rtt": rtt}
        yield {
            "down": down,
            "up": up,
            "goal": advice["goals"][0]["target"],
            "tc": [slow_line("out", down, queue_seconds), slow_line("in", up, queue_seconds)],
            "tc2": [line.replace("|| exit 1", "") for line in settings(advice["tc"])],
            "tcp": [flows | {"flows": DOWNLOADS}, flows | {"flows": UPLOADS, "reverse": True}],
            "udp": [CALL, CALL | {"reverse": True}],
            "seconds": 30,
            "warm_up": 10,
            "seed": seed,
        }


def judge(results: list[Case]) -> None:
    meet_goal = keep_download = 0
    for result in results:
        delays = [call["p99"] for call in result["got"][-2:]]
        share = sum(flow["goodput"] for flow in result["got"][:DOWNLOADS]) / result["down"]
        meet_goal += max(delays) <= result["goal"]
        keep_download += share >= LEAST_DOWNLOAD_SHARE
        print(f"{result['down']} and {result['up']} bit/s: goal {result['goal']} s, p99 {delays}, download {share:.2f}")
    print(f"of {len(results)} lines, {meet_goal} meet the delay goal and {keep_download} keep 75% of the download")


if __name__ == "__main__":
    if sys.argv[1] == "cases":
        for case in cases(sys.argv[2], int(sys.argv[3])):
            print(json.dumps(case))
    else:
        judge([json.loads(line) for line in Path(sys.argv[2]).read_text().splitlines()])
