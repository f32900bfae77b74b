"""What arrives at a link."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from ._errors import InvalidArgumentError
from ._map import Map
from ._native import Amount, Handle, amount, constant, floats, from_struct, get, lib, make, new, number, remade_by, text
from ._ph import Family, Ph
from ._queue import Queue
from ._random import RandomState, stream, using
from ._results import ReplayDistance
from ._trace import Trace

Algorithm = Literal["reno", "cubic", "bbr", "dctcp"]
Comparison = Literal["unseen", "seen_in_packets", "seen_in_bytes"]


class Flows(Handle):
    """A class of like flows; here, from words such as "flows=150,rate=80kbit,bytes=200" or "call,flows=20"."""

    _type = "linkq_flows"

    def __init__(self, words: str) -> None:
        self._pointer = new(self._type, lib.linkq_flows_parse, words)
        remade_by(self, Flows, words)

    def __repr__(self) -> str:
        function, arguments = self._recipe
        return f"{function.__qualname__}({', '.join(map(repr, arguments))})"

    @staticmethod
    def periodic(flows: int, bits_per_second: Amount, packet_bytes: float) -> Flows:
        """Flows that each send periodically at this rate, with a random phase."""
        made = make(Flows, lib.linkq_flows_periodic, flows, amount("rate", bits_per_second), packet_bytes)
        return remade_by(made, Flows.periodic, flows, bits_per_second, packet_bytes)

    @staticmethod
    def poisson(bits_per_second: Amount, packet_bytes: float) -> Flows:
        """Background traffic."""
        made = make(Flows, lib.linkq_flows_poisson, amount("rate", bits_per_second), packet_bytes)
        return remade_by(made, Flows.poisson, bits_per_second, packet_bytes)

    @staticmethod
    def frames(flows: int, frame_bytes: float, frames_per_second: float, packet_bytes: float) -> Flows:
        """Video: each frame is cut into packets, which all arrive at once."""
        arguments = (flows, frame_bytes, frames_per_second, packet_bytes)
        return remade_by(make(Flows, lib.linkq_flows_frames, *arguments), Flows.frames, *arguments)

    @staticmethod
    def tcp(algorithm: Algorithm, flows: int, rtt: Amount) -> Flows:
        """Long TCP flows that always have data to send. `rtt` is the round-trip time of the empty path."""
        choice = constant("algorithm", algorithm, get_args(Algorithm))
        made = make(Flows, lib.linkq_flows_tcp, choice, flows, amount("time", rtt))
        return remade_by(made, Flows.tcp, algorithm, flows, rtt)

    @staticmethod
    def transfers(algorithm: Algorithm, per_second: float, bytes: Amount, rtt: Amount) -> Flows:
        """TCP transfers that start at random, each on a new connection."""
        choice = constant("algorithm", algorithm, get_args(Algorithm))
        made = make(Flows, lib.linkq_flows_transfers, choice, per_second, amount("bytes", bytes), amount("time", rtt))
        return remade_by(made, Flows.transfers, algorithm, per_second, bytes, rtt)

    @staticmethod
    def transfers_together(algorithm: Algorithm, flows: int, bytes: Amount, rtt: Amount) -> Flows:
        """TCP transfers of so many bytes each, which all start together on new connections, as in an incast."""
        choice, sizes = constant("algorithm", algorithm, get_args(Algorithm)), amount("bytes", bytes)
        made = make(Flows, lib.linkq_flows_transfers_together, choice, flows, sizes, amount("time", rtt))
        return remade_by(made, Flows.transfers_together, algorithm, flows, bytes, rtt)

    def with_transfer_sizes(self, family: Family, shape: float) -> Flows:
        """The same transfers, with sizes that vary about their mean. "weibull" with shape 1 is the exponential."""
        choice = constant("family", family, get_args(Family))
        made = make(Flows, lib.linkq_flows_with_transfer_sizes, self, choice, shape)
        return remade_by(made, Flows.with_transfer_sizes, self, family, shape)

    def with_setting(self, name: str, value: float) -> Flows:
        """The same flows with one more of the manual's settings, such as "ecn", or a goal such as "p99-delay"."""
        made = make(Flows, lib.linkq_flows_with_setting, self, name.replace("_", "-"), value)
        return remade_by(made, Flows.with_setting, self, name, value)

    def with_name(self, name: str) -> Flows:
        """The same flows with a name of up to 31 bytes, by which answers call them."""
        return remade_by(make(Flows, lib.linkq_flows_with_name, self, name), Flows.with_name, self, name)

    def on_off(self, on_seconds: Amount, off_seconds: Amount) -> Flows:
        """The same flows, each on and off for exponential times with these means."""
        times = (amount("time", on_seconds), amount("time", off_seconds))
        return remade_by(make(Flows, lib.linkq_flows_on_off, self, *times), Flows.on_off, self, *times)


class LinkHandle(Handle):
    """The base class of `Link`. Traffic needs only a link's handle, while the methods of `Link` need traffic."""

    _type = "linkq_link"


def _process(arrivals: Ph | Map) -> Map:
    return arrivals if isinstance(arrivals, Map) else Map.from_ph(arrivals)


