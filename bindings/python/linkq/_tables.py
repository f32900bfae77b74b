"""Many summaries at once, for arrays, notebooks and pandas."""

from __future__ import annotations

import html
import importlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ._native import Floats
from ._results import SUMMARY_FIELDS, Summary

_ROWS_SHOWN = 30


def html_table(head: Iterable[Any], rows: Iterable[Iterable[Any]]) -> str:
    def line(tag: str, cells: Iterable[Any]) -> str:
        texts = (f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts) + "</tr>"

    return "<table>" + line("th", head) + "".join(line("td", row) for row in rows) + "</table>"


class Columns:
    """What gives each field of `Summary` as an array: `summaries.loss`."""

    _figures: Floats
    _keys: dict[str, Any]

    def __getattr__(self, name: str) -> Floats:
        if name.endswith("_delay") and name in self.__dict__.get("_keys", {}):
            return np.asarray(self._keys[name])
        if name not in SUMMARY_FIELDS:
            raise AttributeError(name)
        return self._figures[..., SUMMARY_FIELDS.index(name)]

    def columns(self) -> dict[str, Any]:
        """Flat arrays: the capacity and any load, and then each figure."""
        shape = self._figures.shape[:-1]
        keys = {name: np.broadcast_to(values, shape).reshape(-1) for name, values in self._keys.items()}
        return keys | {name: getattr(self, name).reshape(-1) for name in SUMMARY_FIELDS}

    def to_dataframe(self) -> Any:
        """Those columns in a pandas DataFrame."""
        return importlib.import_module("pandas").DataFrame(self.columns())

    def _repr_html_(self) -> str:
        columns = self.columns()
        more = f"<p>The first {_ROWS_SHOWN} of {self.loss.size} rows.</p>" if self.loss.size > _ROWS_SHOWN else ""
        return html_table(columns, zip(*(values[:_ROWS_SHOWN] for values in columns.values()), strict=True)) + more


class Summaries(Columns, Sequence[Any]):
    """An array of summaries, of any shape. Each field of `Summary` is an array of that shape."""

    def __init__(self, figures: Floats, keys: dict[str, Any]) -> None:
        self._figures, self._keys = figures, keys

    def __len__(self) -> int:
        return len(self._figures)

    def __getitem__(self, index: Any) -> Any:
        figures, shape = self._figures[index], self._figures.shape[:-1]
        if figures.ndim == 1:
            return Summary(*figures.tolist())
        return Summaries(figures, {name: np.broadcast_to(values, shape)[index] for name, values in self._keys.items()})

    def __iter__(self) -> Iterator[Any]:
        return (self[i] for i in range(len(self)))

    def __repr__(self) -> str:
        return f"<Summaries: {' by '.join(map(str, self._figures.shape[:-1]))}>"


class Sweep(Columns, list[Summary]):
    """A list of summaries that also has their columns. It pickles as a plain list."""

    def __init__(self, figures: Floats, keys: dict[str, Any]) -> None:
        super().__init__(Summary(*row) for row in figures.tolist())
        self._figures, self._keys = figures, keys

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)


class Table(dict[str, Floats]):
    """Columns by name. It pickles as a plain dict."""

    def to_dataframe(self) -> Any:
        """The columns in a pandas DataFrame."""
        return importlib.import_module("pandas").DataFrame(self)

    def _repr_html_(self) -> str:
        return html_table(self, zip(*(values[:_ROWS_SHOWN] for values in self.values()), strict=True))

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def quantile_name(p: float) -> str:
    """The column of a quantile of the delay: "p99_delay" for 0.99."""
    return f"p{100 * p:.10g}_delay"
