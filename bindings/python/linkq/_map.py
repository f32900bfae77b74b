"""Markovian arrival processes."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._native import Floats, Handle, call, ffi, floats, get, lib, make, new, number
from ._ph import Ph
from ._random import RandomState, draw, stream


class Map(Handle):
    """A Markovian arrival process, with rates of moves without an arrival (`d0`) and with one (`d1`)."""

    _type = "linkq_map"

    def __init__(self, d0: ArrayLike, d1: ArrayLike) -> None:
        n = len(np.atleast_1d(d0))
        self._pointer = new(self._type, lib.linkq_map_new, n, floats("d0", d0, n, n), floats("d1", d1, n, n))

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        return Map, tuple(array.tolist() for array in self.parameters())

    def __repr__(self) -> str:
        return f"<Map: {self.phases} phases, rate {self.rate():.6g}>"

    @staticmethod
    def from_ph(gaps: Ph) -> Map:
        """The renewal process with independent times of this distribution."""
        return make(Map, lib.linkq_map_from_ph, gaps)

    @staticmethod
    def mmpp(generator: ArrayLike, rates: ArrayLike) -> Map:
        """Poisson arrivals whose rate is set by a Markov chain."""
        n = len(vector := floats("rates", rates))
        return make(Map, lib.linkq_map_mmpp, n, floats("generator", generator, n, n), vector)

    @staticmethod
    def on_off(sources: int, peak_rate: float, mean_on: float, mean_off: float) -> Map:
        """Independent sources that are on and off for exponential times."""
        return make(Map, lib.linkq_map_on_off, sources, peak_rate, mean_on, mean_off)

    def superpose(self, other: Map) -> Map:
        """The packets of both processes together."""
        return make(Map, lib.linkq_map_superpose, self, other)

    def with_rate(self, rate: float) -> Map:
        """The same process, faster or slower."""
        return make(Map, lib.linkq_map_with_rate, self, rate)

    @property
    def phases(self) -> int:
        """The number of phases."""
        return int(get("size_t", lib.linkq_map_phases, self))

    def parameters(self) -> tuple[Floats, Floats]:
        """`d0` and `d1`."""
        d0, d1 = np.empty((2, self.phases, self.phases))
        call(lib.linkq_map_parameters, self, self.phases, d0, d1)
        return d0, d1

    def rate(self) -> float:
        """The long-run packets per unit of time."""
        return number(lib.linkq_map_rate, self)

    def gaps(self) -> Ph:
        """The distribution of one time between arrivals."""
        return make(Ph, lib.linkq_map_gaps, self)

    def autocorrelation(self, lag: int) -> float:
        """The correlation between two times between arrivals that are `lag` apart."""
        return number(lib.linkq_map_autocorrelation, self, lag)

    def dispersion(self, window: float) -> float:
        """The variance of the packets in a window, which may be infinite, over their mean."""
        return number(lib.linkq_map_dispersion, self, window)

    def batches(self, size: int, random_state: RandomState = None) -> Iterator[Floats]:
        """One endless run of times between arrivals, `size` at a time."""
        random, state = stream(random_state), ffi.new("uint32_t *")
        while True:
            yield draw(random, size, lib.linkq_map_sample, self, state)

    def rvs(self, size: int, random_state: RandomState = None) -> Floats:
        """A run of consecutive times between arrivals."""
        return next(self.batches(size, random_state))
