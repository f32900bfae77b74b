#!/usr/bin/env python3
"""Times whole questions through the command: a list of hard ones, and seeded random ones of every kind.

    benches/questions.py LINKQ [--before OTHER_LINKQ] [--seed 1] [--count 500] [--paths 200]

Each runs on one thread. With --before, all but the paths are also put to another build, and the ratio of the times is
given. With two cores or more, the questions that take over 0.2 s are timed again on two threads.
"""

import argparse
import math
import os
import random
import resource
import shlex
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass

MOST_SECONDS = 60
MOST_BYTES = 4 << 30

IMIX = "--rate 100Mbit --load 0.8 --sizes imix --arrivals"
HARD = [
    *(
        f"{IMIX} {name}"
        for name in ["weibull:0.5", "lomax:2.2", "pareto:1.5", "lognormal:1.5", "erlang:64", "scv:0.01"]
    ),
    "--rate 20Mbit --sizes 64:3,1514:4,9000:1 --load 0.7 --max-delay 1ms",
    "--rate 100Mbit --load 0.9 --arrivals scv:8 --sizes imix --max-delay 2ms --burst 10000",
    "--rate 1Gbit --load 0.9 --service pareto:2.5 --limit 10ms",
    "--rate 705Mbit --load 0.79 --arrivals lognormal:1.5 --sizes 200 --max-delay 11ms",
    "--rate 98Mbit --load 0.71 --arrivals pareto:2.5 --sizes imix --max-delay 56ms --overhead atm",
    "--rate 357Mbit --source tcp=bbr,rtt=21ms,flows=16",
    "--rate 42Mbit --load 0.69 --arrivals scv:0.01 --sizes 64:3,1514:4,9000:1 --limit 1000p",
]
SHAPES = [
    *["exponential", "erlang:2", "erlang:8", "erlang:64", "scv:0.01", "scv:0.3", "scv:2", "scv:8", "scv:50"],
    *["pareto:1.5", "pareto:2.5", "lomax:2.2", "weibull:0.5", "weibull:2", "lognormal:0.5", "lognormal:1.5"],
]
MIXES = ["imix", "imix-ethernet", "1500", "200", "100:7,600:4,1500:1", "64:3,1514:4,9000:1", "66:1,1514:2"]
QUEUES = ["codel", "fq_codel", "cake", "pie", "red"]


@dataclass
class Run:
    flags: str
    seconds: float
    megabytes: float
    error: str
    wall_seconds: float


def limit_child() -> None:
    resource.setrlimit(resource.RLIMIT_CPU, (MOST_SECONDS, MOST_SECONDS))
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))


def run(linkq: str, flags: str, threads: int | None = 1) -> Run:
    """The time and the peak memory of one `linkq solve`. An older build is given no number of threads."""
    with tempfile.TemporaryFile("w+") as errors:
        command = [linkq, "solve", *shlex.split(flags), *([f"--threads={threads}"] if threads else [])]
        start = time.monotonic()
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=errors, preexec_fn=limit_child)
        _, child.returncode, usage = os.wait4(child.pid, 0)
        errors.seek(0)
        error = (errors.read().strip() or "it was stopped") if child.returncode else ""
    return Run(flags, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000, error, time.monotonic() - start)


def log_uniform(dice: random.Random, least: float, most: float) -> float:
    return math.exp(dice.uniform(math.log(least), math.log(most)))


def setting(dice: random.Random, losses: list[str]) -> str:
    """A setting to try, or a goal to find one for."""
    loss, ms = f"--loss {dice.choice(losses)}", f"{log_uniform(dice, 5, 100):.0f}ms"
    given = [f"--limit {ms}", f"--limit {dice.choice([10, 50, 100, 1000])}p", f"--limit {ms} --burst 32kb"]
    sought = [loss, loss, f"{loss} --police", f"{loss} --max-delay {ms}", f"{loss} --limit {ms} --burst auto"]
    return dice.choice(given + sought)


