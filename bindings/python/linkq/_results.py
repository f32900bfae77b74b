"""The results that calls return. linkq.h describes each field."""

import enum
from dataclasses import dataclass, fields

from ._native import ffi, lib


class Warnings(enum.IntFlag):
    """Reasons to doubt an estimate."""

    FEW_SAMPLES = lib.LINKQ_WARN_FEW_SAMPLES
    MODEL_MISMATCH = lib.LINKQ_WARN_MODEL_MISMATCH
    NOT_STATIONARY = lib.LINKQ_WARN_NOT_STATIONARY
    NO_LOSS = lib.LINKQ_WARN_NO_LOSS
    RANDOM_LOSS = lib.LINKQ_WARN_RANDOM_LOSS
    WRONG_SERVICE_RATE = lib.LINKQ_WARN_WRONG_SERVICE_RATE
    UNIDENTIFIABLE = lib.LINKQ_WARN_UNIDENTIFIABLE
    NEVER_IDLE = lib.LINKQ_WARN_NEVER_IDLE

    def texts(self) -> list[str]:
        """Each warning in plain words."""
        return [ffi.string(lib.linkq_warning_text(bit)).decode() for bit in Warnings if bit in self]

    def __repr__(self) -> str:
        return "|".join(f"Warnings.{bit.name}" for bit in Warnings if bit in self) or "Warnings(0)"


@dataclass(frozen=True)
class Summary:
    """A queue's long-run figures. `loss` and `no_wait` are shares of arrivals; `idle` and `full`, of time."""

    loss: float
    no_wait: float
    idle: float
    full: float
    mean_length: float
    mean_delay: float
    throughput: float

    def _repr_html_(self) -> str:
        rows = "".join(f"<tr><th>{name}</th><td>{value:.6g}</td></tr>" for name, value in vars(self).items())
        return f"<table>{rows}</table>"


SUMMARY_FIELDS = tuple(field.name for field in fields(Summary))


@dataclass(frozen=True)
class Interval:
    """An estimate with its 95% interval; `high` may be infinite."""

    value: float
    low: float
    high: float

    def __contains__(self, value: float) -> bool:
        return self.low <= value <= self.high


@dataclass(frozen=True)
class Estimate:
    """What probes say about a bottleneck, in packets and packets per unit of time. Read `warnings` first."""

    capacity: Interval
    cross_rate: Interval
    service_rate: Interval
    available_rate: Interval
    warnings: Warnings


@dataclass(frozen=True)
class Metrics:
    """What a stream of probes measures. Leave out those that are not known."""

    loss: float = float("nan")
    utilisation: float = float("nan")
    mean_delay: float = float("nan")
    loss_after_loss: float = float("nan")
    success_after_success: float = float("nan")


@dataclass(frozen=True)
class Hurst:
    """An estimate of the Hurst parameter, and the finest scale that it used."""

    hurst: Interval
    finest_scale: float
    warnings: Warnings


@dataclass(frozen=True)
class ReplayDistance:
    """How far a model is from the replay of a trace."""

    worst_loss_factor: float
    median_loss_factor: float
    worst_delay_error: float
    least_loss: float
    warnings: Warnings


@dataclass(frozen=True)
class LawDistance:
    """The greatest error of a fitted distribution's cdf, and the greatest relative error of its tail."""

    cdf: float
    tail: float


@dataclass(frozen=True)
class MeParameters:
    """p(0) = 1/z, and p(n) = g * x**n / z."""

    z: float
    g: float
    x: float


@dataclass(frozen=True)
class MreParameters:
    """p(n) = prior(n) / z, times y at the capacity."""

    z: float
    y: float
    loss: float


@dataclass(frozen=True)
class TsallisParameters:
    """p(n) is proportional to (1 + beta * (1 - q) * n) ** (1 / (q - 1))."""

    q: float
    beta: float
    utilisation: float
    tail_exponent: float


@dataclass(frozen=True)
class BetaFit:
    """load = a + c * beta**-eta + d * exp(-mu * beta)."""

    a: float
    c: float
    eta: float
    d: float
    mu: float
    rms_residual: float
