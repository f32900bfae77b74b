"""A bottleneck's buffer and cross traffic, from probes."""

from __future__ import annotations

import threading
from dataclasses import asdict
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from ._answer import Answer
from ._errors import LimitExceededError
from ._link import Link
from ._native import Amount, amount, call, constant, ffi, floats, from_struct, get, lib, make, new
from ._path import Path, path_of
from ._results import Estimate, Interval, Metrics

Direction = Literal["upload", "download"]

SCHEMES = tuple(
    name.removeprefix("LINKQ_SCHEME_").lower()
    for name in sorted(
        (name for name in dir(lib) if name.startswith("LINKQ_SCHEME_")), key=lambda name: getattr(lib, name)
    )
)
"""The names of the schemes, by number: "auto", the paper's I to XI, and the nine that estimate the service rate."""


_MOST_REMEMBERED = 1_000_000
"""A pickle holds the probes themselves, so up to this many are kept beside the accumulator."""


_NUMERALS = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI")


def _scheme(scheme: str | int) -> int:
    """A scheme is given by its name, by its number, or by its numeral in the paper."""
    if isinstance(scheme, str) and scheme.upper() in _NUMERALS:
        return _NUMERALS.index(scheme.upper()) + 1
    return constant("scheme", scheme, SCHEMES, "SCHEME_") if isinstance(scheme, str) else scheme