def random_arrivals(dice: random.Random, _mbit: float) -> str:
    arrivals = dice.choice(["exponential", dice.choice(SHAPES)])
    sizes = f"--service {dice.choice(SHAPES)}" if dice.random() < 0.25 else f"--sizes {dice.choice(MIXES)}"
    traffic = f"--load {dice.uniform(0.3, 0.95):.2f} --arrivals {arrivals} {sizes}"
    return f"{traffic} {setting(dice, ['1e-2', '1e-3', '1e-4', '1e-6'])}"


def calls_and_video(dice: random.Random, mbit: float) -> str:
    def flows(kbit: float, words: str) -> str:
        count = max(1, int(mbit * 1000 * dice.uniform(0.15, 0.4) / kbit))
        return f"--source flows={count},rate={kbit:.0f}kbit,{words}"

    video = "fps=30" + dice.choice(["", ",keyframe=2s", ",variation=0.3", ",pace=2.5"])
    classes = [
        flows(80, "bytes=200" + dice.choice(["", ",on=1s,off=1.35s"])),
        flows(min(4000, 200 * mbit), video),
        f"--source poisson={mbit * dice.uniform(0.1, 0.4):.2f}Mbit,bytes=1500",
    ]
    ms = f"{log_uniform(dice, 20, 100):.0f}ms"
    others = [f"--limit {ms} --admit rate=80kbit,bytes=200", f"--limit {ms} --block 24", f"--limit {ms} --fec 20+4"]
    question = dice.choice(others) if dice.random() < 0.25 else setting(dice, ["1e-2", "1e-3", "1e-4"])
    return " ".join([*dice.sample(classes, dice.randint(1, 2)), question])


def tcp(dice: random.Random, mbit: float) -> str:
    sender = f"tcp={dice.choice(['cubic', 'cubic', 'reno', 'bbr'])},rtt={log_uniform(dice, 10, 100):.0f}ms"
    given = [f"--limit {log_uniform(dice, 5, 100):.0f}ms", f"--queue {dice.choice(QUEUES)}", "--police --burst 1mb"]
    if dice.random() < 0.25:
        return f"--source {sender},transfers={mbit * dice.uniform(0.4, 1.5):.1f},size=60kb {dice.choice(given)}"
    return f"--source {sender},flows={dice.choice([1, 1, 4, 16])} {dice.choice([*given, '', '--police'])}"


def random_question(dice: random.Random) -> str:
    mbit = round(log_uniform(dice, 5, 1000))
    traffic = dice.choice([random_arrivals, random_arrivals, calls_and_video, tcp])(dice, mbit)
    framing = dice.choice(["", "", "", "--overhead ethernet", "--overhead pppoe-ptm", "--overhead atm"])
    return " ".join(f"--rate {mbit}Mbit {traffic} {framing}".split())


def home_traffic(dice: random.Random) -> str:
    sources = [f"download,flows={dice.choice([1, 4])}", "call", "video-call", "game", "web", "stream"]
    return " ".join(f"--source {source}" for source in dice.sample(sources, dice.randint(1, 3)))


def queue(dice: random.Random) -> str:
    return dice.choice([f"limit={log_uniform(dice, 10, 200):.0f}ms", f"queue={dice.choice(QUEUES)}"])


def path(dice: random.Random, mbit: float) -> str:
    hops = [f"--hop rate={mbit * dice.uniform(0.7, 2):.1f}Mbit,{queue(dice)}" for _ in range(dice.randint(0, 3))]
    back = f"--reverse rate={mbit * dice.uniform(0.1, 1):.1f}Mbit,{queue(dice)}"
    return f"--rate {mbit}Mbit --{queue(dice)} {' '.join(hops)} {back} {home_traffic(dice)}"


