#!/usr/bin/env python3
"""Applies the fixes that linkq prints for the random trees of `trees.py`, and checks what `tc` then shows.

lab/fixes.py cases LINKQ | lab/run.py | lab/fixes.py judge LINKQ

A tree passes if its fixes print no error, if nothing changes but the qdiscs and policers that they name, and if linkq
then finds nothing more to fix.
"""

import json
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from common import Case
from trees import MARK, VIEWS, Tree

RECORDED = Path(__file__).parents[1] / "tests/data/lab/trees.jsonl"


def fixes_for(linkq: str, text: str) -> list[str] | None:
    """None if linkq refuses the text. A tree that does not limit its own rate is put on a line of 100 Mbit/s."""
    for rate in [], ["--rate=100Mbit"]:
        command = [linkq, "solve", "--tc=-", "--dev=out", "--json", *rate]
        done = subprocess.run(command, input=text, capture_output=True, text=True, check=False)
        if done.returncode == 0:
            return str(json.loads(done.stdout)["tc"] or "").splitlines()
    print(done.stderr, end="", file=sys.stderr)
    return None


def cases(linkq: str) -> Iterator[Case]:
    views = [f"-d {view}" for view in VIEWS]
    views[-1] += f"; echo {MARK}"
    for tree in map(json.loads, RECORDED.read_text().splitlines()):
        if fixes := fixes_for(linkq, tree["detailed"]):
            # Linux numbers the handles that it chooses across all trees, so such a handle is left to it again.
            lines = [re.sub(r" handle 8[0-9a-f]{3}:", "", fix.removeprefix("tc ")) for fix in fixes]
            lines[-1] += f"; echo {MARK}"
            commands = Tree(tree["seed"]).lines + views + lines + views
            yield {"seed": tree["seed"], "fixes": fixes, "tc": commands, "verbatim": True, "seconds": 0.1, "warm_up": 0}


def untouched(shown: str, fixes: list[str]) -> list[str]:
    """The lines of all that no fix names. A class shows the handle of its qdisc, which a new one changes."""
    places = [place for fix in fixes for place in re.findall(r" (root|parent \S+) ", fix)]
    places += ["police"] * any(" police " in fix for fix in fixes)
    lines = [re.sub(r" leaf \S+| installed.*", "", line) for line in shown.splitlines()]
    return sorted(
        line for line in lines if line.startswith("class") or not any(f" {place} " in line for place in places)
    )


def faults(linkq: str, result: Case) -> list[str]:
    before, complaints, after, _ = result["printed"].split(f"{MARK}\n")
    old, new = (untouched(shown, result["fixes"]) for shown in (before, after))
    others = [f"changed: {line}" for line in set(old) ^ set(new)]
    left = [f"still to fix: {fix}" for fix in fixes_for(linkq, after) or []]
    return str(complaints).splitlines() + others + left


if __name__ == "__main__":
    if sys.argv[1] == "cases":
        for case in cases(sys.argv[2]):
            print(json.dumps(case))
    else:
        judged = [(result, faults(sys.argv[2], result)) for result in map(json.loads, sys.stdin)]
        for result, found in judged:
            if found:
                print(f"tree {result['seed']}:", *result["fixes"], *found, sep="\n  ")
        print(f"{sum(not found for _, found in judged)} of {len(judged)} trees with fixes pass")
