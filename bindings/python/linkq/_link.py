"""A link as it is configured, and the questions about it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from ._answer import Answer
from ._errors import InvalidArgumentError
from ._native import (
    Amount,
    Progress,
    amount,
    call,
    constant,
    ffi,
    floats,
    lib,
    listener,
    make,
    number,
    remade_by,
    whole,
)
from ._rates import Rates
from ._tables import Table, quantile_name
from ._threads import lender
from ._times import DURATIONS
from ._trace import Trace
from ._traffic import Flows, LinkHandle, Traffic

Unit = Literal["bytes", "seconds", "packets"]
Bucket = Literal["shaper", "policer"]
Framing = Literal["none", "ethernet", "pppoe", "docsis", "atm"]
Limit = Any
"""Words such as "64kb", "20ms" or "100p"; a pair such as (3500, "bytes"); a duration; or None for no limit."""


def _limit(limit: Limit) -> tuple[int, Any]:
    if isinstance(limit, str):
        unit = ffi.new("linkq_unit *")
        value = number(lib.linkq_parse_limit, limit, unit)
        return unit[0], value
    if isinstance(limit, tuple):
        return constant("unit", limit[1], get_args(Unit)), limit[0]
    if isinstance(limit, DURATIONS):
        return lib.LINKQ_SECONDS, limit
    if limit is None or limit == math.inf:
        return lib.LINKQ_BYTES, math.inf
    raise InvalidArgumentError(f'limit is {limit!r}: it needs a unit, as in "3500b", "20ms" or (100, "packets")')


def _traffic(traffic: Traffic | Trace | Flows) -> Traffic:
    if isinstance(traffic, Flows):
        return Traffic.from_flows(traffic)
    return Traffic.from_trace(traffic) if isinstance(traffic, Trace) else traffic


class Link(LinkHandle):
    """A link's rate, framing and token bucket. Ctrl-C stops any question."""

    def __init__(self, bits_per_second: Amount) -> None:
        self._pointer = make(Link, lib.linkq_link_new, amount("rate", bits_per_second))._pointer
        remade_by(self, Link, self.bits_per_second)

    def __repr__(self) -> str:
        return f"<Link: {self.bits_per_second:.6g} bit/s>"

    @staticmethod
    def of_model(model: Traffic) -> Link:
        """The link that a model was fitted on."""
        return remade_by(make(Link, lib.linkq_traffic_fitted_link, model), Link.of_model, model)

    @property
    def bits_per_second(self) -> float:
        """The rate."""
        return number(lib.linkq_link_rate, self)

    def with_rate(self, bits_per_second: Amount) -> Link:
        """The same link at another rate."""
        rate = amount("rate", bits_per_second)
        return remade_by(make(Link, lib.linkq_link_with_rate, self, rate), Link.with_rate, self, rate)

    def with_rates(self, rates: Rates) -> Link:
        """The same link with a rate that varies. Its own rate is then their mean."""
        return remade_by(make(Link, lib.linkq_link_with_rates, self, rates), Link.with_rates, self, rates)

    def with_framing(self, overhead: float | str, least_frame_bytes: float = 0, atm: bool = False) -> Link:
        """The same link, adding so many bytes to each packet, or with a framing such as "docsis" or "pppoe-ptm"."""
        if isinstance(overhead, str) and overhead not in get_args(Framing):
            link = make(Link, lib.linkq_link_with_named_framing, self, overhead)
        elif isinstance(overhead, str):
            link = make(
                Link, lib.linkq_link_with_preset, self, constant("overhead", overhead, get_args(Framing), "FRAMING_")
            )
        else:
            link = make(Link, lib.linkq_link_with_framing, self, overhead, least_frame_bytes, atm)
        return remade_by(link, Link.with_framing, self, overhead, least_frame_bytes, atm)

    def with_bucket(self, bucket: Bucket, burst_bytes: Amount) -> Link:
        """The same link as a token bucket."""
        choice = constant("bucket", bucket, get_args(Bucket))
        link = make(Link, lib.linkq_link_with_bucket, self, choice, amount("bytes", burst_bytes))
        return remade_by(link, Link.with_bucket, self, bucket, burst_bytes)

    def with_queue(self, name: str, settings: dict[str, Any] | None = None, **more: Any) -> Link:
        """The same link with a queue discipline, as in `with_queue("fq_codel", target=0.01, ecn=False)`.

        Settings are in seconds, bytes and packets. For "drr", `weight` is a list with one for each band.
        """
        link, settings = make(Link, lib.linkq_link_with_queue, self, name), (settings or {}) | more
        for key, values in settings.items():
            for value in values if isinstance(values, list | tuple) else [values]:
                link = make(Link, lib.linkq_link_with_queue_setting, link, key, value)
        return remade_by(link, Link.with_queue, self, name, settings)

    def with_path_loss(self, share: float) -> Link:
        """The same link on a path that also loses this share of the packets at random."""
        return remade_by(make(Link, lib.linkq_link_with_path_loss, self, share), Link.with_path_loss, self, share)

    @contextmanager
    def _watched(self, progress: Progress | None = None) -> Iterator[Link]:
        with listener(progress).watched() as callback:
            lent = make(Link, lib.linkq_link_with_threads, self, *lender())
            yield make(Link, lib.linkq_link_with_progress, lent, callback, None)

    def _ask(self, function: Any, traffic: Traffic | Trace | Flows, *arguments: Any) -> Answer:
        with self._watched() as link:
            return make(Answer, function, link, _traffic(traffic), *arguments)

    def load(self, traffic: Traffic | Trace | Flows) -> float:
        """The traffic that is offered on the wire, over the link's rate."""
        return number(lib.linkq_link_load, self, _traffic(traffic))

    def outcome(self, traffic: Traffic | Trace | Flows, limit: Limit = None) -> Answer:
        """What happens at a limit."""
        return remade_by(self._ask(lib.linkq_link_outcome, traffic, *_limit(limit)), Link.outcome, self, traffic, limit)

    def limit_for_loss(self, traffic: Traffic | Trace | Flows, loss: float, unit: Unit = "bytes") -> Answer:
        """The least limit that loses at most this share of the packets."""
        answer = self._ask(lib.linkq_link_limit_for_loss, traffic, constant("unit", unit, get_args(Unit)), loss)
        return remade_by(answer, Link.limit_for_loss, self, traffic, loss, unit)

    def burst_for_loss(
        self, traffic: Traffic | Trace | Flows, loss: float, bucket: Bucket = "policer", limit: Limit = None
    ) -> Answer:
        """The least burst of a token bucket that meets the loss. A shaper needs a limit."""
        choice = constant("bucket", bucket, get_args(Bucket))
        answer = self._ask(lib.linkq_link_burst_for_loss, traffic, choice, *_limit(limit), loss)
        return remade_by(answer, Link.burst_for_loss, self, traffic, loss, bucket, limit)

    def rate_for_loss(self, traffic: Traffic | Trace | Flows, loss: float, limit: Limit) -> Answer:
        """The least rate at which a limit meets the loss. With a limit in time, it bounds the delay too."""
        answer = self._ask(lib.linkq_link_rate_for_loss, traffic, *_limit(limit), loss)
        return remade_by(answer, Link.rate_for_loss, self, traffic, loss, limit)

    def sweep(
        self, traffic: Traffic | Trace | Flows, limits: ArrayLike, unit: Unit = "bytes", quantiles: Sequence[float] = ()
    ) -> Table:
        """The loss, the mean delay and any quantiles of the delay at many limits, as columns."""
        values = floats("limits", limits)
        losses, delays = np.empty((2, len(values)))
        with self._watched() as link:
            call(
                lib.linkq_link_sweep,
                link,
                _traffic(traffic),
                constant("unit", unit, get_args(Unit)),
                values,
                len(values),
                losses,
                delays,
            )
        answers = [self.outcome(traffic, (limit, unit)) for limit in values] if len(quantiles) else []
        by_quantile = {quantile_name(p): np.array([answer.delay_quantile(p) for answer in answers]) for p in quantiles}
        return Table({f"limit_{unit}": values, "loss": losses, "mean_delay": delays} | by_quantile)

    def admit(self, flows: Flows, loss: float, limit: Limit, others: Traffic | Flows | None = None) -> int:
        """The most flows of this kind that fit beside the others, so that no class loses more than `loss`."""
        with self._watched() as link:
            return whole(lib.linkq_link_admit, link, others and _traffic(others), flows, *_limit(limit), loss)

    def fit(self, trace: Trace, progress: Progress | None = None) -> Traffic:
        """A model of a trace on this link, which can be saved and solved at other rates."""
        with self._watched(progress) as link:
            return make(Traffic, lib.linkq_traffic_fit, trace, link)

    def rules_of_thumb(self, round_trip_seconds: Amount, flows: float = 1) -> tuple[float, float]:
        """For TCP, in bytes: the bandwidth-delay product, and the square-root rule."""
        product = ffi.new("double *")
        by_root = number(lib.linkq_link_rules_of_thumb, self, amount("time", round_trip_seconds), flows, product)
        return product[0], by_root
