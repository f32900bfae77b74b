"""The leaves of a tree of classes."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields

from ._native import Handle, call, ffi, lib


@dataclass(frozen=True)
class LeafFigures:
    """The rate that the tree gives a leaf, and what one CUBIC flow gets there. None is not simulated."""

    bits_per_second: float | None
    goodput_bits_per_second: float | None
    loss: float | None
    mean_delay: float | None
    p99_delay: float | None


@dataclass(frozen=True)
class Leaf:
    """One leaf, such as "1:10": where no other leaf has traffic, and where every leaf has one flow."""

    id: str
    alone: LeafFigures
    busy: LeafFigures


def leaf_of(answer: Handle, index: int) -> Leaf:
    def both(name: str) -> list[float | None]:
        values = ffi.new("double[2]")
        call(lib.linkq_answer_leaf, answer, index, getattr(lib, f"LINKQ_LEAF_{name.upper()}"), values, values + 1)
        return [None if math.isnan(value) else value for value in values]

    major, minor = divmod(int(both("class")[0] or 0), 1 << 16)
    alone, busy = zip(*(both(field.name) for field in fields(LeafFigures)), strict=True)
    return Leaf(f"{major:x}:{minor:x}", LeafFigures(*alone), LeafFigures(*busy))
