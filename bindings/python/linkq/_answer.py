"""The answer to a question about a link."""

from __future__ import annotations

import importlib
import math
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._errors import InvalidArgumentError, LimitExceededError, NoConvergenceError
from ._frozen import each
from ._leaf import Leaf, leaf_of
from ._native import Floats, Handle, call, constant, ffi, from_struct, get, lib, make, number, remade_by, text
from ._results import Interval, Warnings
from ._tables import html_table

_BASES = ("exact", "approximate", "replayed", "extrapolated", "fitted", "simulated")


class Figure:
    """The figure that has the attribute's name; None if it is not known."""

    def __init__(self, kind: type = float) -> None:
        self.kind = kind

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, answer: Any, owner: type | None = None) -> Any:
        return self if answer is None else answer._figure(self.name, self.kind)


class Answer(Handle):
    """A link's setting, and what happens with it. Times are in seconds, and linkq.h describes each figure."""

    _type = "linkq_answer"

    # Generated figures: `make generated` rewrites these lines.
    bits_per_second = Figure()
    load = Figure()
    limit_packets = Figure(int)
    limit_bytes = Figure()
    limit_seconds = Figure()
    burst_bytes = Figure()
    loss = Figure()
    byte_loss = Figure()
    idle = Figure()
    mean_delay = Figure()
    mean_length = Figure()
    longest_delay = Figure()
    mean_backlog_bytes = Figure()
    largest_frame_bytes = Figure()
    mean_frame_bytes = Figure()
    lossless_limit_bytes = Figure()
    error = Figure()
    low = Figure()
    high = Figure()
    least_loss = Figure()
    replayed_limit = Figure()
    longer_capture_seconds = Figure()
    rate_for_short_delay = Figure()
    p99_delay = Figure()
    utilization = Figure()
    goodput_bits_per_second = Figure()
    buffer_packets = Figure(int)
    buffer_bytes = Figure()
    buffer = Figure()
    loss_target = Figure()
    flows = Figure(int)
    given_bits_per_second = Figure()
    bandwidth_delay_bytes = Figure()
    square_root_rule_bytes = Figure()
    asked = Figure()
    confidence = Figure()
    loss_is_bound = Figure(bool)
    marked = Figure()
    fairness = Figure()
    mean_completion = Figure()
    median_completion = Figure()
    p99_completion = Figure()
    utilization_target = Figure()
    tcp_utilization = Figure()
    tcp_p99_delay = Figure()
    tcp_limit_bytes = Figure()
    tcp_burst_bytes = Figure()
    whole_frames = Figure()
    loss_after_loss = Figure()
    mean_loss_run = Figure()
    fec_overhead = Figure()
    fec_delay = Figure()
    failed_blocks = Figure()
    residual_loss = Figure()
    meets_goals = Figure(bool)
    round_trip = Figure()
    return_delay = Figure()
    ack_loss = Figure()
    hop = Figure(int)
    is_reverse = Figure(bool)
    bottleneck = Figure(int)
    reverse_bottleneck = Figure(int)
    download_bits_per_second = Figure()
    upload_bits_per_second = Figure()
    ack_filter = Figure(bool)
    burst_seconds = Figure()
    run_seconds = Figure()
    most_limit = Figure()
    least_bits_per_second = Figure()
    most_bits_per_second = Figure()
    p95_delay = Figure()
    last_completion = Figure()
    threshold_bytes = Figure()
    threshold = Figure()
    # End of the generated figures.

    def _figure(self, name: str, kind: type = float) -> Any:
        value = number(lib.linkq_answer_figure, self, getattr(lib, f"LINKQ_FIGURE_{name.upper()}"))
        return None if math.isnan(value) else kind(value)

    def to_dict(self) -> dict[str, Any]:
        """The figures that are known, as a row for a DataFrame."""
        figures = {}
        for name in (name for name, member in vars(Answer).items() if isinstance(member, Figure)):
            with suppress(LimitExceededError, NoConvergenceError):
                figures[name] = getattr(self, name)
        return {name: value for name, value in figures.items() if value is not None} | {"basis": self.basis}

    def to_dataframe(self) -> Any:
        """The figures in a pandas DataFrame, with a row for all the traffic and then one for each class."""
        classes = self.classes
        names = ["all", *(one.name or f"class {k}" for k, one in enumerate(classes, 1))]
        return importlib.import_module("pandas").DataFrame([one.to_dict() for one in (self, *classes)], index=names)

    def __repr__(self) -> str:
        shown = ("bits_per_second", "limit_packets", "limit_bytes", "burst_bytes", "loss", "mean_delay", "low", "high")
        figures = ", ".join(f"{name} {value:.6g}" for name in shown if (value := getattr(self, name)) is not None)
        return f"<Answer, {self.basis}: {figures}{''.join(f'; {note}' for note in self.notes)}>"

    def _repr_html_(self) -> str:
        return html_table(("figure", "value"), [*self.to_dict().items(), *(("note", note) for note in self.notes)])

    def _basis_and_warnings(self) -> tuple[str, Warnings]:
        basis, warnings = ffi.new("linkq_basis *"), ffi.new("linkq_warnings *")
        call(lib.linkq_answer_basis, self, basis, warnings)
        return _BASES[basis[0]], Warnings(warnings[0])

    @property
    def basis(self) -> str:
        """The method: "exact", "approximate", "replayed", "extrapolated", "fitted" or "simulated"."""
        return self._basis_and_warnings()[0]

    @property
    def warnings(self) -> Warnings:
        """Reasons to doubt the answer."""
        return self._basis_and_warnings()[1]

    @property
    def interval(self) -> Interval | None:
        """For a trace or a simulation, the interval of what was asked for: the setting that was found, or the loss."""
        return None if self.low is None else Interval(self.asked, self.low, self.high)

    @property
    def notes(self) -> list[str]:
        """What the reader should know."""
        return text(lib.linkq_answer_text, self, lib.LINKQ_TEXT_NOTES, None).splitlines()

    @property
    def name(self) -> str:
        """For the answer of one class, the name that it was given; otherwise empty."""
        return text(lib.linkq_answer_text, self, lib.LINKQ_TEXT_NAME, None)

    @property
    def reason(self) -> str:
        """After a comparison, a sentence that says why this answer's queue won."""
        return text(lib.linkq_answer_text, self, lib.LINKQ_TEXT_REASON, None)

    @property
    def loss_by_size(self) -> dict[float, float]:
        """For each size, the share of its packets that are lost."""
        size, losses = ffi.new("double *"), {}
        for i in range(self._figure("sizes", int)):
            loss = number(lib.linkq_answer_size_loss, self, i, size)
            losses[size[0]] = loss
        return losses

    @property
    def loss_by_class(self) -> list[float]:
        """For flows, the share of each class's packets that are lost."""
        return [number(lib.linkq_answer_class_loss, self, i) for i in range(self._figure("classes", int))]

    def to_json(self) -> str:
        """The whole answer as JSON, with the fields of `linkq solve --json`."""
        return text(lib.linkq_answer_json, self)

    def part(self, part: str, index: int) -> Answer:
        """One answer from the list that has this name, such as "classes"."""
        made = make(Answer, lib.linkq_answer_part, self, getattr(lib, f"LINKQ_PART_{part.upper()}"), index)
        return remade_by(made, Answer.part, self, part, index)

    def _parts(self, part: str) -> list[Answer]:
        count = get("size_t", lib.linkq_answer_part_count, self, getattr(lib, f"LINKQ_PART_{part.upper()}"))
        return [self.part(part, index) for index in range(count)]

    @property
    def classes(self) -> list[Answer]:
        """What happens to each class of the traffic, in the order given."""
        return self._parts("classes")

    @property
    def in_packets(self) -> Answer | None:
        """Where a limit was found in bytes and in packets, the answer in packets."""
        return next(iter(self._parts("in_packets")), None)

    @property
    def trade(self) -> list[Answer]:
        """Where a limit or a burst was found for long TCP flows, the answers from a quarter of it to four times it."""
        return self._parts("trade")

    @property
    def for_tcp(self) -> list[Answer]:
        """What one CUBIC flow gets at this setting and then, if that is bad, at the setting that suits it."""
        return self._parts("for_tcp")

    @property
    def compared(self) -> list[Answer]:
        """After a comparison: the answer with the link's present queue, and then with each discipline."""
        return self._parts("compared")

    @property
    def with_four_flows(self) -> Answer | None:
        """Where the question named no traffic, the answer for four CUBIC flows beside a call, and not one."""
        return next(iter(self._parts("four_flows")), None)

    @property
    def hops(self) -> list[Answer]:
        """What happens at each hop of the way out, to all packets that cross it. A lone link is one such hop."""
        return self._parts("hops")

    @property
    def reverse(self) -> list[Answer]:
        """What happens at each hop of the way back."""
        return self._parts("reverse")

    @property
    def before(self) -> Answer | None:
        """Where a router's shapers were found, the answer for the same traffic without them."""
        return next(iter(self._parts("before")), None)

    @property
    def queue(self) -> str:
        """The queue discipline in the words of tc; empty for first in, first out."""
        return text(lib.linkq_answer_text, self, lib.LINKQ_TEXT_QUEUE, None)

    @property
    def losses_in_block(self) -> list[float]:
        """With the option "block", the chances of 0, 1, ... losses among so many of a flow's packets in a row."""
        chances: list[float] = []
        with suppress(InvalidArgumentError):
            while True:
                chances.append(number(lib.linkq_answer_losses_in_block, self, len(chances)))
        return chances

    @property
    def code(self) -> str:
        """The code that was given or found, such as "20+4"."""
        return text(lib.linkq_answer_text, self, lib.LINKQ_TEXT_CODE, None)

    def netem(self, device: str | None = None) -> str:
        """With the option "block" or a code, the commands that make a device lose packets in the same runs."""
        return text(lib.linkq_answer_text, self, lib.LINKQ_TEXT_NETEM, device)

    def interval_of(self, figure: str) -> Interval:
        """The 95% interval of a figure of a simulated answer, such as "utilization"."""
        names = tuple(name for name, member in vars(Answer).items() if isinstance(member, Figure))
        choice = constant("figure", figure, names, "FIGURE_")
        return from_struct(Interval, get("linkq_interval", lib.linkq_answer_interval, self, choice))

    def timeline(self) -> dict[str, Floats]:
        """The first run of a simulated answer from start to end, as columns for a DataFrame."""
        moments = np.empty((get("size_t", lib.linkq_answer_timeline, self, 0, None), 4))
        get("size_t", lib.linkq_answer_timeline, self, len(moments), moments)
        return dict(zip(("seconds", "window_bytes", "queue_bytes", "drops"), moments.T, strict=True))

    def timeline_rates(self) -> dict[str, Floats]:
        """For the moments of `timeline`: the link's rate, its shaper's rate, the throughput and the mean delay."""
        moments = np.empty((get("size_t", lib.linkq_answer_timeline_rates, self, 0, None), 4))
        get("size_t", lib.linkq_answer_timeline_rates, self, len(moments), moments)
        names = ("bits_per_second", "set_bits_per_second", "throughput_bits_per_second", "mean_delay")
        return {"seconds": self.timeline()["seconds"]} | dict(zip(names, moments.T, strict=True))

    def delay_quantile(self, p: ArrayLike) -> Any:
        """The delay that the share `p` of accepted packets do not exceed."""
        return each(p, lambda x: number(lib.linkq_answer_delay_quantile, self, x))

    def delay_tail(self, seconds: ArrayLike) -> Any:
        """The share of accepted packets that are delayed for longer."""
        return each(seconds, lambda x: number(lib.linkq_answer_delay_tail, self, x))

    def backlog_quantile(self, p: ArrayLike) -> Any:
        """The backlog in bytes that is not exceeded for the share `p` of the time."""
        return each(p, lambda x: number(lib.linkq_answer_backlog_quantile, self, x))

    def backlog_tail(self, bytes: ArrayLike) -> Any:
        """The share of time that the backlog is more than this."""
        return each(bytes, lambda x: number(lib.linkq_answer_backlog_tail, self, x))

    def tc(self, device: str | None = None) -> str:
        """The tc commands that make a Linux device into this link."""
        return text(lib.linkq_answer_text, self, lib.LINKQ_TEXT_TC, device)

    @property
    def tc_notes(self) -> list[str]:
        """Where the tc commands differ from the answer's own setting and why, or why there are none."""
        return text(lib.linkq_answer_text, self, lib.LINKQ_TEXT_TC_NOTES, None).splitlines()

    @property
    def fixed(self) -> Answer | None:
        """Where a configuration of tc's was checked and has fixes, the answer for the same traffic with all of them."""
        return next(iter(self._parts("fixed")), None)

    @property
    def if_local(self) -> Answer | None:
        """Where a configuration of tc's was given, the answer for TCP senders on that machine, if that differs."""
        return next(iter(self._parts("if_local")), None)

    @property
    def leaves(self) -> list[Leaf]:
        """Where a tree of classes was read from tc and no traffic was given, what each leaf gives one CUBIC flow."""
        return [leaf_of(self, index) for index in range(self._figure("leaves", int) or 0)]

    def tc_undo(self, device: str | None = None) -> str:
        """Where a router's shapers were found, the commands that remove what `tc` set."""
        return text(lib.linkq_answer_text, self, lib.LINKQ_TEXT_TC_UNDO, device)

    def uci(self, device: str | None = None) -> str:
        """Where a router's shapers were found, the commands that set them in OpenWrt's SQM, for this WAN device."""
        return text(lib.linkq_answer_text, self, lib.LINKQ_TEXT_UCI, device)

    def uci_undo(self, device: str | None = None) -> str:
        """The command that puts back what SQM was set to before `uci`."""
        return text(lib.linkq_answer_text, self, lib.LINKQ_TEXT_UCI_UNDO, device)

    def tc_fifo(self, device: str | None = None) -> str:
        """The tc command that gives only the limit to a device whose own line runs at this rate."""
        return text(lib.linkq_answer_text, self, lib.LINKQ_TEXT_TC_FIFO, device)

    def ns3_queue_size(self) -> str:
        """The argument of ns-3's QueueSize."""
        return text(lib.linkq_answer_text, self, lib.LINKQ_TEXT_NS3_QUEUE_SIZE, None)
