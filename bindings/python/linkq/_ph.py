"""Phase-type distributions."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from ._frozen import Continuous
from ._native import (
    Callback,
    Floats,
    Progress,
    call,
    constant,
    ffi,
    floats,
    from_struct,
    get,
    lib,
    listener,
    make,
    new,
    number,
    text,
)
from ._random import RandomState, draw, stream
from ._results import LawDistance

_QUICK_SAMPLES = 10_000
"""A fit to more samples than this is made so that Ctrl-C can stop it."""

Family = Literal["pareto", "lomax", "weibull", "lognormal"]


class Ph(Continuous):
    """A phase-type distribution: the time until a Markov chain with this start vector and generator exits."""

    _type = "linkq_ph"

    def __init__(self, start: ArrayLike, generator: ArrayLike) -> None:
        n = len(vector := floats("start", start))
        self._pointer = new(self._type, lib.linkq_ph_new, n, vector, floats("generator", generator, n, n))

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        return Ph, tuple(array.tolist() for array in self.parameters())

    def __repr__(self) -> str:
        return f"<Ph: {self.phases} phases, mean {self.mean():.6g}, SCV {self.scv():.6g}>"

    @staticmethod
    def from_routing(start: ArrayLike, rates: ArrayLike, routing: ArrayLike) -> Ph:
        """From a rate for each phase, and the probabilities of going from one phase to another."""
        n = len(vector := floats("start", start))
        return make(
            Ph, lib.linkq_ph_from_routing, n, vector, floats("rates", rates, n), floats("routing", routing, n, n)
        )

    @staticmethod
    def exponential(rate: float) -> Ph:
        """The exponential distribution with mean 1 / rate."""
        return make(Ph, lib.linkq_ph_exponential, rate)

    @staticmethod
    def erlang(phases: int, rate: float) -> Ph:
        """The sum of exponential times, each with this rate."""
        return make(Ph, lib.linkq_ph_erlang, phases, rate)

    @staticmethod
    def hyperexponential(probabilities: ArrayLike, rates: ArrayLike) -> Ph:
        """A mixture of exponential distributions."""
        n = len(vector := floats("rates", rates))
        return make(Ph, lib.linkq_ph_hyperexponential, n, floats("probabilities", probabilities, n), vector)

    @staticmethod
    def coxian(rates: ArrayLike, proceed: ArrayLike) -> Ph:
        """Phases in series, each but the last going on with a probability."""
        n = len(vector := floats("proceed", proceed)) + 1
        return make(Ph, lib.linkq_ph_coxian, n, floats("rates", rates, n), vector)

    @staticmethod
    def from_moments(raw_moments: ArrayLike) -> Ph:
        """The acyclic distribution with the fewest phases that has these one, two or three raw moments."""
        moments = floats("raw_moments", raw_moments)
        return make(Ph, lib.linkq_ph_from_moments, moments, len(moments))

    @staticmethod
    def from_packet_mix(bytes: ArrayLike, weights: ArrayLike, bits_per_second: float, max_phases: int = 16) -> Ph:
        """The distribution of the seconds that it takes to send a packet from a mix of sizes."""
        n = len(sizes := floats("bytes", bytes))
        return make(
            Ph, lib.linkq_ph_from_packet_mix, sizes, floats("weights", weights, n), n, bits_per_second, max_phases
        )

    @staticmethod
    def fit(samples: ArrayLike, max_phases: int = 12) -> Ph:
        """The distribution that makes the samples most likely."""
        values = floats("samples", samples)
        if len(values) > _QUICK_SAMPLES:
            return Ph.fit_weighted(values, None, max_phases)[0]
        return make(Ph, lib.linkq_ph_fit, values, len(values), max_phases)

    @staticmethod
    def _fit(function: Any, progress: Progress | None, *arguments: Any) -> tuple[Ph, float]:
        likelihood = ffi.new("double *")
        with listener(progress).watched() as callback:
            return make(Ph, function, *arguments, callback, None, after=(likelihood,)), likelihood[0]

    @staticmethod
    def fit_weighted(
        samples: ArrayLike, weights: ArrayLike | None = None, max_phases: int = 12, progress: Progress | None = None
    ) -> tuple[Ph, float]:
        """The likeliest distribution for samples that count `weights` times each, and its log-likelihood."""
        n = len(values := floats("samples", samples))
        counts = None if weights is None else floats("weights", weights, n)
        return Ph._fit(lib.linkq_ph_fit_weighted, progress, values, counts, n, max_phases)

    @staticmethod
    def fit_histogram(
        edges: ArrayLike, counts: ArrayLike, max_phases: int = 12, progress: Progress | None = None
    ) -> tuple[Ph, float]:
        """The likeliest distribution for binned samples, and its log-likelihood."""
        n = len(values := floats("counts", counts))
        return Ph._fit(lib.linkq_ph_fit_histogram, progress, floats("edges", edges, n + 1), values, n, max_phases)

    @staticmethod
    def _follow(function: Any, *arguments: Any) -> tuple[Ph, LawDistance]:
        distance = ffi.new("linkq_law_distance *")
        return make(Ph, function, *arguments, after=(distance,)), from_struct(LawDistance, distance)

    @staticmethod
    def fit_family(
        family: Family, shape: float, scale: float = 1, max_phases: int = 16, least_tail: float = 1e-7
    ) -> tuple[Ph, LawDistance]:
        """A distribution that follows a named one until its tail is `least_tail`, and how far off it is."""
        return Ph._follow(
            lib.linkq_ph_fit_family, constant("family", family, get_args(Family)), shape, scale, max_phases, least_tail
        )

    @staticmethod
    def fit_cdf(
        cdf: Callable[[float], float], max_phases: int = 16, least_tail: float = 1e-7
    ) -> tuple[Ph, LawDistance]:
        """The same for any cdf, such as that of a scipy.stats distribution."""
        with Callback("linkq_cdf", lambda x: float(cdf(x)), math.nan).watched() as callback:
            return Ph._follow(lib.linkq_ph_fit_cdf, callback, None, max_phases, least_tail)

    @staticmethod
    def load(json: str | bytes) -> Ph:
        """A distribution that this or any earlier release saved."""
        data = np.frombuffer(json.encode() if isinstance(json, str) else json, np.uint8)
        return make(Ph, lib.linkq_ph_load, data, data.size)

    def save(self) -> str:
        """The distribution as JSON."""
        return text(lib.linkq_ph_save, self)

    def with_mean(self, mean: float) -> Ph:
        """The same shape with another mean."""
        return make(Ph, lib.linkq_ph_with_mean, self, mean)

    @property
    def phases(self) -> int:
        """The number of phases."""
        return int(get("size_t", lib.linkq_ph_phases, self))

    def parameters(self) -> tuple[Floats, Floats]:
        """The start vector and the generator."""
        start, generator = np.empty(self.phases), np.empty((self.phases, self.phases))
        call(lib.linkq_ph_parameters, self, self.phases, start, generator)
        return start, generator

    def moment(self, order: int) -> float:
        """The raw moment."""
        return number(lib.linkq_ph_moment, self, order)

    def mean(self) -> float:
        return self.moment(1)

    def scv(self) -> float:
        """The variance over the squared mean."""
        return number(lib.linkq_ph_scv, self)

    def var(self) -> float:
        return self.scv() * self.mean() ** 2

    def pdf(self, x: ArrayLike) -> Any:
        """The density."""
        return self._mapped(lib.linkq_ph_pdf, x)

    def logpdf(self, x: ArrayLike) -> Any:
        """The logarithm of the density."""
        return self._mapped(lib.linkq_ph_ln_pdf, x)

    def logsf(self, x: ArrayLike) -> Any:
        return self._mapped(lib.linkq_ph_ln_tail, x)

    def isf(self, q: ArrayLike) -> Any:
        return self._mapped(lib.linkq_ph_tail_quantile, q)

    def cdf(self, x: ArrayLike) -> Any:
        """P(X <= x)."""
        return self._mapped(lib.linkq_ph_cdf, x)

    def sf(self, x: ArrayLike) -> Any:
        """The tail P(X > x), accurate however small it is."""
        return self._mapped(lib.linkq_ph_tail, x)

    def ppf(self, p: ArrayLike) -> Any:
        return self._mapped(lib.linkq_ph_quantile, p)

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: RandomState = None) -> Any:
        """Independent draws; one float if no size is given."""
        draws = draw(stream(random_state), 1 if size is None else int(np.prod(size)), lib.linkq_ph_sample, self)
        return float(draws[0]) if size is None else draws.reshape(size)