def tree(dice: random.Random, mbit: float, folder: str) -> str:
    count, dev = dice.randint(2, 6), "add dev wan"
    lines = [f"qdisc {dev} root handle 1: htb default 2", f"class {dev} parent 1: classid 1:1 htb rate {mbit}mbit"]
    for minor in range(2, 2 + count):
        lines.append(f"class {dev} parent 1:1 classid 1:{minor} htb rate {1000 * mbit // count}kbit ceil {mbit}mbit")
        lines.append(f"qdisc {dev} parent 1:{minor} {dice.choice(['fq_codel', 'sfq', 'pfifo limit 100'])}")
    with tempfile.NamedTemporaryFile("w", dir=folder, delete=False) as file:
        file.writelines(f"tc {line}\n" for line in lines)
    return f"--tc {file.name} {dice.choice(['', '--source download,class=1:2 --source call,class=1:3'])}"


def varying(dice: random.Random, mbit: float) -> str:
    states = (f"{mbit * log_uniform(dice, 0.2, 2):.1f}Mbit:{log_uniform(dice, 0.1, 5):.2f}s" for _ in range(4))
    solved = f"--load {dice.uniform(0.3, 0.7):.2f} {dice.choice(['--limit 100p', '--limit 100ms', '--loss 1e-2'])}"
    simulated = f"--{queue(dice)} {home_traffic(dice)}"
    shaper = dice.choice(["--find shaper", f"--autorate {mbit / 5}Mbit-{2 * mbit}Mbit"])
    return f"--rate {'/'.join(list(states)[: dice.randint(2, 4)])} {dice.choice([solved, simulated, shaper])}"


def random_path(dice: random.Random, folder: str) -> str:
    mbit = round(log_uniform(dice, 5, 300))
    kinds: list[Callable[[random.Random, float], str]] = [path, lambda dice, mbit: tree(dice, mbit, folder), varying]
    return dice.choice(kinds)(dice, mbit)


def report(kind: str, runs: list[Run], slowest: int) -> None:
    if runs:
        refused, over = sum(bool(r.error) for r in runs), sum(r.seconds > 1 for r in runs)
        median, memory = statistics.median(r.seconds for r in runs), max(r.megabytes for r in runs)
        print(f"\n{len(runs)} random {kind}, of which {refused} are refused:")
        print(f"the median takes {1000 * median:.0f} ms, {over} take over 1 s, and the largest {memory:.0f} MB.")
    for slow in sorted(runs, key=lambda r: -r.seconds)[:slowest]:
        print(f"{slow.seconds:6.2f} s {slow.megabytes:4.0f} MB {slow.flags} {slow.error}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("linkq")
    parser.add_argument("--before")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=500)
    parser.add_argument("--paths", type=int, default=200, help="how many paths, trees and varying rates")
    parser.add_argument("--slowest", type=int, default=5, help="how many of the slowest questions to list")
    options = parser.parse_args()
    for flags in HARD:
        now = run(options.linkq, flags)
        ratio = f"{run(options.before, flags, None).seconds / now.seconds:5.1f} times as fast" if options.before else ""
        print(f"{now.seconds:6.2f} s {ratio} {flags} {now.error}", flush=True)

    dice = random.Random(options.seed)
    runs = [run(options.linkq, random_question(dice)) for _ in range(options.count)]
    report("questions", runs, options.slowest)
    if runs and options.before:
        before = statistics.median(run(options.before, now.flags, None).seconds for now in runs)
        print(f"The median is {before / statistics.median(now.seconds for now in runs):.2f} times as fast as before.")
    if (slow := [now for now in runs if now.seconds > 0.2][:40]) and len(os.sched_getaffinity(0)) > 1:
        gain = statistics.median(now.wall_seconds / run(options.linkq, now.flags, 2).wall_seconds for now in slow)
        print(f"On two threads, the median of {len(slow)} that take over 0.2 s is {gain:.2f} times as fast.")
    with tempfile.TemporaryDirectory() as folder:
        paths = [run(options.linkq, random_path(dice, folder)) for _ in range(options.paths)]
    report("paths, trees and varying rates", paths, options.slowest)


if __name__ == "__main__":
    main()
