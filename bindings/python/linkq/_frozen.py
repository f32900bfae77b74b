"""The methods that make a distribution feel like a frozen one of scipy.stats."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._errors import InvalidArgumentError
from ._native import Floats, Handle, call
from ._times import seconds


def pointwise(x: ArrayLike, evaluate: Callable[[Floats], Floats]) -> Any:
    """An array of the shape of `x`, or a float for a scalar."""
    points = seconds(x)
    values = evaluate(np.ascontiguousarray(points.reshape(-1))).reshape(points.shape)
    return values if points.ndim else float(values)


def each(x: ArrayLike, evaluate: Callable[[float], float]) -> Any:
    return pointwise(x, lambda points: np.array([evaluate(point) for point in points.tolist()], dtype=np.float64))


def logarithm(values: Any) -> Any:
    with np.errstate(divide="ignore"):
        return np.log(values)


class Frozen(Handle, ABC):
    def _mapped(self, function: Any, x: ArrayLike) -> Any:
        def evaluate(points: Floats) -> Floats:
            out = np.empty_like(points)
            call(function, self, points, points.size, out)
            return out

        return pointwise(x, evaluate)

    @abstractmethod
    def ppf(self, p: ArrayLike) -> Any:
        """The quantile."""

    @abstractmethod
    def isf(self, q: ArrayLike) -> Any:
        """The least point whose tail is at most `q`, which may be far smaller than 1 - q could show."""

    @abstractmethod
    def cdf(self, x: ArrayLike, /) -> Any:
        """The probability up to a point."""

    @abstractmethod
    def sf(self, x: ArrayLike, /) -> Any:
        """The probability beyond it."""

    @abstractmethod
    def moment(self, order: int) -> float:
        """The raw moment."""

    @abstractmethod
    def mean(self) -> float:
        """The mean."""

    @abstractmethod
    def var(self) -> float:
        """The variance."""

    def std(self) -> float:
        """The standard deviation."""
        return math.sqrt(self.var())

    def median(self) -> float:
        """The quantile 1/2."""
        return float(self.ppf(0.5))

    def logcdf(self, x: ArrayLike) -> Any:
        """The logarithm of the cdf."""
        return logarithm(self.cdf(x))

    def logsf(self, x: ArrayLike) -> Any:
        """The logarithm of the tail."""
        return logarithm(self.sf(x))

    def stats(self, moments: str = "mv") -> Any:
        """The mean, variance, skewness and excess kurtosis that the letters "mvsk" ask for."""
        mean, variance = self.mean(), self.var()

        def standard(order: int) -> float:
            terms = (
                math.comb(order, k) * (self.moment(k) if k else 1) * (-mean) ** (order - k) for k in range(order + 1)
            )
            return float(sum(terms) / variance ** (order / 2))

        figures: dict[str, Callable[[], float]] = {
            "m": lambda: mean,
            "v": lambda: variance,
            "s": lambda: standard(3),
            "k": lambda: standard(4) - 3,
        }
        values = tuple(figure() for letter, figure in figures.items() if letter in moments)
        return values[0] if len(values) == 1 else values

    def interval(self, confidence: float) -> tuple[float, float]:
        """The range with this probability, and equal tails outside it."""
        if not 0 <= confidence <= 1:
            raise InvalidArgumentError(f"confidence is {confidence}: must be from 0 to 1")
        return float(self.ppf((1 - confidence) / 2)), float(self.ppf((1 + confidence) / 2))


class Continuous(Frozen):
    """The distribution of a time."""

    @abstractmethod
    def pdf(self, x: ArrayLike) -> Any:
        """The density."""

    def logpdf(self, x: ArrayLike) -> Any:
        """The logarithm of the density."""
        return logarithm(self.pdf(x))

    def support(self) -> tuple[float, float]:
        """From 0 to infinity."""
        return 0.0, math.inf

    def _nodes(self, lb: float, ub: float) -> tuple[Floats, Floats]:
        """Points and weights for a mean over a range: Takahasi and Mori's tanh-sinh rule in the tail probability."""
        steps = np.arange(-3.125, 3.2, 0.0625)
        share = 1 / (1 + np.exp(np.pi * np.sinh(steps)))
        low, high = self.sf(ub), self.sf(max(lb, 0))
        weights = (high - low) * 0.0625 * np.pi * np.cosh(steps) * share * (1 - share)
        return np.clip(self.isf(np.clip(low + (high - low) * share, 1e-30, 1)), lb, ub), weights

    def expect(
        self,
        func: Callable[[float], float] | None = None,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
    ) -> float:
        """The mean of a smooth function, over a range if one is given."""
        function, low = func or float, lb or 0
        points, weights = self._nodes(low, math.inf if ub is None else ub)
        atom = self.cdf(0) if low <= 0 else 0
        total = float(np.dot(weights, [function(point) for point in points])) + (atom and atom * function(0.0))
        return float(total / (weights.sum() + atom) if conditional else total)

    def entropy(self) -> float:
        """The differential entropy, in nats, of the part above 0."""
        points, weights = self._nodes(0, math.inf)
        logarithms = self.logpdf(points)
        is_inside = np.isfinite(logarithms)
        return -float(np.dot(weights[is_inside], logarithms[is_inside]))
