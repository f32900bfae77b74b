"""Builds simulate.c, makes its tables, and times it."""

import ctypes
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from linkq import Ph

SLICES = 4096
RUNS = 40


class Simulator:
    def __init__(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            flags = ["-O3", "-march=native", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC"]
            source = Path(__file__).with_name("simulate.c")
            subprocess.run(["cc", *flags, source, "-o", f"{folder}/simulate.so", "-lm"], check=True)
            library = ctypes.CDLL(f"{folder}/simulate.so")
        whole, doubles = ctypes.c_int, np.ctypeslib.ndpointer(np.float64, flags="C")
        self.packets, self.bytes = library.packets, library.bytes
        for function in (self.packets, self.bytes):
            function.argtypes, function.restype = [doubles, doubles, whole, whole, ctypes.c_uint64], ctypes.c_double
        self.flows = library.flows
        self.flows.argtypes, self.flows.restype = (
            [whole, *[ctypes.c_double] * 4, whole, ctypes.c_uint64],
            ctypes.c_double,
        )


def alias_table(starts: Any, widths: Any, chances: Any) -> Any:
    """Vose's construction of Walker's table, as the slots of simulate.c."""
    starts, widths, chances = (np.pad(np.array(x, float), (0, SLICES - len(x))) for x in (starts, widths, chances))
    keep, other = SLICES * chances / chances.sum(), np.arange(SLICES)
    light, heavy = list(np.flatnonzero(keep < 1)), list(np.flatnonzero(keep >= 1))
    while light and heavy:
        filled = light.pop()
        other[filled] = heavy[-1]
        keep[heavy[-1]] -= 1 - keep[filled]
        if keep[heavy[-1]] < 1:
            light.append(heavy.pop())
    return np.column_stack([keep, starts, starts[other], widths, widths[other]])


def sliced(law: Ph) -> Any:
    """A law as slices of equal width on a logarithmic scale, from its quantile 1e-7 to its tail of 1e-10."""
    edges = np.concatenate([[0], np.geomspace(law.ppf(1e-7), law.ppf(1 - 1e-10), SLICES)])
    return alias_table(edges[:-1], np.diff(edges), -np.diff(law.sf(edges)))


def time_to_five_percent(simulate: Callable[[int], float], truth: float) -> str:
    """The time for a 95% interval of 5%, scaled from the spread of runs with different seeds."""
    start = time.perf_counter()
    losses = np.array([simulate(seed) for seed in range(RUNS)])
    seconds = time.perf_counter() - start
    if not losses.any():
        return f"no loss seen in {seconds:.1f} s"
    half_width = 1.96 * losses.std(ddof=1) / RUNS**0.5
    assert abs(losses.mean() - truth) < 2 * half_width
    return f"{seconds * (half_width / truth / 0.05) ** 2:.2g} s, 5e-02"