class Probes:
    """An accumulator of probe results, in fixed memory. The defaults are the paper's setting.

    With a `base_delay` of None, it is estimated from the least delay.
    """

    def __init__(
        self,
        *,
        base_delay: float | None = 0,
        probe_service_time: float | None = None,
        size_scv: float = 1,
        jitter: float = 0,
        window: int | None = None,
        horizon: float | None = None,
    ) -> None:
        options = new("linkq_probe_options", lib.linkq_probe_options_new)
        call(lib.linkq_probe_options_estimate_base_delay, options)
        for setter, value in [
            (lib.linkq_probe_options_set_base_delay, base_delay),
            (lib.linkq_probe_options_set_probe_service_time, probe_service_time),
            (lib.linkq_probe_options_set_size_scv, size_scv),
            (lib.linkq_probe_options_set_jitter, jitter),
            (lib.linkq_probe_options_set_window, window),
            (lib.linkq_probe_options_set_horizon, horizon),
        ]:
            if value is not None:
                call(setter, options, value)
        is_paper = (base_delay, probe_service_time, size_scv, jitter, window, horizon) == (0, None, 1, 0, None, None)
        self._pointer = new(
            "linkq_probes", *((lib.linkq_probes_new,) if is_paper else (lib.linkq_probes_from_options, options))
        )
        self._lock = threading.Lock()
        self._options = {
            "base_delay": base_delay,
            "probe_service_time": probe_service_time,
            "size_scv": size_scv,
            "jitter": jitter,
            "window": window,
            "horizon": horizon,
        }
        self._forget()

    def _forget(self) -> None:
        # The times, the delays, and the flags or NaN, of each probe in turn.
        self._history: bytearray | None = bytearray()

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            if self._history is None:
                raise LimitExceededError(f"over {_MOST_REMEMBERED} probes were added, which is the limit for a pickle")
            return {"options": self._options, "probes": np.frombuffer(self._history).reshape(-1, 3).copy()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Probes.__init__(self, **state["options"])
        has_flag = ~np.isnan(state["probes"][:, 2])
        for run in np.split(state["probes"], np.flatnonzero(np.diff(has_flag)) + 1):
            self.add(run[:, 0], run[:, 1], None if np.isnan(run[:, 2]).all() else run[:, 2])

    @staticmethod
    def for_path(probe_service_time: float = 0, horizon: float = 3600) -> Probes:
        """For a real path, whose base delay and jitter are measured. Times are then in seconds.

        A queue that has not been seen for `horizon` seconds is forgotten.
        """
        probes = Probes(base_delay=None, size_scv=0, probe_service_time=probe_service_time, horizon=horizon)
        options = new("linkq_probe_options", lib.linkq_probe_options_for_path)
        call(lib.linkq_probe_options_set_probe_service_time, options, probe_service_time)
        call(lib.linkq_probe_options_set_horizon, options, horizon)
        probes._pointer = new("linkq_probes", lib.linkq_probes_from_options, options)
        return probes

    def path(self, bits_per_second: Amount = 0, packet_bytes: float = 1514) -> Path:
        """What kind of queue the path has, and its buffer. With no rate, that is only a time."""
        with self._lock:
            return path_of(
                new("linkq_path", lib.linkq_probes_path, self._pointer, amount("rate", bits_per_second), packet_bytes)
            )

    def cure(self, bits_per_second: Amount, framing: str = "none", direction: Direction = "upload") -> Answer:
        """The tc commands for a path with this bottleneck in this direction.

        `framing` is the line's, such as "docsis". The answer's classes are a bulk transfer, and then the probes.
        """
        rate = amount("rate", bits_per_second)
        with self._lock:
            path = new("linkq_path", lib.linkq_probes_path, self._pointer, rate, 1514)
        choice = constant("direction", direction, get_args(Direction), "LINE_")
        return make(Answer, lib.linkq_path_cure_for, path, Link(rate).with_framing(framing), choice)

    def __repr__(self) -> str:
        return "<Probes: {} probes, {} lost>".format(*self.counts())

    def add(self, sent: ArrayLike, delay: ArrayLike, found_busy: ArrayLike | None = None) -> None:
        """Adds one probe or many, in the order in which they were sent. A delay of NaN is a loss."""
        n = len(times := floats("sent", sent))
        flags = None if found_busy is None else (floats("found_busy", found_busy, n) != 0).astype(np.uint8)
        delays = floats("delay", delay, n)
        with self._lock:
            call(lib.linkq_probes_add, self._pointer, times, delays, flags, n)
            if self._history is None or len(self._history) // 24 + n > _MOST_REMEMBERED:
                self._history = None
            else:
                self._history += np.column_stack(
                    [times, delays, np.full(n, np.nan) if flags is None else flags]
                ).tobytes()

    def reset(self) -> None:
        """Forgets every probe."""
        with self._lock:
            call(lib.linkq_probes_reset, self._pointer)
            self._forget()

    def counts(self) -> tuple[int, int]:
        """The number of probes that an estimate would rest on, and how many were lost."""
        count = ffi.new("uint64_t *")
        with self._lock:
            lost = get("uint64_t", lib.linkq_probes_count, self._pointer, count)
        return count[0], lost

    def metrics(self, service_rate: float) -> Metrics:
        """The metrics of the probes so far."""
        with self._lock:
            return from_struct(Metrics, get("linkq_metrics", lib.linkq_probes_metrics, self._pointer, service_rate))

    def estimate(self, service_rate: float = 0, scheme: str | int = "auto") -> Estimate:
        """The bottleneck's capacity and cross traffic. A scheme of three metrics needs no service rate."""
        with self._lock:
            return from_struct(
                Estimate, get("linkq_estimate", lib.linkq_probes_estimate, self._pointer, _scheme(scheme), service_rate)
            )


def metrics_from_model(cross_rate: float, probe_rate: float, service_rate: float, capacity: int) -> Metrics:
    """The metrics of the M+M/M/1/K queue."""
    return from_struct(
        Metrics, get("linkq_metrics", lib.linkq_metrics_from_model, cross_rate, probe_rate, service_rate, capacity)
    )


def metrics_estimate(
    metrics: Metrics,
    probe_rate: float,
    service_rate: float = 0,
    scheme: str | int = "auto",
    half_widths: Metrics | None = None,
) -> Estimate:
    """The estimate from metrics alone. `half_widths` are those of their 95% intervals."""
    given, doubts = (None if m is None else ffi.new("linkq_metrics *", asdict(m)) for m in (metrics, half_widths))
    return from_struct(
        Estimate,
        get("linkq_estimate", lib.linkq_metrics_estimate, given, doubts, _scheme(scheme), probe_rate, service_rate),
    )


def service_rate_from_pairs(gaps: ArrayLike) -> Interval:
    """The bottleneck's rate from the gaps with which back-to-back pairs arrived."""
    values = floats("gaps", gaps)
    return from_struct(Interval, get("linkq_interval", lib.linkq_service_rate_from_pairs, values, len(values)))
