"""The exact queue."""

from __future__ import annotations

import struct
from collections.abc import Callable, Sequence
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from ._dist import Dist
from ._errors import InvalidArgumentError
from ._frozen import Continuous, pointwise
from ._map import Map
from ._native import (
    UNBOUNDED,
    Floats,
    Handle,
    Progress,
    broadcast,
    call,
    constant,
    empty,
    ffi,
    floats,
    from_struct,
    get,
    lib,
    make,
    new,
    number,
    remade_by,
    watched_copy,
    whole,
    wholes,
)
from ._ph import Ph
from ._random import RandomState, tails
from ._results import SUMMARY_FIELDS, Summary
from ._tables import Summaries, Sweep, quantile_name

WhenFull = Literal["drop", "block"]
View = Literal["over_time", "at_arrivals"]
Stay = Literal["total", "waiting"]

_SUMMARY = ffi.typeof("linkq_summary *")
_unpack_summary = struct.Struct(f"{len(SUMMARY_FIELDS)}d").unpack
_GRID_PART = 20_000
"""A grid is asked for in parts of about this many summaries, so that Ctrl-C can stop it."""
_QUANTILE_NODES = 600
"""More draws than this are interpolated between as many exact quantiles."""


class Delay(Continuous):
    """The distribution of the delay of accepted packets, from `Queue.delay`."""

    _type = "linkq_delay"

    def __repr__(self) -> str:
        return f"<Delay: mean {self.mean():.6g}, jitter {self.std():.6g}>"

    def cdf(self, x: ArrayLike) -> Any:
        """P(delay <= x)."""
        return self._mapped(lib.linkq_delay_cdf, x)

    def sf(self, x: ArrayLike) -> Any:
        """The tail P(delay > x)."""
        return self._mapped(lib.linkq_delay_tail, x)

    def ppf(self, p: ArrayLike) -> Any:
        return self._mapped(lib.linkq_delay_quantile, p)

    def isf(self, q: ArrayLike) -> Any:
        return self._mapped(lib.linkq_delay_tail_quantile, q)

    def pdf(self, x: ArrayLike) -> Any:
        """The density above 0, from differences of the cdf or the tail, to about seven digits."""

        def evaluate(points: Floats) -> Floats:
            step = 1e-5 * np.clip(points, 1e-4 * self.std(), self.std())
            low, high = np.maximum(points - step, 0), np.maximum(points + step, step)
            rise = np.where(points < self.mean(), self.cdf(high) - self.cdf(low), self.sf(low) - self.sf(high))
            return np.where((points < 0) | np.isinf(points), 0, rise / (high - low))

        with np.errstate(invalid="ignore"):
            return pointwise(x, evaluate)

    def moment(self, order: int) -> float:
        if order in (1, 2):
            return self.mean() if order == 1 else self.var() + self.mean() ** 2
        return self.expect(lambda x: x**order)

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: RandomState = None) -> Any:
        """Independent draws; one float if no size is given."""
        shares, delayed = tails(size, random_state), self.sf(0)
        if shares.size <= _QUANTILE_NODES or not delayed:
            return self.isf(shares)
        # A quantile is nearly straight in the log-odds of the tail.
        odds = np.linspace(-14, 24, _QUANTILE_NODES)
        within = np.minimum(shares / delayed, 1 - 1e-16)
        draws = np.interp(
            np.log1p(-within) - np.log(within), odds, self.isf(np.maximum(delayed / (1 + np.exp(odds)), 1e-30))
        )
        return np.where(shares < delayed, draws, 0.0)

    def mean(self) -> float:
        return number(lib.linkq_delay_mean, self)

    def var(self) -> float:
        return number(lib.linkq_delay_variance, self)


