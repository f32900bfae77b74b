#!/usr/bin/env python3
"""Sets linkq's answers beside cases that the lab measured, and prints how many agree."""

import argparse
import json
import shlex
import shutil
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from ask import Refusal, ask, question
from common import Case
from tolerances import Verdict, of_link, of_path

Outcome = tuple[str, bool]
"""A figure's name, and whether it agrees."""


def print_miss(case: Case, verdicts: list[Verdict], refusal: str | None) -> None:
    print(f"{case['family']} {case['seed']}: {shlex.join(question(case))}")
    if refusal:
        print(f"    refused: {refusal.splitlines()[0]}")
    for figure, agrees, ours, theirs in verdicts:
        print(f"    {figure} {ours:.4g}, lab {theirs:.4g}{'' if agrees else '  MISS'}")


def judge(linkq: Path, case: Case, is_verbose: bool) -> list[Outcome]:
    """A path counts once in each figure, and misses them all if it is refused. One link must be answered."""
    refusal = None
    if "words" in case:
        try:
            classes = ask(linkq, case)
        except Refusal as error:
            classes, refusal = [], str(error)
        verdicts = list(of_path(case, classes))
        missed = {verdict.figure for verdict in verdicts if not verdict.agrees}
        outcomes = [(figure, figure not in missed) for figure in {verdict.figure for verdict in verdicts}]
    else:
        verdicts = list(of_link(case, ask(linkq, case)))
        outcomes = [(verdict.figure, verdict.agrees) for verdict in verdicts]
    if is_verbose and not all(verdict.agrees for verdict in verdicts):
        print_miss(case, verdicts, refusal)
    return outcomes


def read_cases(paths: list[Path]) -> Iterator[Case]:
    for path in paths:
        yield from map(json.loads, path.read_text().splitlines())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "-v", "--verbose", action="store_true", help="print linkq's figures beside the lab's for each miss"
    )
    parser.add_argument("-f", "--family", action="append", default=[], help="judge only this family; it may repeat")
    parser.add_argument("linkq", help="the command to judge")
    parser.add_argument("results", nargs="+", type=Path, help="files that run.py wrote")
    options = parser.parse_args()
    linkq = shutil.which(options.linkq) or parser.error(f"{options.linkq} is not a command")
    cases = [case for case in read_cases(options.results) if not options.family or case["family"] in options.family]
    if absent := set(options.family) - {case["family"] for case in cases}:
        parser.error(f"no case is of the family {min(absent)}")
    agreed = defaultdict(list)
    for case in cases:
        for figure, agrees in judge(Path(linkq), case, options.verbose):
            agreed[case["family"], figure].append(agrees)
    for (family, figure), each in sorted(agreed.items()):
        print(f"| {family} | {figure} | {sum(each)} of {len(each)} |")


if __name__ == "__main__":
    main()
