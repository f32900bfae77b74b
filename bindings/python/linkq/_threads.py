"""The threads that Python lends to the library."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from ._errors import InvalidArgumentError
from ._native import defer, ffi

_count: ContextVar[int | None] = ContextVar("linkq threads", default=None)


@contextmanager
def threads(count: int | None) -> Iterator[None]:
    """Inside `with linkq.threads(2):`, questions use so many threads. Otherwise they use one for each core.

    An answer is the same on any number. None leaves the number as it is.
    """
    if count is not None and (count < 1 or count != int(count)):
        raise InvalidArgumentError(f"threads is {count!r}: must be a whole number from 1")
    token = _count.set(_count.get() if count is None else int(count))
    try:
        yield
    finally:
        _count.reset(token)


def _help(gate: threading.RLock, work: Any, work_context: Any) -> None:
    if gate.acquire(blocking=False):
        work(work_context)
        gate.release()


def _lend(jobs: int, work: Any, work_context: Any, count: Any) -> None:
    # A helper works only while it holds its gate. Once this thread holds them all, none works or ever will.
    gates = [threading.RLock() for _ in range(min(jobs, int(ffi.cast("size_t", count))) - 1)]
    try:
        # Where the system has no more threads, those that there are do all the work.
        with suppress(RuntimeError):
            for gate in gates:
                threading.Thread(target=_help, args=(gate, work, work_context)).start()
        work(work_context)
    finally:
        while True:
            try:
                while gates:
                    gates[-1].acquire()
                    gates.pop()
                break
            except BaseException as interruption:  # Even after Ctrl-C, the helpers must end first.
                defer(interruption)


_LENDER = ffi.callback("linkq_threads", _lend, onerror=lambda kind, exception, _: defer(exception or kind()))


def lender() -> tuple[Any, Any]:
    """The callback and its context, which is the number of threads."""
    count = _count.get() or len(os.sched_getaffinity(0))
    return (_LENDER, ffi.cast("void *", min(count, 1 << 16))) if count > 1 else (None, None)