class Queue(Handle):
    """A first-in first-out queue with one server. A capacity counts the packet in service too."""

    _type = "linkq_queue"
    _blocks = False

    def __init__(self, arrivals: Ph | Map, service: Ph, when_full: WhenFull = "drop") -> None:
        choice, self._blocks = constant("when_full", when_full, get_args(WhenFull)), when_full == "block"
        if not isinstance(arrivals, Map):
            self._pointer = new(self._type, lib.linkq_queue_new, arrivals, service, choice)
        elif self._blocks:
            raise InvalidArgumentError("when_full is 'block': only a source with independent gaps can block")
        else:
            self._pointer = new(self._type, lib.linkq_queue_from_map, arrivals, service)

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        return Queue, (self.arrivals.gaps(), self.service, "block") if self._blocks else (self.arrivals, self.service)

    def with_progress(self, progress: Progress | None = None) -> Queue:
        """The same queue, whose long calls tell `progress` how far they are and stop on Ctrl-C."""
        return watched_copy(self, lib.linkq_queue_with_progress, progress)

    def __repr__(self) -> str:
        return f"<Queue: {self.arrivals.phases} by {self.service.phases} phases, load {self.load:.6g}>"

    @property
    def arrivals(self) -> Map:
        """The arrival process."""
        return make(Map, lib.linkq_queue_arrivals, self)

    @property
    def service(self) -> Ph:
        """The distribution of service times."""
        return make(Ph, lib.linkq_queue_service, self)

    @property
    def load(self) -> float:
        """The arrival rate times the mean service time."""
        return number(lib.linkq_queue_load, self)

    @broadcast
    def with_load(self, load: float) -> Queue:
        """The same arrivals on a faster or slower link. An array of loads gives an array of queues."""
        queue = make(Queue, lib.linkq_queue_with_load, self, load)
        queue._blocks = self._blocks
        return queue

    def solve(self, capacity: ArrayLike, load: ArrayLike | None = None) -> Any:
        """The summary at a capacity, which may be infinite. A load speeds up or slows down the arrivals.

        Arrays are broadcast against each other, and give `Summaries`.
        """
        if type(capacity) is int and load is None and 0 < capacity <= UNBOUNDED:
            # The usual case is kept short, since the solve itself may take only a microsecond.
            out = ffi.new(_SUMMARY)
            if not lib.linkq_queue_solve(self._pointer, capacity, out, ffi.NULL):
                summary = object.__new__(Summary)
                summary.__dict__.update(zip(SUMMARY_FIELDS, _unpack_summary(ffi.buffer(out))))  # noqa: B905
                return summary
        if load is None and not np.ndim(capacity):
            return from_struct(Summary, get("linkq_summary", lib.linkq_queue_solve, self, capacity))
        capacities = wholes("capacity", capacity, np.uint64).reshape(np.shape(capacity))
        if load is None:
            return Summaries(self._swept(capacities), {"capacity": capacities})
        figures = self._at_pairs(*np.broadcast_arrays(np.asarray(load, dtype=np.float64), capacities))
        return (
            Summaries(figures, {"load": load, "capacity": capacities})
            if figures.ndim > 1
            else Summary(*figures.tolist())
        )

    def _at_pairs(self, loads: Any, capacities: Any) -> Floats:
        (some_loads, row), (some_capacities, column) = (
            np.unique(x.reshape(-1), return_inverse=True) for x in (loads, capacities)
        )
        if some_loads.size * some_capacities.size <= 4 * loads.size and UNBOUNDED not in some_capacities:
            figures = self.grid(some_loads, some_capacities)._figures[row, column]
        else:
            figures = np.empty((loads.size, len(SUMMARY_FIELDS)))
            for place, capacity in enumerate(some_capacities):
                figures[column == place] = self.grid(some_loads[row[column == place]], [capacity])._figures[:, 0]
        return figures.reshape(*loads.shape, len(SUMMARY_FIELDS))

    def _swept(self, capacities: Any) -> Floats:
        out = np.empty((*capacities.shape, len(SUMMARY_FIELDS)))
        call(lib.linkq_queue_sweep, self, capacities, capacities.size, ffi.from_buffer("linkq_summary[]", out))
        return out

    def sweep(self, capacities: ArrayLike, quantiles: Sequence[float] = ()) -> list[Summary]:
        """The summary at each of many capacities. The list also has `to_dataframe()`, and columns such as `loss`.

        Each quantile of the delay adds a column to the table: 0.99 adds "p99_delay".
        """
        values = wholes("capacities", capacities, np.uint64)
        delays = {quantile_name(p): self.delay_quantile(values, p) for p in quantiles}  # type: ignore[arg-type]
        return Sweep(self._swept(values), {"capacity": values} | delays)

    def grid(self, loads: ArrayLike, capacities: ArrayLike, quantiles: Sequence[float] = ()) -> Summaries:
        """The summary at each load and capacity, with a row for each load. Quantiles are as in `sweep`."""
        rows, columns = floats("loads", loads), wholes("capacities", capacities, np.uint64)
        out = np.empty((len(rows), len(columns), len(SUMMARY_FIELDS)))
        step = 8 * (1 + _GRID_PART // (8 * len(columns) + 80))
        for first in range(0, len(rows), step):
            part, cells = rows[first : first + step], ffi.from_buffer("linkq_summary[]", out[first : first + step])
            call(lib.linkq_queue_grid, self, part, len(part), columns, len(columns), cells)
        keys: dict[str, Any] = {"load": rows[:, np.newaxis], "capacity": columns}
        for p in quantiles:
            # A load speeds the arrivals up here, and the service keeps its times.
            queues = (
                Queue(self.arrivals.with_rate(load / self.service.mean()), self.service, self._when_full())
                for load in rows
            )
            keys[quantile_name(p)] = np.array(
                [[queue.delay_quantile(n, p) for n in columns.tolist()] for queue in queues]
            )
        return Summaries(out, keys)

    def _when_full(self) -> WhenFull:
        return "block" if self._blocks else "drop"

    def iterate(self, capacity: int, tolerance: float = 1e-7, max_sweeps: int = 10_000) -> tuple[Summary, int]:
        """The summary by Brandwajn and Begin's iteration, and the number of sweeps."""
        out = ffi.new("linkq_summary *")
        sweeps = get("uint32_t", lib.linkq_queue_iterate, self, capacity, tolerance, max_sweeps, out)
        return from_struct(Summary, out), sweeps

    @broadcast
    def capacity_for_loss(self, loss: float) -> int:
        """The smallest capacity that loses at most this share."""
        return whole(lib.linkq_queue_capacity_for_loss, self, loss)

    @broadcast
    def capacity_for_delay(self, p: float, bound: float) -> int:
        """The largest capacity that keeps the quantile `p` of the delay within a bound; UNBOUNDED if all do."""
        return whole(lib.linkq_queue_capacity_for_delay, self, p, bound)

    @broadcast
    def load_for_loss(self, capacity: int, loss: float) -> float:
        """The highest load at which a capacity loses at most this share."""
        return number(lib.linkq_queue_load_for_loss, self, capacity, loss)

    @broadcast
    def link_rate_for_loss(self, bits_per_second: float, capacity: int, loss: float) -> float:
        """The lowest link rate that meets the target, if the service times are those of `bits_per_second`."""
        return number(lib.linkq_queue_link_rate_for_loss, self, bits_per_second, capacity, loss)

    def lengths(self, capacity: int, view: View = "over_time") -> Dist:
        """The distribution of the length."""
        dist = make(Dist, lib.linkq_queue_lengths, self, capacity, constant("view", view, get_args(View)))
        return remade_by(dist, Queue.lengths, self, capacity, view)

    def conditional_rates(self, capacity: int, count: int) -> tuple[Floats, Floats]:
        """The rates of arrivals and of departures at the first `count` lengths."""
        arrival_rates, service_rates = empty(count), empty(count)
        call(lib.linkq_queue_conditional_rates, self, capacity, count, arrival_rates, service_rates)
        return arrival_rates, service_rates

    def delay(self, capacity: int, stay: Stay = "total") -> Delay:
        """The distribution of the delay of accepted packets."""
        delay = make(Delay, lib.linkq_queue_delay, self, capacity, constant("stay", stay, get_args(Stay)))
        return remade_by(delay, Queue.delay, self, capacity, stay)

    @broadcast
    def delay_quantile(self, capacity: int, p: float) -> float:
        """One quantile of the total delay."""
        return number(lib.linkq_queue_delay_quantile, self, capacity, p)
