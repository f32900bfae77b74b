"""A limit in bytes, and flows that pause, beside SciPy and simulation."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from linkq import Flows, Link, Ph, Traffic
from scipy import linalg, sparse, stats
from scipy.sparse.linalg import spsolve
from simulation import Simulator, alias_table, sliced, time_to_five_percent

SIZES, WEIGHTS, CELL, LIMIT, LOAD = np.array([100, 600, 1500]), np.array([7, 4, 1]) / 12, 100, 20_000, 0.9
FLOWS, PERIOD, ON, OFF, PACKETS, PEAKS = 200, 0.02, 1.0, 1.35, 200, 96.5


def bytes_by_scipy() -> float:
    """The backlog in whole cells, at the ends of cells' times. Within one, arrivals come as a jump process."""
    levels, rates = LIMIT // CELL, LOAD * WEIGHTS * CELL / (SIZES @ WEIGHTS)
    jumps = sum(np.eye(levels + 1, k=size // CELL) * rate for size, rate in zip(SIZES, rates, strict=True))
    refused = rates.sum() - jumps.sum(axis=1)
    # The last column gathers the packets that are refused.
    generator = np.pad(np.column_stack([jumps - np.diag(jumps.sum(axis=1)), refused]), ((0, 1), (0, 0)))
    after = linalg.expm(generator)[1:-1]
    # The busy link sends a cell, and an empty one starts anew with the first arrival.
    step = np.vstack([jumps[0] / rates.sum(), np.pad(after[:, 1:-1], ((0, 0), (0, 1)))])
    balance = sparse.csc_array((np.eye(levels + 1) - step).T[1:, 1:])
    busy = spsolve(balance, step[0, 1:])
    return float(busy @ after[:, -1] / (1 + rates.sum() * busy.sum()))


def flows_by_scipy() -> float:
    """The fluid queue alone, by its spectral expansion over the counts that are not too rare."""
    on = np.arange(50, 131)
    rates = np.diag((FLOWS - on[:-1]) / OFF, 1) + np.diag(on[1:] / ON, -1)
    shares, drift = stats.binom.pmf(on, FLOWS, ON / (ON + OFF)), (on - PEAKS) / PERIOD
    roots, modes = linalg.eig((rates - np.diag(rates.sum(axis=1))).T / drift[:, None])
    empty, full = (modes.real * np.exp(roots.real * (x - PACKETS * (roots.real > 0))) for x in (0, PACKETS))
    weights = linalg.solve(np.where(drift[:, None] > 0, empty, full), np.where(drift > 0, 0, shares))
    return float((shares - full @ weights) @ np.maximum(drift, 0) * PERIOD / (shares @ on))


def links_table(simulator: Simulator, measured: Callable[[Callable[[], float], float], tuple[float, str]]) -> None:
    gaps, link = Ph.exponential(LOAD / (SIZES @ WEIGHTS)), Link(8)

    def by_linkq() -> float:
        return float(link.outcome(Traffic(gaps, SIZES, WEIGHTS), (LIMIT, "bytes")).loss)

    truth, sizes = bytes_by_scipy(), alias_table(SIZES, 0 * SIZES, WEIGHTS)
    simulated = time_to_five_percent(partial(simulator.bytes, sliced(gaps), sizes, LIMIT, 2_000_000), truth)
    print("\n| queue | linkq | SciPy | simulation |\n|---|---|---|---|")
    print(
        f"| three sizes, 20 KB | {measured(by_linkq, truth)[1]} | {measured(bytes_by_scipy, truth)[1]} | {simulated} |"
    )

    calls, link = Flows.periodic(FLOWS, 80e3, 200).on_off(ON, OFF), Link(80e3 * PEAKS)
    forgets = -math.expm1(-PERIOD * (1 / ON + 1 / OFF)) / (ON + OFF)
    simulate = partial(simulator.flows, FLOWS, PEAKS, forgets * OFF, forgets * ON, PACKETS, 100_000)
    truth = float(np.mean([simulate(seed) for seed in range(100, 160)]))
    ours = measured(lambda: link.sweep(calls, [200 * PACKETS])["loss"][0], truth)[1]
    cells = [ours, measured(flows_by_scipy, truth)[1], time_to_five_percent(simulate, truth)]
    print("| 200 calls that pause |", " | ".join(cells), "|")
