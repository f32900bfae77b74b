#!/usr/bin/env python3
"""Random cases for the lab, one JSON object to a line.

lab/cases.py FIRST_SEED COUNT [FAMILY...] > cases.jsonl
"""

import json
import random
import sys

import classful
import links
import paths
import senders

MAKERS = {family: module.case for module in (links, paths, classful, senders) for family in module.FAMILIES}


def main() -> None:
    first, count, families = int(sys.argv[1]), int(sys.argv[2]), sys.argv[3:] or list(MAKERS)
    if unknown := set(families) - set(MAKERS):
        sys.exit(f"{min(unknown)} is not a family; the families are {', '.join(MAKERS)}")
    for seed in range(first, first + count):
        family = families[seed % len(families)]
        run = {"family": family, "seconds": 40, "warm_up": 8, "seed": seed}
        print(json.dumps(run | MAKERS[family](family, random.Random(seed))))


if __name__ == "__main__":
    main()
