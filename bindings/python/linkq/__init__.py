"""Loss, delay and buffer size of a network link's queue.

A capacity counts every packet in the system, the one in service too. Times and rates are in any one consistent unit,
except that traces, links and paths use seconds, bytes and bits per second. The packaged linkq.h states every limit.
Dates and durations of Python, NumPy and pandas are taken as seconds.
"""

from . import _native
from ._answer import Answer
from ._autorate import Autorate, Decision
from ._dist import Dist
from ._errors import (
    CancelledError,
    Error,
    InternalError,
    InvalidArgumentError,
    LimitExceededError,
    NoConvergenceError,
    NoSolutionError,
    OutOfMemoryError,
)
from ._formulas import ge_lengths, ge_solve, md1_lengths, md1_solve, norros_load, norros_mean, tsallis_fit_beta
from ._leaf import Leaf, LeafFigures
from ._link import Link
from ._losses import Losses
from ._map import Map
from ._native import UNBOUNDED
from ._path import Path
from ._ph import Ph
from ._prober import Prober
from ._probes import SCHEMES, Probes, metrics_estimate, metrics_from_model, service_rate_from_pairs
from ._question import Question, ask
from ._queue import Delay, Queue
from ._random import Random
from ._rates import ModulatedQueue, Rates
from ._reading import ProbeLog, Reading, read
from ._results import (
    BetaFit,
    Estimate,
    Hurst,
    Interval,
    LawDistance,
    MeParameters,
    Metrics,
    MreParameters,
    ReplayDistance,
    Summary,
    TsallisParameters,
    Warnings,
)
from ._simulation import Event, Simulation
from ._tables import Summaries
from ._threads import threads
from ._trace import Trace, hurst_from_counts
from ._traffic import Flows, Traffic

__all__ = [
    "Answer",
    "Autorate",
    "BetaFit",
    "CancelledError",
    "Decision",
    "Delay",
    "Dist",
    "ReplayDistance",
    "Error",
    "Estimate",
    "Event",
    "Flows",
    "Hurst",
    "InternalError",
    "Interval",
    "InvalidArgumentError",
    "LawDistance",
    "Leaf",
    "LeafFigures",
    "LimitExceededError",
    "Link",
    "Losses",
    "Map",
    "MeParameters",
    "Metrics",
    "ModulatedQueue",
    "MreParameters",
    "NoConvergenceError",
    "NoSolutionError",
    "OutOfMemoryError",
    "Path",
    "Ph",
    "ProbeLog",
    "Prober",
    "Probes",
    "Question",
    "Queue",
    "Random",
    "Rates",
    "Reading",
    "SCHEMES",
    "Simulation",
    "Summaries",
    "Summary",
    "Trace",
    "Traffic",
    "TsallisParameters",
    "UNBOUNDED",
    "Warnings",
    "ask",
    "ge_lengths",
    "ge_solve",
    "hurst_from_counts",
    "md1_lengths",
    "md1_solve",
    "metrics_estimate",
    "metrics_from_model",
    "norros_load",
    "norros_mean",
    "read",
    "service_rate_from_pairs",
    "threads",
    "tsallis_fit_beta",
]

_version = _native.lib.linkq_version()
__version__: str = f"{_version // 1_000_000}.{_version // 1000 % 1000}.{_version % 1000}"

# Pickles then hold only public names, which later releases keep.
for _name in __all__:
    if callable(_public := globals()[_name]):
        _public.__module__ = __name__
        for _member in vars(_public).values():
            if hasattr(_function := getattr(_member, "__func__", _member), "__code__"):
                _function.__module__ = __name__
