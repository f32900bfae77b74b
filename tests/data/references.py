"""Makes the figures of queues.json and bytes.json from their inputs, by brute force in 80-bit arithmetic.

    references.py            prints how far the stored figures are from fresh ones, and fails if that is over 1e-13
    references.py --write    stores the fresh ones

Every state is written out, and the balance equations are solved by Grassmann, Taksar and Heyman's elimination.
"""

import json
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np

Real = np.longdouble
Array = Any
Case = dict[str, Any]
HERE = Path(__file__).parent
TOLERANCE = 1e-13


def stationary(band: Array, below: int) -> Array:
    """The stationary vector of a chain whose rate from i to j is band[i, j - i + below]."""
    count, width = band.shape
    above = width - below - 1
    row_stride, item = band.strides
    rates = np.lib.stride_tricks.as_strided(band.ravel()[below:], (count, count), (row_stride - item, item))
    for k in range(count - 1, 0, -1):
        sources, targets = slice(max(k - above, 0), k), slice(max(k - below, 0), k)
        rates[sources, k] /= rates[k, targets].sum()
        rates[sources, targets] += np.outer(rates[sources, k], rates[k, targets])
    shares = np.ones(count, Real)
    for k in range(1, count):
        sources = slice(max(k - above, 0), k)
        shares[k] = shares[sources] @ rates[sources, k]
    return shares / shares.sum()


def by_level(blocks: dict[tuple[int, int], Array], levels: int, width: int) -> Array:
    """The same for a chain given as blocks between levels that fall by at most one. Returns a row for each level."""
    below, above = 2 * width, (1 + max(to - start for start, to in blocks)) * width
    band = np.zeros((levels * width, below + above + 1), Real)
    for (start, to), block in blocks.items():
        for i, row in enumerate(block):
            first = (to - start) * width - i + below
            band[start * width + i, first : first + width] += row
    return stationary(band, below).reshape(levels, width)


def law(stored: Case, mean: Real) -> tuple[Array, Array, Array]:
    """The start vector, the rates between phases and the exit rates, at this mean."""
    start, generator = np.array(stored["start"], Real), np.array(stored["generator"], Real)
    moves = generator - np.diag(np.diag(generator))
    exits = np.maximum(-generator.sum(axis=1), 0)
    start /= start.sum()
    rate = by_level({(0, 0): moves + np.outer(exits, start)}, 1, len(start))[0] @ exits
    return start, moves / (rate * mean), exits / (rate * mean)


def packet_queue(case: Case, laws: Case) -> Case:
    """A level is the length. A phase that has no meaning there is drawn in advance, and waits."""
    tau, gap_moves, gap_exits = law(laws[case["arrivals"]], 1 / Real(case["load"]))
    sigma, service_moves, service_exits = law(laws[case["service"]], Real(1))
    capacity, blocks_source = case["capacity"], case["when_full"] == "block"
    gap_eye, service_eye = np.eye(len(tau), dtype=Real), np.eye(len(sigma), dtype=Real)
    waiting, serving = np.kron(gap_moves, service_eye), np.kron(gap_eye, service_moves)
    arriving, leaving = np.kron(np.outer(gap_exits, tau), service_eye), np.kron(gap_eye, np.outer(service_exits, sigma))
    blocks = {(0, 0): waiting, (capacity, capacity): serving if blocks_source else serving + waiting + arriving}
    for n in range(capacity):
        blocks[n, n + 1], blocks[n + 1, n] = arriving, leaving
        blocks.setdefault((n, n), waiting + serving)
    shares = by_level(blocks, capacity + 1, len(waiting))

    lengths, arrivals = shares.sum(axis=1), shares @ arriving.sum(axis=1)
    arrivals[capacity] *= not blocks_source
    throughput, mean_length = arrivals[:capacity].sum(), lengths @ np.arange(capacity + 1)
    return {
        "loss": arrivals[capacity] / arrivals.sum(),
        "no_wait": arrivals[0] / arrivals.sum(),
        "idle": lengths[0],
        "full": lengths[capacity],
        "mean_length": mean_length,
        "mean_delay": mean_length / throughput,
        "throughput": throughput,
    }


def byte_queue(case: Case) -> Case:
    """A level is the backlog, in cells, just after a cell leaves. One cell's time is summed by uniformisation."""
    cell = math.gcd(case["limit_bytes"], *case["bytes"])
    top, sizes, phases = (
        case["limit_bytes"] // cell,
        [size // cell for size in case["bytes"]],
        case["arrival_erlang_phases"],
    )
    chances = np.array(case["weights"], Real) / sum(case["weights"])
    rate = phases * Real(case["load"]) / (chances @ sizes)

    # By first level and phase: the level and phase after so many of the Erlang law's steps, and the packets lost.
    state = np.eye((top + 1) * phases, dtype=Real).reshape(top + 1, phases, top + 1, phases)
    end, lost = np.zeros_like(state), np.zeros((top + 1, phases, len(sizes)), Real)
    lost_so_far, weight = np.zeros_like(lost), np.exp(-rate)
    for steps in range(1, 250):
        end += weight * state
        lost += weight * lost_so_far
        arriving, state = state[..., -1], np.roll(state, 1, axis=-1)
        state[..., 0] = 0
        for k, size in enumerate(sizes):
            fitting = top + 1 - size
            state[:, :, size:, 0] += chances[k] * arriving[:, :, :fitting]
            state[:, :, fitting:, 0] += chances[k] * arriving[:, :, fitting:]
            lost_so_far[..., k] += chances[k] * arriving[:, :, fitting:].sum(axis=-1)
        weight *= rate / steps

    # From an empty queue, the next cell's time starts with an arrival.
    for table in (end, lost):
        table[0] = sum(chance * table[size, 0] for chance, size in zip(chances, sizes, strict=True))
    blocks = {(n, to - 1): end[n, :, to] for n in range(top) for to in range(max(n, 1), top + 1)}
    lost_per_cell = np.einsum("np,npk->k", by_level(blocks, top, phases), lost[:top])
    offered_per_cell = (1 + lost_per_cell @ sizes) / (chances @ sizes)
    by_size = lost_per_cell / (offered_per_cell * chances)
    return {"loss": by_size @ chances, "loss_by_size": by_size}


def refresh(case: Case, fresh: Case) -> float:
    """Puts fresh figures in a case, and returns the greatest relative change."""
    changes = [np.abs(np.array(case[name]) - value) / np.maximum(value, 1e-300) for name, value in fresh.items()]
    case.update({name: np.array(value, float).tolist() for name, value in fresh.items()})
    return float(max(np.max(change) for change in changes))


def main() -> None:
    assert np.finfo(Real).eps < 2e-19, "this needs a long double of 80 bits or more"
    queues, links = (json.loads((HERE / name).read_text()) for name in ("queues.json", "bytes.json"))
    changes = {
        "queues.json": max(refresh(case, packet_queue(case, queues["laws"])) for case in queues["cases"]),
        "bytes.json": max(refresh(case, byte_queue(case)) for case in links),
    }
    print(changes)
    if sys.argv[1:] == ["--write"]:
        (HERE / "queues.json").write_text(json.dumps(queues, indent=1) + "\n")
        (HERE / "bytes.json").write_text(json.dumps(links, indent=1) + "\n")
    elif max(changes.values()) > TOLERANCE:
        sys.exit("the stored figures differ")


if __name__ == "__main__":
    main()
