"""A controller for a router's shapers."""

from __future__ import annotations

import math
import threading
from dataclasses import dataclass
from typing import Any, NoReturn, get_args

from ._native import Amount, amount, call, constant, ffi, lib, new, number
from ._probes import Direction


@dataclass(frozen=True)
class Decision:
    """The rate to set now, the estimate of the line's rate once it has had a load, and why, such as "draining"."""

    bits_per_second: float
    line_bits_per_second: float | None
    reason: str


def _direction(direction: Direction) -> int:
    return constant("direction", direction, get_args(Direction), "LINE_")


class Autorate:
    """Keeps a router's shapers just below a line whose rate moves. Times are in seconds, and never go back.

    Send about 20 probes a second, hand over the device's counters at least as often, and set the rates of `decide`.
    """

    def __init__(self) -> None:
        self._pointer = new("linkq_autorate", lib.linkq_autorate_new)
        self._lock = threading.Lock()

    def __reduce__(self) -> NoReturn:
        raise TypeError("an Autorate cannot be pickled or copied: make another, which learns the line in seconds")

    def _tell(self, function: Any, *arguments: Any) -> None:
        with self._lock:
            call(function, self._pointer, *arguments)

    def set(self, direction: Direction, least: Amount, most: Amount, delay: Amount = 0.03) -> None:
        """Controls one direction between these rates, and allows this delay in the line's queue."""
        rates = amount("rate", least), amount("rate", most)
        self._tell(lib.linkq_autorate_set, _direction(direction), *rates, amount("time", delay))

    def set_rate(self, direction: Direction, bits_per_second: Amount) -> None:
        """Goes on from this rate. Give it the shaper's present rate at the start."""
        self._tell(lib.linkq_autorate_set_rate, _direction(direction), amount("rate", bits_per_second))

    def counters(self, now: float, upload_bytes: int, download_bytes: int) -> None:
        """Takes the bytes that the device has sent and received so far. A counter may wrap at 32 bits, or be reset."""
        self._tell(lib.linkq_autorate_counters, now, upload_bytes, download_bytes)

    def sent(self, now: float, reflector: int, number: int) -> None:
        """Records that the probe with this number is sent now, to a reflector that is numbered from 0 to 15."""
        self._tell(lib.linkq_autorate_sent, now, reflector, number)

    def replied(self, now: float, number: int, upload_delay: float | None = None) -> None:
        """Records a reply. `upload_delay` is the reflector's time at the probe's arrival less the time of sending."""
        self._tell(lib.linkq_autorate_replied, now, number, math.nan if upload_delay is None else upload_delay)

    def decide(self, now: float, direction: Direction) -> Decision:
        """The rate to set now. Ask after each reply, and every 10 to 50 ms, since an overdue reply counts too."""
        line, reason = ffi.new("double *"), ffi.new("linkq_reason *")
        with self._lock:
            rate = number(lib.linkq_autorate_decide, self._pointer, now, _direction(direction), line, reason)
        name = ffi.string(lib.linkq_reason_name(reason[0])).decode()
        return Decision(rate, None if math.isnan(line[0]) else line[0], name)
