"""Streams of random numbers."""

import secrets
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np

from ._native import Callback, Floats, call, empty, lib, new


class Random:
    """linkq's seeded stream, or one that takes its numbers from a function that returns them from 0 to 1."""

    def __init__(self, source: int | Callable[[], float] | None = None) -> None:
        self._lock, self._callback = threading.Lock(), None
        if callable(source):
            self._callback = Callback("linkq_uniform", lambda: float(source()), float("nan"))
            self._pointer = new("linkq_random", lib.linkq_random_from_uniform, self._callback.pointer, None)
        else:
            self._pointer = new(
                "linkq_random", lib.linkq_random_new, secrets.randbits(64) if source is None else source
            )


RandomState = int | Random | np.random.Generator | np.random.RandomState | None


def stream(random_state: RandomState) -> Random:
    if isinstance(random_state, np.random.Generator | np.random.RandomState):
        return Random(int.from_bytes(random_state.bytes(8), "little"))
    return random_state if isinstance(random_state, Random) else Random(random_state)


@contextmanager
def using(random: Random) -> Iterator[Any]:
    with random._lock, random._callback.watched() if random._callback else nullcontext():
        yield random._pointer


def draw(random: Random, count: int, function: Any, model: Any, *state: Any) -> Floats:
    out = empty(count)
    with using(random) as pointer:
        call(function, model, pointer, *state, len(out), out)
    return out


def tails(size: int | tuple[int, ...] | None, random_state: RandomState) -> Floats:
    """Uniform numbers between 0 and 1, as the tails of exponential draws."""
    law = new("linkq_ph", lib.linkq_ph_exponential, 1)
    draws = draw(stream(random_state), 1 if size is None else int(np.prod(size)), lib.linkq_ph_sample, law)
    return np.exp(-draws).reshape(() if size is None else size)
