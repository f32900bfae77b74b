#!/usr/bin/env python3
"""Checks linkq's advice and its intervals on seeded random questions, against longer runs with fresh seeds.

    benches/advice.py LINKQ settings|intervals|queues [--seed 1] [--count 100]

settings   finds a setting, and asks again at that setting with ten times the runs' length
intervals  counts how often each figure's 95% interval holds the figure of a long run
queues     puts mixes of the named sources through `compare`
"""

import argparse
import json
import random
import subprocess
from collections import Counter
from typing import Any

from questions import MOST_SECONDS, QUEUES, limit_child, log_uniform

Answer = dict[str, Any]

FIGURES = [
    *["utilization", "goodput_bits_per_second", "loss", "mean_delay_ms", "p99_delay_ms", "fairness"],
    *["mean_completion_ms", "median_completion_ms", "p99_completion_ms", "whole_frames", "marked"],
]
NAMES = ["call", "video-call", "game", "stream", "web", "download", "upload"]


def ask(linkq: str, flags: str) -> Answer | str:
    """The answer, or why there is none."""
    command = [linkq, "solve", *flags.split(), "--json"]
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=limit_child, timeout=4 * MOST_SECONDS)
    return json.loads(done.stdout) if done.returncode == 0 else done.stderr.strip() or "it was stopped"


def longer(answer: Answer) -> str:
    """The flags for runs with other random numbers that are ten times as long."""
    return f"--seed 77 --seconds {10 * answer['run_seconds']:.6g} --tcp-check off"


def long_flows(dice: random.Random) -> str:
    algorithm, flows = dice.choice(["cubic", "cubic", "reno", "bbr"]), dice.choice([1, 1, 2, 4, 16])
    return f"--source tcp={algorithm},flows={flows},rtt={log_uniform(dice, 10, 100):.0f}ms"


def transfers(dice: random.Random, mbit: float) -> str:
    sizes = dice.choice(["", ",sizes=exponential", ",sizes=lognormal:1"])
    per_second, rtt = mbit * dice.uniform(0.6, 1.4), log_uniform(dice, 10, 100)
    return f"--source tcp=cubic,transfers={per_second:.1f},size=60kb{sizes},rtt={rtt:.0f}ms"


def video(dice: random.Random, mbit: float) -> str:
    flows = dice.choice([2, 4, 8])
    words = dice.choice(["", ",keyframe=2s", ",variation=0.3", ",pace=2.5"])
    return f"--source flows={flows},rate={mbit * dice.uniform(0.4, 0.7) / flows:.2f}Mbit,fps=30{words}"


def search(dice: random.Random) -> tuple[str, str, str]:
    """The words that stay, those that only the search has, and the setting that it finds."""
    mbit, loss = round(log_uniform(dice, 5, 100)), f"--loss {dice.choice(['1e-2', '3e-3', '1e-3'])}"
    rate, share = f"--rate {mbit}Mbit", f"--utilization {dice.choice([0.9, 0.95])}"
    delay = f"--{dice.choice(['mean', 'p99'])}-delay {log_uniform(dice, 15, 60):.0f}ms"
    return dice.choice(
        [
            (f"{long_flows(dice)} {share} {rate}", "", "limit"),
            (f"{long_flows(dice)} {share} {rate} --police", "", "burst"),
            (f"{long_flows(dice)} {delay} {rate}", "", "limit"),
            (f"{long_flows(dice)} --source call {rate}", "", "limit"),
            (f"{transfers(dice, mbit)} {loss} {rate}", "", "limit"),
            (f"{transfers(dice, mbit)} --mean-completion 600ms --limit 50p", "--find rate", "rate"),
            (f"{video(dice, mbit)} {loss} {rate}", "", "limit"),
            (f"{video(dice, mbit)} {delay} --limit none", "--find rate", "rate"),
            (f"--load {dice.uniform(0.6, 0.9):.2f} --sizes imix --simulate {loss} {rate}", "", "limit"),
            ("--source call,flows=10 --source video-call --source web --queue fq_codel", "--find rate", "rate"),
        ]
    )


def excess(goal: Answer) -> float:
    """The factor by which a goal is missed."""
    ratio = float(goal["figure"] / goal["target"]) if goal["figure"] is not None else float("inf")
    return 1 / ratio if goal["name"] in ("utilization", "goodput") else ratio