class Traffic(Handle):
    """Arrivals, in seconds, with exact sizes in proportion to their weights or with a distribution of sizes."""

    _type = "linkq_traffic"

    def __init__(self, arrivals: Ph | Map, bytes: ArrayLike | Ph, weights: ArrayLike | None = None) -> None:
        if isinstance(bytes, Ph):
            self._pointer = new(self._type, lib.linkq_traffic_from_size_law, _process(arrivals), bytes)
            remade_by(self, Traffic, arrivals, bytes)
            return
        n = len(sizes := floats("bytes", bytes).copy())
        shares = np.ones(n) if weights is None else floats("weights", weights, n).copy()
        self._pointer = new(self._type, lib.linkq_traffic_from_mix, _process(arrivals), sizes, shares, n)
        remade_by(self, Traffic, arrivals, sizes, shares)

    def __repr__(self) -> str:
        recipe = getattr(self, "_recipe", None)
        return f"<Traffic: {', '.join(map(repr, recipe[1])) if recipe else 'a fitted model'}>"

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        return getattr(self, "_recipe", None) or (Traffic.load, (self.save(),))

    @staticmethod
    def from_matrices(d0: ArrayLike, by_size: ArrayLike, bytes: ArrayLike) -> Traffic:
        """A Markovian arrival process with a matrix of arrival rates for each size."""
        n, count = len(np.atleast_1d(d0)), len(sizes := floats("bytes", bytes).copy())
        moves, arrivals = floats("d0", d0, n, n).copy(), floats("by_size", by_size, count, n, n).copy()
        made = make(Traffic, lib.linkq_traffic_from_matrices, n, moves, arrivals, sizes, count)
        return remade_by(made, Traffic.from_matrices, moves, arrivals, sizes)

    @staticmethod
    def from_trace(trace: Trace) -> Traffic:
        """Measured packets, which are replayed. Each answer then has an interval."""
        return remade_by(make(Traffic, lib.linkq_traffic_from_trace, trace), Traffic.from_trace, trace)

    @staticmethod
    def from_flows(*classes: Flows | str) -> Traffic:
        """Classes of flows that share the link."""
        mix = None
        for flows in classes:
            mix = make(Traffic, lib.linkq_traffic_with_flows, mix, Flows(flows) if isinstance(flows, str) else flows)
        if mix is None:
            raise InvalidArgumentError("classes is empty: give at least one class of flows")
        return remade_by(mix, Traffic.from_flows, *classes)

    @staticmethod
    def none() -> Traffic:
        """No traffic at all, for a `Simulation` that carries only its caller's packets."""
        return remade_by(make(Traffic, lib.linkq_traffic_none), Traffic.none)

    @staticmethod
    def household(rtt: Amount) -> Traffic:
        """A busy home, for the search "sqm": eight CUBIC downloads, four uploads and a call in both directions."""
        return remade_by(make(Traffic, lib.linkq_traffic_household, amount("time", rtt)), Traffic.household, rtt)

    def with_load(self, load: float, link: LinkHandle | Amount) -> Traffic:
        """The same sizes, arriving faster or slower so that they load this link, or a link of this rate, so much."""
        if not isinstance(link, LinkHandle):
            link = make(LinkHandle, lib.linkq_link_new, amount("rate", link))
        factor = load / number(lib.linkq_link_load, link, self)
        maker, parts = self.__reduce__()
        if maker is Traffic:
            process = _process(parts[0])
            return Traffic(process.with_rate(factor * process.rate()), *parts[1:])
        if maker is Traffic.from_matrices:
            return Traffic.from_matrices(factor * parts[0], factor * parts[1], parts[2])
        raise InvalidArgumentError(
            "traffic is flows, a trace or a fitted model, whose pace is fixed: change the link's rate"
        )

    def with_flows(self, flows: Flows | str) -> Traffic:
        """The same traffic with one more class of flows, such as TCP beside a capture."""
        made = make(Traffic, lib.linkq_traffic_with_flows, self, Flows(flows) if isinstance(flows, str) else flows)
        return remade_by(made, Traffic.with_flows, self, flows)

    def sample_flows(self, seconds: float, random_state: RandomState = None) -> Trace:
        """The packets that flows send in this time, with one random set of phases."""
        with using(stream(random_state)) as random:
            return make(Trace, lib.linkq_traffic_sample_flows, self, random, seconds)

    @staticmethod
    def load(json: str | bytes) -> Traffic:
        """A link model that this or any earlier release saved."""
        data = np.frombuffer(json.encode() if isinstance(json, str) else json, np.uint8)
        return make(Traffic, lib.linkq_traffic_load, data, data.size)

    def save(self) -> str:
        """A model from `Link.fit` as JSON."""
        return text(lib.linkq_traffic_save, self)

    def distance(self, comparison: Comparison = "unseen") -> ReplayDistance:
        """How well a fitted model follows a replay; by default, of packets that it was not fitted to."""
        choice = constant("comparison", comparison, get_args(Comparison))
        return from_struct(ReplayDistance, get("linkq_replay_distance", lib.linkq_traffic_distance, self, choice))

    def fitted_queue(self) -> Queue:
        """A fitted model's queue for a limit in packets."""
        return make(Queue, lib.linkq_traffic_fitted_queue, self)
