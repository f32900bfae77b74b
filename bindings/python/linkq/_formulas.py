"""Queues and relations that have closed forms."""

from typing import Literal, get_args

from numpy.typing import ArrayLike

from ._dist import Dist, direct
from ._native import Floats, broadcast, call, constant, empty, ffi, floats, from_struct, get, lib, number
from ._results import BetaFit, Summary

BetaModel = Literal["exponential", "power_and_exponential"]


def ge_solve(
    arrival_rate: float, arrival_scv: float, service_rate: float, service_scv: float, capacity: int
) -> Summary:
    """The exact GE/GE/1/N queue; M/M/1/N if both SCVs are 1."""
    return from_struct(
        Summary,
        get("linkq_summary", lib.linkq_ge_solve, arrival_rate, arrival_scv, service_rate, service_scv, capacity),
    )


def ge_lengths(arrival_rate: float, arrival_scv: float, service_rate: float, service_scv: float, capacity: int) -> Dist:
    """That queue's distribution of the length."""
    return direct(lib.linkq_ge_lengths, ge_lengths, arrival_rate, arrival_scv, service_rate, service_scv, capacity)


def md1_solve(arrival_rate: float, service_rate: float, capacity: int) -> Summary:
    """The exact M/D/1/N queue. The capacity may be infinite."""
    return from_struct(Summary, get("linkq_summary", lib.linkq_md1_solve, arrival_rate, service_rate, capacity))


def md1_lengths(arrival_rate: float, service_rate: float, capacity: int) -> Dist:
    """That queue's distribution of the length."""
    return direct(lib.linkq_md1_lengths, md1_lengths, arrival_rate, service_rate, capacity)


@broadcast
def norros_mean(hurst: float, load: float) -> float:
    """Norros's mean length under self-similar traffic."""
    return number(lib.linkq_norros_mean, hurst, load)


@broadcast
def norros_load(hurst: float, mean_length: float) -> float:
    """The load at which `norros_mean` is `mean_length`."""
    return number(lib.linkq_norros_load, hurst, mean_length)


def tsallis_fit_beta(q: float, loads: ArrayLike, model: BetaModel = "power_and_exponential") -> tuple[BetaFit, Floats]:
    """A fit of load against the Tsallis distribution's beta, and its residuals."""
    values, fit = floats("loads", loads), ffi.new("linkq_beta_fit *")
    residuals, choice = empty(len(values)), constant("model", model, get_args(BetaModel), "BETA_")
    call(lib.linkq_tsallis_fit_beta, q, values, len(values), choice, fit, residuals)
    return from_struct(BetaFit, fit), residuals
