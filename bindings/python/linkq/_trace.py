"""Measured packets."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _times
from ._dist import Dist
from ._errors import NoSolutionError
from ._native import (
    Floats,
    Handle,
    Progress,
    broadcast,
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
    remade_by,
    watched_copy,
    whole,
    wholes,
)
from ._queue import Queue, View
from ._results import Hurst, ReplayDistance, Summary

_QUICK_PACKETS = 100
"""A fit to more packets than this is made so that Ctrl-C can stop it."""

HurstMethod = Literal["wavelet", "variance_time"]


class Trace(Handle):
    """The arrival times and sizes of packets at a link."""

    _type = "linkq_trace"

    def __init__(self, seconds: ArrayLike, bytes: ArrayLike) -> None:
        sizes = wholes("bytes", bytes, np.uint32)
        times = floats("seconds", _times.seconds(seconds, from_first=True), len(sizes))
        self._pointer = new(self._type, lib.linkq_trace_new, times, sizes, len(sizes))

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        if (ids := self.flow_ids()) is not None:
            return Trace.with_flow_ids, (Trace(*self.packets()).with_encapsulation(*self.encapsulation), ids)
        if any(self.encapsulation):
            return Trace.with_encapsulation, (Trace(*self.packets()), *self.encapsulation)
        return Trace, self.packets()

    def flow_ids(self) -> Any:
        """A number for each packet that tells its flow from the others; None if that is not known."""
        ids = np.empty(get("size_t", lib.linkq_trace_count, self), np.uint32)
        try:
            call(lib.linkq_trace_flow_ids, self, len(ids), ids)
        except NoSolutionError:
            return None
        return ids

    def with_flow_ids(self, ids: ArrayLike) -> Trace:
        """The same packets with such a number for each, which fq_codel and CAKE go by."""
        numbers = wholes("ids", ids, np.uint32)
        return make(Trace, lib.linkq_trace_with_flow_ids, self, numbers, len(numbers))

    @property
    def encapsulation(self) -> tuple[bool, int]:
        """Whether the sizes include PPPoE's header, and how many VLAN tags. A framing does not add those again."""
        has_pppoe = ffi.new("int32_t *")
        tags = get("size_t", lib.linkq_trace_encapsulation, self, has_pppoe)
        return bool(has_pppoe[0]), int(tags)

    def with_encapsulation(self, has_pppoe: bool, vlan_tags: int) -> Trace:
        """The same packets, with sizes that are known to include these headers."""
        return make(Trace, lib.linkq_trace_with_encapsulation, self, has_pppoe, vlan_tags)

    def with_progress(self, progress: Progress | None = None) -> Trace:
        """The same trace, whose long calls tell `progress` how far they are and stop on Ctrl-C."""
        return watched_copy(self, lib.linkq_trace_with_progress, progress)

    def __repr__(self) -> str:
        times = self.packets()[0]
        return f"<Trace: {len(times)} packets in {times[-1]:.6g} s>"

    def packets(self) -> tuple[Floats, NDArray[np.uint32]]:
        """The seconds since the first packet, and the bytes."""
        count = get("size_t", lib.linkq_trace_count, self)
        times, sizes = np.empty(count), np.empty(count, np.uint32)
        call(lib.linkq_trace_packets, self, count, times, sizes)
        return times, sizes

    def replay(self, bits_per_second: float, capacity: int) -> Summary:
        """What a drop-tail link does with these packets."""
        return from_struct(Summary, get("linkq_summary", lib.linkq_trace_replay, self, bits_per_second, capacity))

    @broadcast
    def capacity_for_loss(self, bits_per_second: float, loss: float) -> int:
        """The smallest capacity at which the replay loses at most this share."""
        return whole(lib.linkq_trace_capacity_for_loss, self, bits_per_second, loss)

    def lengths(self, bits_per_second: float, capacity: int, view: View = "over_time") -> Dist:
        """The distribution of the length in the replay."""
        dist = make(
            Dist, lib.linkq_trace_lengths, self, bits_per_second, capacity, constant("view", view, get_args(View))
        )
        return remade_by(dist, Dist, dist.probabilities(0, dist.capacity + 1))

    def hurst(self, bin_seconds: float = 0, method: HurstMethod = "wavelet") -> Hurst:
        """The Hurst parameter of the bytes in bins; 0 chooses bins of about ten packets."""
        return from_struct(
            Hurst,
            get(
                "linkq_hurst",
                lib.linkq_trace_hurst,
                self,
                bin_seconds,
                constant("method", method, get_args(HurstMethod)),
            ),
        )

    def fit(self, bits_per_second: float) -> Queue:
        """A Markov model with this trace's loss and delay on a link."""
        if get("size_t", lib.linkq_trace_count, self) > _QUICK_PACKETS:
            return self.fit_with_report(bits_per_second)[0]
        return make(Queue, lib.linkq_trace_fit, self, bits_per_second)

    def fit_with_report(self, bits_per_second: float, progress: Progress | None = None) -> tuple[Queue, ReplayDistance]:
        """The same, with its distance from the replay."""
        distance = ffi.new("linkq_replay_distance *")
        with listener(progress).watched() as callback:
            queue = make(
                Queue, lib.linkq_trace_fit_with_report, self, bits_per_second, callback, None, after=(distance,)
            )
        return queue, from_struct(ReplayDistance, distance)

    def distance(self, bits_per_second: float, queue: Queue) -> ReplayDistance:
        """How well a model predicts the replay."""
        return from_struct(
            ReplayDistance, get("linkq_replay_distance", lib.linkq_trace_distance, self, bits_per_second, queue)
        )


def hurst_from_counts(counts: ArrayLike, method: HurstMethod = "wavelet") -> Hurst:
    """The Hurst parameter of a series of counts in equal intervals."""
    values, choice = floats("counts", counts), constant("method", method, get_args(HurstMethod))
    return from_struct(Hurst, get("linkq_hurst", lib.linkq_hurst_from_counts, values, len(values), choice))
