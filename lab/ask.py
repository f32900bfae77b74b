"""Puts a case of the lab to linkq."""

import json
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from common import Case


class Refusal(Exception):
    """linkq gave no answer. The argument is what it printed instead."""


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


def question(case: Case) -> list[str]:
    """The case as arguments of `linkq solve`."""
    return list(case["words"]) if "words" in case else [*link_flags(case["link"]), *source_flags(case)]


def ask(linkq: Path, case: Case) -> list[Case]:
    """The classes of linkq's answer: one for each group of senders, and then one for each stream."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in case.get("files", {}).items():
            Path(folder, name).write_text(text)
        command = [str(linkq.absolute()), "solve", *question(case), "--tcp-check=off", "--json"]
        run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if run.returncode != 0:
        raise Refusal(run.stderr.strip() or f"the exit status was {run.returncode}")
    classes: list[Case] = json.loads(run.stdout)["classes"]
    return classes
