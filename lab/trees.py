#!/usr/bin/env python3
"""Random trees of qdiscs, and what `tc` shows once Linux has loaded them.

lab/trees.py cases | lab/run.py | lab/trees.py shown >tests/data/lab/trees.jsonl
"""

import json
import random
import sys
from collections.abc import Iterator
from itertools import count

from common import Case, as_file

TREES = 50
DEEPEST = 3
RATES_KBIT = [2000, 5000, 8500, 20_000, 50_000, 100_000, 1_000_000]
ROOTS = ["htb", "hfsc", "tbf", "htb", "prio", "tbf", "htb", "drr", "netem", "htb"]
LEAVES = {
    "pfifo": ["", "limit 20", "limit 100", "limit 1000"],
    "bfifo": ["", "limit 30000", "limit 64kb", "limit 1mb"],
    "sfq": ["", "perturb 10", "limit 60 quantum 3000"],
    "fq": ["", "limit 2000 flow_limit 50", "quantum 1514 maxrate 4mbit"],
    "pfifo_fast": [""],
    "codel": ["", "limit 300 ecn", "target 10ms interval 200ms"],
    "fq_codel": ["", "noecn", "limit 500 flows 64 quantum 300", "target 15ms interval 150ms"],
    "cake": ["", "besteffort flows", "bandwidth 1500kbit diffserv4 rtt 50ms", "bandwidth 1mbit overhead 18 mpu 64"],
    "pie": ["", "target 20ms ecn", "limit 200 tupdate 30ms"],
}
SIZE_TABLES = ["overhead 24", "overhead 40 linklayer atm", "mtu 2047 tsize 512 mpu 84 overhead 24"]
STYLES = {"plain": "", "detailed": "-s -d", "json": "-j"}
VIEWS = ["qdisc show dev out", "class show dev out", "filter show dev out", "filter show dev out ingress"]
# The guest prints this before each style. What comes before the first one is from the commands.
MARK = "@@"


def rate_words(kbit: int) -> str:
    return f"{kbit // 1000}mbit" if kbit % 1000 == 0 else f"{kbit}kbit"


