"""What probes say about a real path."""

import math
from dataclasses import dataclass, fields
from typing import Any, cast

from ._native import call, ffi, from_struct, get, lib, text
from ._results import Interval, Warnings
from ._tables import html_table


@dataclass(frozen=True)
class Path:
    """Times are in seconds, and a figure that is not known is None. Only the kind "drop_tail" has a buffer."""

    kind: str
    evidence: str
    advice: str
    warnings: Warnings
    buffer_seconds: Interval | None
    buffer_bytes: Interval | None
    buffer_packets: Interval | None
    cross_bits_per_second: Interval | None
    available_bits_per_second: Interval | None
    at_least_seconds: float | None
    held_seconds: float | None
    base_delay: float | None
    jitter: float | None
    ceiling_delay: float | None
    idle_median: float | None
    idle_p95: float | None
    loaded_median: float | None
    loaded_p95: float | None
    # These are no fields, so that a path unpacks to the same tuple in every release.
    loss = cast("float | None", None)
    added_delay = cast("float | None", None)
    rate_varies = False

    def _repr_html_(self) -> str:
        return html_table(("figure", "value"), (item for item in vars(self).items() if item[1]))


def path_of(path: Any) -> Path:
    def figure(name: str) -> Any:
        part = getattr(lib, f"LINKQ_PATH_{name.upper()}")
        interval = from_struct(Interval, get("linkq_interval", lib.linkq_path_figure, path, part))
        return (
            None
            if math.isnan(interval.value)
            else interval
            if part < lib.LINKQ_PATH_AT_LEAST_SECONDS
            else interval.value
        )

    kind, warnings = ffi.new("linkq_queue_kind *"), ffi.new("linkq_warnings *")
    call(lib.linkq_path_kind, path, kind, warnings)
    words = (text(lib.linkq_path_evidence, path), text(lib.linkq_path_advice, path))
    name = ffi.string(lib.linkq_queue_kind_name(kind[0])).decode()
    found = Path(name, *words, Warnings(warnings[0]), *(figure(field.name) for field in fields(Path)[4:]))
    vars(found).update({name: figure(name) for name in ("loss", "added_delay")})
    vars(found).update(rate_varies=bool(figure("rate_varies")))
    return found
