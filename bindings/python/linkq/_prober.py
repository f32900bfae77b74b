"""The schedule of a daemon's probes, and the matching of their replies."""

from __future__ import annotations

import threading

from ._native import call, get, lib, new, number
from ._probes import Probes


class Prober:
    """Says when to send probes, and puts their results in order. It opens no socket and reads no clock.

    A probe with no reply within `timeout` seconds is lost.
    """

    def __init__(self, per_second: float = 40, timeout: float = 5, seed: int = 1) -> None:
        self._pointer = new("linkq_prober", lib.linkq_prober_new, per_second, timeout, seed)
        self._lock = threading.Lock()

    @property
    def next_time(self) -> float:
        """When the next probe is due. The first is due at once, which is minus infinity."""
        with self._lock:
            return number(lib.linkq_prober_next_time, self._pointer)

    def sent(self, now: float) -> int:
        """Records that a probe is sent now, and returns the number to put in it."""
        with self._lock:
            return int(get("uint64_t", lib.linkq_prober_sent, self._pointer, now))

    def replied(self, number: int, now: float) -> None:
        """Records a reply. One that is unknown, a duplicate, or later than the timeout is ignored."""
        with self._lock:
            call(lib.linkq_prober_replied, self._pointer, number, now)

    def add(self, sent: float, delay: float) -> None:
        """Takes a result from another program, in any order within the timeout. A delay of NaN is a loss."""
        with self._lock:
            call(lib.linkq_prober_add, self._pointer, sent, delay)

    def settle(self, now: float, probes: Probes) -> None:
        """Moves the probes that can no longer change into an accumulator, which then cannot be pickled."""
        with self._lock, probes._lock:
            probes._history = None
            call(lib.linkq_prober_settle, self._pointer, now, probes._pointer)

    def discard(self, now: float) -> None:
        """Forgets the probes that `settle` would move, for a caller that needs only the schedule."""
        with self._lock:
            call(lib.linkq_prober_discard, self._pointer, now)
