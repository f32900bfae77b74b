"""A path through which the caller sends packets of its own."""

from __future__ import annotations

import threading
from dataclasses import dataclass
from typing import Any, Literal, NoReturn, get_args

from ._answer import Answer
from ._errors import InvalidArgumentError
from ._native import Amount, amount, call, constant, ffi, get, lib, make, new, number
from ._question import Question, Way, joined

Fate = Literal["delivered", "marked", "dropped"]

_ROOM = 256
"""The events that one call of the library gives."""


@dataclass(frozen=True)
class Event:
    """The fate of a packet. A marked one is delivered too."""

    id: int
    time: float
    fate: Fate
    hop: int | None
    """The hop that dropped it, the first that marked it, or else the last; counted from 0 along the packet's way."""


class Simulation:
    """A path through which you send packets of your own, beside the question's traffic, which reacts to them.

    The question is a `Question`, or the words and keyword arguments of `ask`. It must give every setting, and need not
    give any traffic. Times are in seconds from 0, and never go back. The path has no propagation delay.
    """

    def __init__(self, question: str | Question = "", **keys: Any) -> None:
        if not isinstance(question, Question):
            self._pointer = new("linkq_simulation", lib.linkq_simulation_new, joined(question, keys))
        elif keys:
            raise TypeError(f"{', '.join(keys)} cannot be given beside a Question")
        else:
            self._pointer = new("linkq_simulation", lib.linkq_simulation_from_question, question)
        self._events = ffi.new("linkq_event[]", _ROOM)
        self._lock = threading.Lock()

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Simulation cannot be pickled or copied: make another from the same question")

    def warm_up(self, seconds: Amount) -> None:
        """Before any other call, runs the question's traffic for so long before time 0."""
        with self._lock:
            call(lib.linkq_simulation_warm_up, self._pointer, amount("time", seconds))

    def send(
        self,
        time: float,
        id: int,
        bytes: int,
        *,
        flow: int = 0,
        way: Way = "out",
        ecn: bool = False,
        dscp: int = 0,
        tc_class: int = 0,
    ) -> None:
        """Sends an Ethernet frame. `tc_class` is 0x10 for the class 1:10 of a tree, or 1 more than a band of prio."""
        if not (0 <= dscp < 64 and 0 <= tc_class < 1 << 16):
            raise InvalidArgumentError(f"dscp is {dscp} and tc_class {tc_class}: the limits are 63 and 0xffff")
        flags = lib.LINKQ_SEND_REVERSE * (constant("way", way, get_args(Way), "WAY_") == lib.LINKQ_WAY_BACK)
        flags += lib.LINKQ_SEND_ECN * bool(ecn) + lib.LINKQ_SEND_DSCP * dscp + lib.LINKQ_SEND_CLASS * tc_class
        with self._lock:
            call(lib.linkq_simulation_send, self._pointer, time, id, flow, bytes, flags)

    def run(self, until: float) -> list[Event]:
        """Simulates up to this time, and returns the fates of your packets up to it, in order of time."""
        events: list[Event] = []
        with self._lock:
            while True:
                count = get("size_t", lib.linkq_simulation_run, self._pointer, until, self._events, _ROOM)
                events += map(_event, self._events[0:count])
                if count < _ROOM:
                    return events

    @property
    def next_time(self) -> float:
        """The time to run to next: none of your packets is delivered before it. It is infinite if none is inside."""
        with self._lock:
            return number(lib.linkq_simulation_next_time, self._pointer)

    def set_rate(self, time: float, bits_per_second: Amount, index: int = 0, way: Way = "out") -> None:
        """From this time on, the hop that has `index` hops before it on this way has this rate."""
        choice, rate = constant("way", way, get_args(Way), "WAY_"), amount("rate", bits_per_second)
        with self._lock:
            call(lib.linkq_simulation_set_rate, self._pointer, time, choice, index, rate)

    def set_class(self, time: float, index: int, is_on: bool) -> None:
        """From this time on, the class of the question's traffic that has `index` classes before it is on or off."""
        with self._lock:
            call(lib.linkq_simulation_set_class, self._pointer, time, index, int(is_on))

    def answer(self) -> Answer:
        """The figures from time 0 until now. Your packets are the classes "host" and "host back"."""
        with self._lock:
            return make(Answer, lib.linkq_simulation_answer, self._pointer)


_FATES = get_args(Fate)


def _event(event: Any) -> Event:
    return Event(event.id, event.time, _FATES[event.fate], None if event.hop < 0 else event.hop)
