"""Files as people have them."""

import math
import os
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any, BinaryIO, Literal, cast, get_args

import numpy as np

from ._dist import Dist
from ._native import Callback, Floats, call, constant, ffi, lib, make, new, number, remade_by, text
from ._rates import Rates
from ._trace import Trace

Content = Literal["packets", "probes", "lengths", "samples", "rates"]


@dataclass(frozen=True)
class ProbeLog:
    """One target's probes, in seconds. A delay of NaN is a loss."""

    target: str
    sent: Floats = field(repr=False)
    delay: Floats = field(repr=False)


@dataclass(frozen=True)
class Reading:
    """What a file holds. Read the notes: they say what was chosen, guessed or left out."""

    rows: int
    notes: list[str]
    trace: Trace | None = None
    responsive_share: float | None = None
    flows: float | None = None
    probes: list[ProbeLog] = field(default_factory=list)
    lengths: Dist | None = None
    samples: Floats | None = None
    # This is no field, so that a reading unpacks to the same tuple in every release.
    rates = cast("Rates | None", None)


def _probe_log(reading: Any, index: int) -> ProbeLog:
    count = ffi.new("size_t *")
    target = text(lib.linkq_reading_target, reading, index, count)
    sent, delay = np.empty((2, count[0]))
    call(lib.linkq_reading_probes, reading, index, count[0], sent, delay)
    return ProbeLog(target, sent, delay)


def _contents(reading: Any, content: Content) -> Reading:
    def figure(name: str) -> Any:
        value = number(lib.linkq_reading_figure, reading, getattr(lib, f"LINKQ_READING_{name}"))
        return None if math.isnan(value) else value

    rows, notes = int(figure("ROWS")), text(lib.linkq_reading_notes, reading).splitlines()
    if content == "packets":
        return Reading(
            rows, notes, make(Trace, lib.linkq_reading_trace, reading), figure("RESPONSIVE_SHARE"), figure("FLOWS")
        )
    if content == "probes":
        return Reading(rows, notes, probes=[_probe_log(reading, i) for i in range(int(figure("TARGETS")))])
    if content == "lengths":
        lengths = make(Dist, lib.linkq_reading_lengths, reading)
        return Reading(rows, notes, lengths=remade_by(lengths, Dist, lengths.probabilities(0, lengths.capacity + 1)))
    if content == "rates":
        found = Reading(rows, notes)
        vars(found).update(rates=make(Rates, lib.linkq_reading_rates, reading))
        return found
    samples = np.empty(int(figure("SAMPLES")))
    call(lib.linkq_reading_samples, reading, len(samples), samples)
    return Reading(rows, notes, samples=samples)


def read(source: str | os.PathLike[str] | bytes | BinaryIO, content: Content = "packets", **options: Any) -> Reading:
    """Reads a path, bytes or a binary file. The options are the command's flags, as in `direction="both"`."""
    choice = constant("content", content, get_args(Content), "CONTENT_")
    settings = new("linkq_read_options", lib.linkq_read_options_new)
    for name, value in options.items():
        call(lib.linkq_read_options_set, settings, name, str(value))
    if isinstance(source, bytes):
        return _contents(
            new("linkq_reading", lib.linkq_read, choice, np.frombuffer(source, np.uint8), len(source), settings),
            content,
        )
    with ExitStack() as stack:
        file = stack.enter_context(open(source, "rb")) if isinstance(source, str | os.PathLike) else source

        def next_chunk(buffer: Any, size: int) -> int:
            chunk = file.read(size)
            ffi.buffer(buffer, size)[: len(chunk)] = chunk
            return len(chunk)

        with Callback("linkq_reader", next_chunk, -1).watched() as reader:
            return _contents(new("linkq_reading", lib.linkq_read_chunks, choice, reader, None, settings), content)