class Tree:
    """The commands of one random tree. Rates are in kbit/s, and a major is a handle's part before the colon."""

    def __init__(self, seed: int) -> None:
        self.draw = random.Random(seed)
        self.lines: list[str] = []
        self.majors = iter(["1", *(f"{tens}0" for tens in range(1, 100))])
        kbit = self.draw.choice(RATES_KBIT)
        self.branch(ROOTS[seed % len(ROOTS)], "root", kbit, 1)
        if self.draw.random() < 0.14:
            self.add("qdisc", "handle ffff: ingress")
            match = self.draw.choice(["matchall", "protocol ip prio 1 u32 match u32 0 0"])
            policer = self.policer(kbit)
            # Only u32 takes the older form, without `action`.
            if match == "matchall" and policer.startswith("police"):
                policer = f"action {policer}"
            self.add("filter", "parent ffff:", match, policer)

    def add(self, kind: str, *words: str) -> None:
        self.lines.append(" ".join([kind, "add dev out", *filter(None, words)]))

    def maybe(self, chance: float, *choices: str) -> str:
        return self.draw.choice(choices) if self.draw.random() < chance else ""

    def policer(self, kbit: int) -> str:
        sizes = f"burst {self.draw.choice(['10k', '100kb', '250000'])}{self.maybe(0.5, ' mtu 64kb', ' mtu 2000')}"
        police = self.draw.choice(["police", "action police"])
        return f"{police} rate {rate_words(kbit)} {sizes} {self.draw.choice(['drop', 'conform-exceed drop/ok'])}"

    def shares(self, kbit: int) -> list[int]:
        weights = [self.draw.randint(1, 5) for _ in range(self.draw.choice([2, 2, 3]))]
        return [kbit * weight // sum(weights) for weight in weights]

    def branch(self, kind: str, place: str, kbit: int, depth: int) -> None:
        """A qdisc that can have children, and all that is under it."""
        major = next(self.majors)
        table = self.maybe(0.14, *SIZE_TABLES) if depth == 1 else ""
        head = f"{place} handle {major}: {f'stab {table} ' if table else ''}{kind}"
        makers = {"htb": self.htb, "hfsc": self.hfsc, "prio": self.prio, "drr": self.drr}
        ends = (makers | {"tbf": self.tbf, "netem": self.netem})[kind](head, major, kbit)
        for end, share in ends.items():
            self.child(f"parent {end}", share, depth + 1, 0.55 if len(ends) == 1 else 0.2)
        if kind in makers:
            self.filters(major, ends, may_police=depth == 1)

    def child(self, place: str, kbit: int, depth: int, branch_chance: float) -> None:
        if depth > DEEPEST:
            return
        if self.draw.random() < branch_chance:
            kinds = ROOTS + ["netem", "netem", "prio"] if depth < DEEPEST else ["tbf", "netem"]
            self.branch(self.draw.choice(kinds), place, kbit, depth)
        elif self.draw.random() < 0.85:
            kind = self.draw.choice(list(LEAVES))
            handle = f"handle {next(self.majors)}:" if self.draw.random() < 0.5 else ""
            self.add("qdisc", place, handle, kind, self.draw.choice(LEAVES[kind]))

    def filters(self, major: str, ends: dict[str, int], may_police: bool) -> None:
        for port, (end, kbit) in enumerate(ends.items(), 5000):
            if self.draw.random() < 0.6:
                policer = self.policer(kbit) if may_police and self.draw.random() < 0.1 else ""
                match = f"protocol ip prio 1 u32 match ip dport {port} 0xffff"
                self.add("filter", f"parent {major}:", match, f"flowid {end}", policer)

    def hierarchy(self, major: str, kbit: int, levels: int) -> list[tuple[str, str, int, bool]]:
        """Each class's parent, id and rate, and whether it is a leaf. Parents come before their children."""
        minors = count(10, 10)

        def below(parent: str, rate: int, left: int) -> Iterator[tuple[str, str, int, bool]]:
            for place, share in enumerate(self.shares(rate)):
                name = f"{major}:{next(minors)}"
                is_leaf = left == 1 or (place > 0 and self.draw.random() < 0.6)
                yield parent, name, share, is_leaf
                if not is_leaf:
                    yield from below(name, share, left - 1)

        if levels == 1:
            return list(below(f"{major}:", kbit, 1))
        return [(f"{major}:", f"{major}:1", kbit, False), *below(f"{major}:1", kbit, levels - 1)]

    def htb(self, head: str, major: str, kbit: int) -> dict[str, int]:
        classes = self.hierarchy(major, kbit, self.draw.choice([1, 2, 2, 3]))
        ends = {name: rate for _, name, rate, is_leaf in classes if is_leaf}
        r2q = self.draw.choice([10, 10, 1, 5, 100])
        default = self.maybe(0.8, *(f"default {name.split(':')[1]}" for name in ends))
        self.add("qdisc", head, default, "" if r2q == 10 else f"r2q {r2q}")
        for parent, name, rate, is_leaf in classes:
            # Linux warns of a quantum that it derives, unless that is from 1,000 to 200,000 bytes.
            is_quiet = 1000 <= 125 * rate // r2q <= 200_000
            options = [
                self.maybe(0.7, f"ceil {rate_words(kbit)}", f"ceil {rate_words((rate + kbit) // 2)}"),
                self.maybe(0.3, "burst 15k", "burst 3000", "burst 32kb cburst 8kb"),
                self.maybe(0.4 * is_leaf, "prio 0", "prio 1", "prio 2", "prio 7"),
                self.maybe(0.3 if is_quiet else 1, "quantum 1514", "quantum 3000", "quantum 60000"),
            ]
            self.add("class", f"parent {parent} classid {name} htb rate {rate_words(rate)}", *options)
        return ends

    def hfsc(self, head: str, major: str, kbit: int) -> dict[str, int]:
        classes = self.hierarchy(major, kbit, self.draw.choice([1, 2, 2, 3]))
        ends = {name: rate for _, name, rate, is_leaf in classes if is_leaf}
        self.add("qdisc", head, self.maybe(0.8, *(f"default {name.split(':')[1]}" for name in ends)))
        for parent, name, rate, is_leaf in classes:
            own, half, top = rate_words(rate), rate_words(rate // 2), rate_words(kbit)
            curves = [f"sc rate {own} ul rate {top}", f"ls m2 {own} ul m2 {top}"]
            if name != f"{major}:1":
                curves += [f"sc rate {own}", f"ls rate {own}"]
            if is_leaf:
                curves += [f"rt m2 {own}", f"rt rate {half} ls rate {own}", f"rt m2 {half} ls m2 {own} ul m2 {top}"]
            self.add("class", f"parent {parent} classid {name} hfsc", self.draw.choice(curves))
        return ends

    def prio(self, head: str, major: str, kbit: int) -> dict[str, int]:
        bands = self.draw.choice([2, 3, 3, 4])
        priomap = " ".join(str(self.draw.randrange(bands)) for _ in range(16))
        self.add("qdisc", head, "" if bands == 3 else f"bands {bands} priomap {priomap}")
        return {f"{major}:{band + 1}": kbit for band in range(bands)}

    def drr(self, head: str, major: str, kbit: int) -> dict[str, int]:
        self.add("qdisc", head)
        ends = {f"{major}:{minor}": share for minor, share in enumerate(self.shares(kbit), 1)}
        for name in ends:
            quantum = self.maybe(0.7, "quantum 600", "quantum 3028", "quantum 4542")
            self.add("class", f"parent {major}: classid {name} drr", quantum)
        return ends

    def tbf(self, head: str, major: str, kbit: int) -> dict[str, int]:
        options = [
            self.draw.choice(["burst 5000", "burst 10kb", "burst 32kbit", "burst 128k"]),
            self.draw.choice(["limit 30000", "limit 200kb", "latency 50ms", "latency 400ms"]),
            self.maybe(0.35, f"peakrate {rate_words(2 * kbit)} mtu 1600", f"peakrate {rate_words(3 * kbit)} mtu 3000"),
            self.maybe(0.3, "overhead 24", "overhead 24 mpu 84", "overhead 10 linklayer atm"),
        ]
        self.add("qdisc", head, f"rate {rate_words(kbit)}", *options)
        return {f"{major}:1": kbit}

    def netem(self, head: str, major: str, kbit: int) -> dict[str, int]:
        options = [
            self.maybe(0.85, "delay 500us", "delay 10ms", "delay 25ms", "delay 100ms", "delay 40ms 5ms"),
            self.maybe(0.4, "loss 0.1%", "loss 1%", "loss random 2.5%"),
            self.maybe(0.5, f"rate {rate_words(kbit)}"),
            self.maybe(0.5, "limit 50", "limit 300", "limit 10000"),
        ]
        self.add("qdisc", head, *options)
        return {f"{major}:1": kbit} if self.draw.random() < 0.6 else {}


def case(seed: int) -> Case:
    commands = Tree(seed).lines
    views = [f"{flags} {view}" for flags in STYLES.values() for view in VIEWS]
    lines = commands + views
    for last in range(len(commands) - 1, len(lines) - 1, len(VIEWS)):
        lines[last] += f"; echo {MARK}"
    return {"seed": seed, "commands": as_file(commands), "tc": lines, "verbatim": True, "seconds": 0.1, "warm_up": 0}


def shown(result: Case) -> Case:
    complaints, *texts = result["printed"].split(f"{MARK}\n")
    if complaints:
        sys.exit(f"the commands of tree {result['seed']} printed: {complaints}")
    return {"seed": result["seed"], "commands": result["commands"]} | dict(zip(STYLES, texts, strict=True))


if __name__ == "__main__":
    steps = {"cases": map(case, range(TREES)), "shown": (shown(json.loads(line)) for line in sys.stdin)}
    for each in steps[sys.argv[1]]:
        print(json.dumps(each))
