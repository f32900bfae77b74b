"""Distributions of a queue's length, and the entropy models that make them."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._errors import InvalidArgumentError, LimitExceededError
from ._frozen import Frozen, each, logarithm, pointwise
from ._native import (
    UNBOUNDED,
    Floats,
    broadcast,
    call,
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
    whole,
)
from ._random import RandomState, tails
from ._results import MeParameters, MreParameters, TsallisParameters, Warnings

_MOST_TABULATED = 2_000_000
"""Lengths up to this are looked up in one table, when many are asked for."""


def direct(function: Any, remake: Callable[..., Dist], *arguments: Any) -> Dist:
    """A distribution whose Python and C calls take the same arguments."""
    return remade_by(make(Dist, function, *arguments), remake, *arguments)


class Dist(Frozen):
    """A distribution of the number of packets in a queue; here, from the probabilities of 0, 1, ..."""

    _type = "linkq_dist"

    def __init__(self, probabilities: ArrayLike) -> None:
        values = floats("probabilities", probabilities).copy()
        self._pointer = new(self._type, lib.linkq_dist_new, values, len(values))
        remade_by(self, Dist, values)

    def __repr__(self) -> str:
        return (
            f"<Dist: {'unbounded' if self.capacity == UNBOUNDED else f'0 to {self.capacity}'}, mean {self.mean():.6g}>"
        )

    @staticmethod
    def from_histogram(weights: ArrayLike) -> Dist:
        """In proportion to the counts or times seen at the lengths 0, 1, ..."""
        values = floats("weights", weights).copy()
        return remade_by(make(Dist, lib.linkq_dist_from_histogram, values, len(values)), Dist.from_histogram, values)

    @property
    def capacity(self) -> int:
        """The greatest length that the model allows, or UNBOUNDED."""
        return whole(lib.linkq_dist_capacity, self)

    def support(self) -> tuple[float, float]:
        """The least and the greatest length."""
        return 0, math.inf if self.capacity == UNBOUNDED else self.capacity

    def probabilities(self, first: int, count: int) -> Floats:
        """The probabilities of consecutive lengths."""
        out = empty(count)
        call(lib.linkq_dist_pmf, self, first, count, out)
        return out

    @staticmethod
    def _each(n: ArrayLike, if_negative: float, at: Callable[[int], float]) -> Any:
        def one(x: float) -> float:
            if math.isnan(x):
                raise InvalidArgumentError("n is NaN: must be a number")
            return if_negative if x < 0 else at(int(min(x, UNBOUNDED)))

        return pointwise(n, lambda points: np.array([one(x) for x in points.tolist()], dtype=np.float64))

    def pmf(self, n: ArrayLike) -> Any:
        """P(length = n)."""
        points = np.asarray(n, dtype=np.float64)
        points = np.where(points > np.floor(points), -1, points)
        is_near = (points >= 0) & (points < min(_MOST_TABULATED, 100 * points.size))
        if not points.ndim or not is_near.any():
            return self._each(points, 0, lambda k: self.probabilities(k, 1)[0])
        out, near = np.zeros(points.shape), points[is_near].astype(np.intp)
        out[is_near] = self.probabilities(0, int(near.max()) + 1)[near]
        is_far = ~is_near & ~(points < 0)
        out[is_far] = self._each(points[is_far], 0, lambda k: self.probabilities(k, 1)[0])
        return out

    def logpmf(self, n: ArrayLike) -> Any:
        """The logarithm of that."""
        return logarithm(self.pmf(n))

    def isf(self, q: ArrayLike) -> Any:
        return each(q, lambda share: self.capacity_for_overflow(share) if share else self.support()[1])

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: RandomState = None) -> Any:
        """Independent draws; one int if no size is given."""
        shares = np.atleast_1d(tails(size, random_state))
        count = int(min(self.isf(1 / (shares.size + 1)), _MOST_TABULATED)) + 1
        draws = np.searchsorted(np.cumsum(self.probabilities(0, count)), 1 - shares)
        draws[draws == count] = np.minimum(self.isf(shares[draws == count]), 2**62)
        return int(draws[0]) if size is None else draws

    def expect(
        self,
        func: Callable[[Any], Any] | None = None,
        lb: int | None = None,
        ub: int | None = None,
        conditional: bool = False,
    ) -> float:
        """The mean of a function of an array of lengths, over a range or as far as the tail is above 1e-16."""
        if func is None and lb is None and ub is None:
            return self.mean()
        first, last = max(lb or 0, 0), int(min(self.isf(1e-16), math.inf if ub is None else ub))
        if last - first > 10 * _MOST_TABULATED:
            raise LimitExceededError(f"the tail is too long to sum: give ub, at most {10 * _MOST_TABULATED} above lb")
        lengths = np.arange(first, last + 1)
        shares = self.probabilities(first, len(lengths))
        total = float((shares * (lengths if func is None else func(lengths))).sum())
        return total / float(shares.sum()) if conditional else total

    def cdf(self, n: ArrayLike) -> Any:
        """P(length <= n)."""
        return self._each(n, 0, lambda k: number(lib.linkq_dist_cdf, self, k))

    def sf(self, n: ArrayLike) -> Any:
        """The tail P(length > n), accurate however small it is."""
        return self._each(n, 1, lambda k: number(lib.linkq_dist_tail, self, k))

    def ppf(self, p: ArrayLike) -> Any:
        def one(share: float) -> float:
            length = whole(lib.linkq_dist_quantile, self, share)
            return math.inf if length == UNBOUNDED else length

        return pointwise(p, lambda points: np.array([one(share) for share in points], dtype=np.float64))

    @broadcast
    def capacity_for_overflow(self, overflow: float) -> int:
        """The least length whose tail is at most `overflow`, which may be as small as 1e-290."""
        return whole(lib.linkq_dist_capacity_for_overflow, self, overflow)

    def moment(self, order: int) -> float:
        """The raw moment; infinite where it diverges."""
        return number(lib.linkq_dist_moment, self, order)

    def mean(self) -> float:
        return self.moment(1)

    def var(self) -> float:
        return number(lib.linkq_dist_variance, self)

    def entropy(self) -> float:
        """The Shannon entropy, in nats."""
        return number(lib.linkq_dist_entropy, self)

    def relative_entropy(self, prior: Dist) -> float:
        """The sum of p * ln(p / prior)."""
        return number(lib.linkq_dist_relative_entropy, self, prior)

    def proportionality_gap(self, other: Dist, capacity: int) -> float:
        """How far the two are from proportional below `capacity`, from 0 to 1."""
        return number(lib.linkq_dist_proportionality_gap, self, other, capacity)

    @staticmethod
    def me(idle: float, mean_length: float) -> Dist:
        """The distribution of greatest entropy for an unbounded queue."""
        return direct(lib.linkq_me_new, Dist.me, idle, mean_length)

    @staticmethod
    def me_from_scvs(load: float, arrival_scv: float, service_scv: float) -> Dist:
        """The same, with the mean length of the GE/GE/1 queue."""
        return direct(lib.linkq_me_from_scvs, Dist.me_from_scvs, load, arrival_scv, service_scv)

    def me_from_lengths(self) -> tuple[Dist, Warnings]:
        """That distribution for these measured lengths, with a warning if they are far from its shape."""
        warnings = ffi.new("linkq_warnings *")
        law = make(Dist, lib.linkq_me_from_lengths, self, after=(warnings,))
        return remade_by(law, Dist.me, law.cdf(0), law.mean()), Warnings(warnings[0])

    def me_parameters(self) -> MeParameters:
        """The parameters of a distribution from `me` or `me_from_scvs`."""
        return from_struct(MeParameters, get("linkq_me", lib.linkq_me_parameters, self))

    def mre(self, capacity: int, full: float) -> Dist:
        """The distribution nearest to this prior that ends at `capacity` and is full for this share of time."""
        return direct(lib.linkq_mre_new, Dist.mre, self, capacity, full)

    def mre_from_load(self, capacity: int, load: float, arrival_scv: float = 1, service_scv: float = 1) -> Dist:
        """The same, with the full share set by flow balance."""
        return direct(lib.linkq_mre_from_load, Dist.mre_from_load, self, capacity, load, arrival_scv, service_scv)

    def mre_parameters(self) -> MreParameters:
        """The parameters and the loss of a distribution from `mre` or `mre_from_load`."""
        return from_struct(MreParameters, get("linkq_mre", lib.linkq_mre_parameters, self))

    @broadcast
    def mre_loss(self, capacity: int, arrival_scv: float = 1, service_scv: float = 1) -> float:
        """The loss at a capacity, from this distribution of the same traffic in an unbounded buffer."""
        return number(lib.linkq_mre_loss, self, capacity, arrival_scv, service_scv)

    @broadcast
    def mre_capacity_for_loss(self, loss: float, arrival_scv: float = 1, service_scv: float = 1) -> int:
        """The smallest capacity at which `mre_loss` is at most `loss`."""
        return whole(lib.linkq_mre_capacity_for_loss, self, loss, arrival_scv, service_scv)

    @staticmethod
    def mre_from_constraints(
        functions: ArrayLike, expectations: ArrayLike, prior: Dist | None = None
    ) -> tuple[Dist, Floats]:
        """The distribution nearest to the prior with these expectations of `functions`, and its multipliers."""
        count, lengths = len(targets := floats("expectations", expectations)), np.atleast_2d(functions).shape[1]
        rows, multipliers = floats("functions", np.atleast_2d(functions), count, lengths), np.empty(count + 1)
        dist = make(
            Dist, lib.linkq_mre_from_constraints, prior, lengths - 1, rows, targets, count, after=(multipliers,)
        )
        return remade_by(dist, Dist, dist.probabilities(0, lengths)), multipliers

    @staticmethod
    def tsallis(q: float, mean_length: float) -> Dist:
        """The distribution of greatest Tsallis entropy, whose tail is a power law."""
        return direct(lib.linkq_tsallis_new, Dist.tsallis, q, mean_length)

    @staticmethod
    def tsallis_from_beta(q: float, beta: float) -> Dist:
        """The same from its multiplier."""
        return direct(lib.linkq_tsallis_from_beta, Dist.tsallis_from_beta, q, beta)

    @staticmethod
    def tsallis_from_hurst(hurst: float, load: float) -> Dist:
        """The same with q = 1.5 - hurst and Norros's mean, which are both postulates."""
        return direct(lib.linkq_tsallis_from_hurst, Dist.tsallis_from_hurst, hurst, load)

    def tsallis_parameters(self) -> TsallisParameters:
        """The parameters of a Tsallis distribution."""
        return from_struct(TsallisParameters, get("linkq_tsallis", lib.linkq_tsallis_parameters, self))

    @broadcast
    def tsallis_asymptote(self, n: int) -> float:
        """The power law that a Tsallis distribution's tail approaches."""
        return number(lib.linkq_tsallis_asymptote, self, n)
