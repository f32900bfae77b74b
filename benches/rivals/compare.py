"""Times what users might pick instead of linkq, with errors against the 80-bit reference, or else linkq's answer."""

import json
import signal
import sys
import time
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from linkq import UNBOUNDED, Ph, Queue
from links import links_table
from scipy import sparse
from scipy.sparse.linalg import spsolve
from simulation import Simulator, sliced, time_to_five_percent

HERE = Path(__file__).parent
PATIENCE = 60
Law = tuple[Any, Any]


def exits(law: Law) -> Any:
    return np.maximum(-law[1].sum(axis=1), 0)


def by_linkq(gaps: Law, service: Law, capacity: int) -> Callable[[], float]:
    laws = Ph(*gaps), Ph(*service)
    return lambda: getattr(Queue(*laws).solve(capacity), "mean_length" if capacity == UNBOUNDED else "loss")


def by_scipy(ordering: str, gaps: Law, service: Law, capacity: int) -> Callable[[], float]:
    """The full chain with its first state's probability fixed to 1. Building it is not timed."""
    (tau, t), (sigma, s), kron, eye = gaps, service, sparse.kron, sparse.eye_array
    a, b, arrive = len(tau), len(sigma), np.outer(exits(gaps), tau)
    first, last = (sparse.csr_array(([1.0], ([0], [i])), shape=(1, capacity)) for i in (0, capacity - 1))
    busy = (
        kron(eye(capacity), kron(t, eye(b)) + kron(eye(a), s))
        + kron(eye(capacity, k=1) + last.T @ last, kron(arrive, eye(b)))
        + kron(eye(capacity, k=-1), kron(eye(a), np.outer(exits(service), sigma)))
    )
    up, down = kron(first, kron(arrive, sigma[None])), kron(first.T, kron(eye(a), exits(service)[:, None]))
    pinned, chain = int(np.argmax(tau)), sparse.block_array([[t, up], [down, busy]]).T.tocsr()
    chain.eliminate_zeros()
    rest = np.delete(np.arange(chain.shape[0]), pinned)
    matrix, right = chain[rest][:, rest].tocsc(), -chain[rest][:, [pinned]].toarray().ravel()
    rates = np.concatenate([exits(gaps), np.tile(np.repeat(exits(gaps), b), capacity)])

    def solve() -> float:
        flows = np.insert(spsolve(matrix, right, permc_spec=ordering), pinned, 1) * rates
        return float(flows[-a * b :].sum() / flows.sum())

    return solve


def by_line_solver(gaps: Law, service: Law, capacity: int) -> Callable[[], float]:
    from line_solver.api.qsys import qsys_mapg1k, qsys_phph1

    if capacity == UNBOUNDED:
        return lambda: float(qsys_phph1(*gaps, *service, numQLMoms=1, numQLProbs=1, numSTMoms=1).meanQueueLength)
    # It raises the fastest rate to high powers, which overflow unless that rate is 1.
    gaps, service = [(start, rates / -gaps[1].min()) for start, rates in (gaps, service)]
    law = {"type": "ph", "alpha": service[0], "T": service[1]}
    return lambda: float(qsys_mapg1k(gaps[1], np.outer(exits(gaps), gaps[0]), law, capacity)["lossProbability"])


def by_phph(gaps: Law, service: Law) -> Callable[[], float]:
    import phph

    return lambda: float(phph.model(*(np.matrix(part) for part in (*gaps, *service)), 1).meanOccupancy())


def give_up(*_: object) -> None:
    raise TimeoutError(f"over {PATIENCE} s")


def measured(solve: Callable[[], float], truth: float) -> tuple[float, str]:
    """The best of several times, and that with the relative error in words."""
    signal.alarm(PATIENCE)
    try:
        start, error = time.perf_counter(), abs(solve() / truth - 1)
    except (TimeoutError, MemoryError, ArithmeticError, np.linalg.LinAlgError) as failure:
        return np.inf, str(failure)
    finally:
        signal.alarm(0)
    seconds = time.perf_counter() - start
    seconds = min([seconds, *timeit.repeat(solve, number=1, repeat=min(int(2 / seconds), 2000))])
    return seconds, f"{seconds:.2g} s, {error:.0e}"


def main() -> None:
    reference = json.loads((HERE / "../../tests/data/queues.json").read_text())
    simulator = Simulator()
    signal.signal(signal.SIGALRM, give_up)

    def law(name: str, mean: float) -> Law:
        return Ph(reference["laws"][name]["start"], reference["laws"][name]["generator"]).with_mean(mean).parameters()

    # phph solves only unbounded queues, and needs an older NumPy than line-solver does, so it has a run of its own.
    if sys.argv[1:] == ["phph"]:
        laws = law("pareto_like", 1.25), law("erlang_10", 1)
        print("phph, unbounded:", measured(by_phph(*laws), by_linkq(*laws, UNBOUNDED)())[1])
        return
    print("| service, capacity | linkq | SciPy | simulation | line-solver |\n|---|---|---|---|---|")
    for name, capacity in [("packet_mix", 50), ("erlang_10", 80), ("erlang_10", 1000), ("erlang_10", UNBOUNDED)]:
        problem, is_finite = (law("pareto_like", 1.25), law(name, 1), capacity), capacity != UNBOUNDED
        keys = {"arrivals": "pareto_like", "service": name, "load": 0.8, "capacity": capacity, "when_full": "drop"}
        known = (case["loss"] for case in reference["cases"] if keys.items() <= case.items())
        truth = next(known, by_linkq(*problem)())
        cell = partial(measured, truth=truth)
        orderings = ["NATURAL", "COLAMD"]  # SuperLU's minimum degree is hundreds of times slower here.
        simulate = partial(simulator.packets, sliced(Ph(*problem[0])), sliced(Ph(*problem[1])), capacity, 2_000_000)
        cells = [
            f"{name}, {capacity if is_finite else 'unbounded'}",
            cell(by_linkq(*problem))[1],
            min(cell(by_scipy(ordering, *problem)) for ordering in orderings)[1] if is_finite else "cannot",
            time_to_five_percent(simulate, truth) if is_finite else "not run",
            cell(by_line_solver(*problem))[1],
        ]
        print("|", " | ".join(cells), "|", flush=True)
    links_table(simulator, measured)


if __name__ == "__main__":
    main()
