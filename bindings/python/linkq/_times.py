"""Dates and durations as seconds. A cast alone would read them as raw ticks."""

import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

DURATIONS = (datetime.timedelta, np.timedelta64)
_SECOND = np.timedelta64(1, "s")


def _tick(value: Any) -> Any:
    """One of Python's or pandas's dates or durations as NumPy's."""
    if hasattr(value, "to_numpy"):
        return value.to_numpy()
    if isinstance(value, datetime.datetime):
        return np.datetime64(value.astimezone(datetime.timezone.utc).replace(tzinfo=None) if value.tzinfo else value)
    return np.timedelta64(value) if isinstance(value, datetime.timedelta) else value


def seconds(values: Any, from_first: bool = False) -> NDArray[np.float64]:
    """Numbers as they are, durations in seconds, and dates in seconds since 1970 or since the first. NaT is NaN."""
    has_zone = getattr(getattr(values, "dtype", None), "tz", None) is not None
    array = np.asarray(values, dtype="datetime64[ns]" if has_zone else None)
    if array.dtype == object:
        dated = [isinstance(value, (*DURATIONS, datetime.datetime)) for value in array.flat]
        if any(dated):
            ticks = [_tick(value) if is_dated else None for value, is_dated in zip(array.flat, dated, strict=True)]
            kind = next((tick.dtype for tick in ticks if tick is not None and not np.isnat(tick)), np.dtype("m8"))
            filled = [kind.type("NaT") if tick is None or np.isnat(tick) else tick for tick in ticks]
            array = np.array(filled).reshape(array.shape)
    if array.dtype.kind == "M":
        array = array - (array.flat[0] if from_first and array.size else np.datetime64(0, "s"))
    return np.asarray(array / _SECOND if array.dtype.kind == "m" else array, dtype=np.float64)