def check_settings(linkq: str, dice: random.Random, count: int) -> None:
    met, answered, refused, worst = 0, 0, 0, 0.0
    while answered < count:
        words, only_for_search, kind = search(dice)
        found = ask(linkq, f"{words} {only_for_search} --seed {dice.randrange(100, 10**6)}")
        if isinstance(found, str):
            refused += 1
            print(f"refused: {words}: {found}", flush=True)
            continue
        field, unit = {
            "limit": ("limit_bytes", "b"),
            "burst": ("burst_bytes", "b"),
            "rate": ("bits_per_second", "bit"),
        }[kind]
        again = ask(linkq, f"{words} --{kind} {found[field]:.0f}{unit} {longer(found)}")
        answered += 1
        misses = [] if isinstance(again, str) else [goal for goal in again["goals"] if goal["is_met"] is False]
        worst = max([worst, *map(excess, misses)])
        if misses or isinstance(again, str):
            print(f"missed: {words} at {found[field]}: {misses or again}", flush=True)
        else:
            met += 1
    print(f"The goals were met in {met} of {answered}, and missed by at most {worst:.2f} times.")
    print(f"{refused} more questions were refused.")


def simulated(dice: random.Random) -> str:
    mbit = round(log_uniform(dice, 5, 100))
    limit, queue = f"--limit {log_uniform(dice, 10, 100):.0f}ms", f"--queue {dice.choice(QUEUES)}"
    rtt = f"rtt={log_uniform(dice, 10, 60):.0f}ms"
    traffic = dice.choice(
        [
            f"{long_flows(dice)} {dice.choice([limit, queue])}",
            f"{long_flows(dice)} --source call {dice.choice([limit, queue])}",
            f"{long_flows(dice)} --police --burst {log_uniform(dice, 30, 300):.0f}ms",
            f"--source tcp=cubic,{rtt} --source tcp=bbr,{rtt} {limit}",
            f"{transfers(dice, mbit)} {dice.choice([limit, queue])}",
            f"{video(dice, mbit)} {queue}",
            f"--load {dice.uniform(0.7, 1.4):.2f} --sizes 1500 {queue}",
        ]
    )
    return f"--rate {mbit}Mbit {traffic}"


def check_intervals(linkq: str, dice: random.Random, count: int) -> None:
    covered: Counter[str] = Counter()
    given: Counter[str] = Counter()
    for _ in range(count):
        words = simulated(dice)
        short = ask(linkq, f"{words} --seed {dice.randrange(100, 10**6)}")
        long = short if isinstance(short, str) else ask(linkq, f"{words} {longer(short)} --runs 8")
        if isinstance(short, str) or isinstance(long, str):
            print(f"refused: {words}: {long}", flush=True)
            continue
        for part, truth in zip(short["classes"], long["classes"], strict=True):
            for name in FIGURES:
                low, high = part.get(f"{name}_low"), part.get(f"{name}_high")
                if low is None or truth[name] is None or (name == "loss" and truth["loss_is_bound"]):
                    continue
                holds = low * (1 - 1e-9) <= truth[name] <= high * (1 + 1e-9)
                given[name] += 1
                covered[name] += holds
                if not holds:
                    print(f"outside: {words}: {name} {truth[name]:.5g}, not {low:.5g} to {high:.5g}", flush=True)
    for name, total in given.items():
        print(f"{name}: {covered[name]} of {total}")


def check_queues(linkq: str, dice: random.Random, count: int) -> None:
    beaten, torn = 0, 0
    for _ in range(count):
        names = dice.sample(NAMES, dice.randint(2, 4))
        sources = " ".join(f"--source {name},flows={dice.choice([1, 1, 2, 4])}" for name in names)
        words = f"--rate {log_uniform(dice, 20, 200):.0f}Mbit --limit {log_uniform(dice, 20, 400):.0f}ms {sources}"
        answer = ask(linkq, f"{words} --compare")
        if isinstance(answer, str):
            print(f"refused: {words}: {answer}", flush=True)
            continue
        met = [{k for k, goal in enumerate(row["goals"]) if goal["is_met"]} for row in answer["compared"]]
        missed = {k for k, goal in enumerate(answer["goals"]) if goal["is_met"] is False}
        if missed & set().union(*met):
            could_have_all = set().union(*met) in met
            beaten, torn = beaten + could_have_all, torn + (not could_have_all)
            print(f"{'beaten' if could_have_all else 'torn'}: {words}: {answer['reason']}", flush=True)
    print(f"In {beaten} of {count}, the winner misses a goal although one queue meets all that any does.")
    print(f"In {torn}, each queue misses a goal that another meets, and the answer names only the nearest.")


def main() -> None:
    checks = {"settings": check_settings, "intervals": check_intervals, "queues": check_queues}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("linkq")
    parser.add_argument("check", choices=checks)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=100)
    options = parser.parse_args()
    checks[options.check](options.linkq, random.Random(options.seed), options.count)


if __name__ == "__main__":
    main()
