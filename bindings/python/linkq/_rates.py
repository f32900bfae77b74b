"""A rate that varies: on a link, and at the server of a queue with no units."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._errors import InvalidArgumentError
from ._map import Map
from ._native import (
    Floats,
    Handle,
    Progress,
    amount,
    broadcast,
    call,
    floats,
    from_struct,
    get,
    lib,
    listener,
    make,
    new,
    number,
    remade_by,
    text,
)
from ._ph import Ph
from ._results import Summary


def _amounts(name: str, quantity: str, values: Any) -> Floats:
    return floats(name, [amount(quantity, x) for x in values] if isinstance(values, list | tuple) else values)


class Rates(Handle):
    """A link's rate that varies: a Markov chain of rates, or a trace. `linkq.read(path, "rates")` reads one."""

    _type = "linkq_rates"

    @staticmethod
    def chain(generator: ArrayLike, bits_per_second: ArrayLike) -> Rates:
        """A chain of 2 to 32 states, whose generator's entries are per second. A rate of 0 is an outage."""
        n = len(rates := _amounts("bits_per_second", "rate", bits_per_second))
        return make(Rates, lib.linkq_rates_chain, n, floats("generator", generator, n, n), rates)

    @staticmethod
    def in_turn(bits_per_second: ArrayLike, mean_seconds: ArrayLike) -> Rates:
        """These rates in turn, each for an exponential time with its own mean."""
        n = len(rates := _amounts("bits_per_second", "rate", bits_per_second))
        seconds = floats("mean_seconds", _amounts("mean_seconds", "time", mean_seconds), n)
        return make(Rates, lib.linkq_rates_in_turn, rates, seconds, n)

    @staticmethod
    def trace(seconds: ArrayLike, bits_per_second: ArrayLike) -> Rates:
        """Each rate holds from its time until the next, and the last as long as the one before. It then repeats."""
        n = len(rates := _amounts("bits_per_second", "rate", bits_per_second))
        return make(Rates, lib.linkq_rates_trace, floats("seconds", seconds, n), rates, n)

    @staticmethod
    def load(json: str) -> Rates:
        """A chain that `save` or `linkq fit --states` wrote."""
        data = np.frombuffer(json.encode(), np.uint8)
        reading = new("linkq_reading", lib.linkq_read, lib.LINKQ_CONTENT_RATES, data, len(data), None)
        return make(Rates, lib.linkq_reading_rates, reading)

    def save(self) -> str:
        """A chain as JSON."""
        return text(lib.linkq_rates_save, self)

    def fit(self, states: int, progress: Progress | None = None) -> Rates:
        """For a trace, a chain of at most so many states, from 2 to 12, with its mean rate and about its losses."""
        with listener(progress).watched() as callback:
            return make(Rates, lib.linkq_rates_fit, self, states, callback, None)

    def _figure(self, name: str) -> Any:
        value = number(lib.linkq_rates_figure, self, getattr(lib, f"LINKQ_RATES_{name}"))
        return None if math.isnan(value) else value

    @property
    def mean(self) -> float:
        """The mean rate over time, in bits per second."""
        return float(self._figure("MEAN"))

    @property
    def duration(self) -> float | None:
        """For a trace, the seconds after which it starts again."""
        return None if (seconds := self._figure("DURATION")) is None else float(seconds)

    @property
    def fit_quality(self) -> dict[str, float] | None:
        """For a fitted chain: the cases compared with a replay, and by what factor the losses of the two differ."""
        names = ("fit_cases", "median_loss_factor", "worst_loss_factor")
        return None if self._figure("FIT_CASES") is None else {name: self._figure(name.upper()) for name in names}

    def steps(self) -> tuple[Floats, Floats]:
        """The time at which each step of a trace ends, or for which each state of a chain lasts; and the rates."""
        seconds, rates = np.empty((2, int(self._figure("COUNT"))))
        call(lib.linkq_rates_steps, self, len(rates), seconds, rates)
        return seconds, rates

    def generator(self) -> Floats:
        """The generator of a chain."""
        if self.duration is not None:
            raise InvalidArgumentError("these rates are a trace, which has no generator: fit a chain to it")
        out = np.empty((int(self._figure("COUNT")),) * 2)
        call(lib.linkq_rates_generator, self, len(out), out)
        return out

    def _rows(self) -> tuple[Floats, Floats]:
        """The arguments of `trace`. The last step is two equal rows, as a last row is as long as the one before it."""
        ends, rates = self.steps()
        starts = np.append(0, ends[:-1])
        return np.append(starts, (starts[-1] + ends[-1]) / 2), np.append(rates, rates[-1])

    def _text(self) -> str:
        """The value of the key `rates`."""
        if self.duration is None:
            return self.save()
        rows = zip(*(column.tolist() for column in self._rows()), strict=True)
        return "time (s),rate (bit/s)\n" + "".join(f"{time!r},{rate!r}\n" for time, rate in rows)

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        return (Rates.load, (self.save(),)) if self.duration is None else (Rates.trace, self._rows())

    def __repr__(self) -> str:
        kind = "a chain" if self.duration is None else f"a trace of {self.duration:.6g} s"
        return f"<Rates: {kind}, from {self._figure('LEAST'):.6g} to {self._figure('MOST'):.6g} bit/s>"


class ModulatedQueue(Handle):
    """A queue whose server's speed follows a Markov chain. `work` is a packet's service time at a speed of 1."""

    _type = "linkq_modulated"

    def __init__(self, arrivals: Ph | Map, work: Ph, generator: ArrayLike, speeds: ArrayLike) -> None:
        n = len(speeds := floats("speeds", speeds).copy())
        generator = floats("generator", generator, n, n).copy()
        process = arrivals if isinstance(arrivals, Map) else Map.from_ph(arrivals)
        self._pointer = new(self._type, lib.linkq_modulated_new, process, work, n, generator, speeds)
        remade_by(self, ModulatedQueue, arrivals, work, generator, speeds)

    def solve(self, capacity: int) -> Summary:
        """The loss, the mean length and the mean delay at this capacity."""
        return from_struct(Summary, get("linkq_summary", lib.linkq_modulated_solve, self, capacity))

    @broadcast
    def delay_quantile(self, capacity: int, p: float) -> float:
        """The time in the system that the share `p` of accepted packets do not exceed, to three digits."""
        return number(lib.linkq_modulated_delay_quantile, self, capacity, p)
