"""Trajectories as arrays."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _frames, _indexed
from ._native import Error, canonical
from ._origin import Origin, origin_of
from ._picture import Picture
from ._requests import encode


class Traces(Mapping[str, NDArray[Any]]):
    """Trajectories by column: `traces["u"][sample, row]` is `u` at `traces.time[row]`.

    An automaton's column holds the names of its modes. The columns `u[1]`, `u[2]`, … are also one
    array, `traces["u"]`, with a further axis for each index. Iteration gives only the columns.
    `traces.drawn["k"][sample]` is what a random parameter or first value was drawn as.
    """

    # For traces that were pickled without these.
    drawn: Mapping[str, NDArray[np.float64]] = MappingProxyType({})
    _origin: Origin | None = None
    _first = 0
    _lengths: NDArray[np.intp] | None = None

    def __init__(self, time: NDArray[np.float64], columns: dict[str, NDArray[Any]]) -> None:
        self.time = time
        self._columns = columns

    # These two are not set in `__init__`, which unpickling does not call.
    @cached_property
    def _families(self) -> dict[str, _indexed.Members]:
        return _indexed.families(self._columns)

    @cached_property
    def _arrays(self) -> dict[str, NDArray[Any]]:
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return {
            key: held for key, held in vars(self).items() if key not in ("_families", "_arrays")
        }

    def _column(self, name: object) -> NDArray[Any] | None:
        if not isinstance(name, str):
            return None
        return self._columns.get(
            name if name in self._columns or "[" not in name else canonical(name)
        )

    def _members(self, name: str) -> _indexed.Members:
        if name not in self and any(_indexed.stem(column) == name for column in self):
            raise KeyError(f"the columns {name}[…] differ in kind or in their number of indices")
        return self._families[name]

    def __getitem__(self, name: str) -> NDArray[Any]:
        if (column := self._column(name)) is not None:
            return column
        if name not in self._arrays:
            self._arrays[name] = _indexed.stacked(self._members(name))
        return self._arrays[name]

    def __contains__(self, name: object) -> bool:
        return self._column(name) is not None or name in self._families

    def indices(self, name: str) -> list[list[int]]:
        """For each axis of `traces[name]` after the sample and the row, the index at each place."""
        return [] if self._column(name) is not None else _indexed.axes(self._members(name))

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def to_dataframe(self) -> Any:
        """The table of `hybc simulate`: `sample`, `time` and the columns, up to any failure."""
        lengths = self._row_counts()
        sample, row = np.nonzero(np.arange(len(self.time)) < lengths[:, np.newaxis])
        kind = np.int64 if self._first < 2**62 else np.uint64
        columns: list[NDArray[Any]] = [sample.astype(kind) + kind(self._first), self.time[row]]
        columns += [values[sample, row] for values in self._columns.values()]
        names = _frames.unique(["sample", "time", *self])
        return _frames.frame(dict(zip(names, columns, strict=True)))

    def plot(
        self,
        *,
        overlay: bool = False,
        compare: str | Sequence[str] = (),
        traces: int | None = None,
        phase: str | Sequence[str] | None = None,
    ) -> Picture:
        """The picture of `hybc simulate --plot`, whose flags these keywords are.

        It runs the samples again, since the rows miss what happens between them.
        """
        origin = origin_of(self)
        request = origin.request or {}
        picture = {
            "overlay": bool(overlay),
            "compare": compare.split(",") if isinstance(compare, str) else list(compare),
            "traces": traces,
            "phase": phase if phase is None or isinstance(phase, str) else ", ".join(phase),
        }
        text = encode(request, picture=picture, arguments=None)
        svg, remarks = origin.model()._native.draw_traces(text, *request["arguments"])
        for remark in remarks:
            warnings.warn(remark, stacklevel=2)
        return Picture(svg)

    def _row_counts(self) -> NDArray[np.intp]:
        if self._lengths is not None:
            return self._lengths
        return np.full(len(next(iter(self._columns.values()), [])), len(self.time))

    def _names(self) -> list[str]:
        """With each indexed name once, since it may have thousands of columns."""
        stems = ((name, _indexed.stem(name)) for name in self)
        return list(dict.fromkeys(stem if stem in self._families else name for name, stem in stems))

    def __repr__(self) -> str:
        names = (f"{name}[…]" if name in self._families else name for name in self._names())
        return f"<traces of {', '.join(names)} at {len(self.time):,} times>"

    def _repr_html_(self) -> str:
        def describe(columns: list[NDArray[Any]], axes: list[list[int]]) -> str:
            shape = " × ".join(f"{size:,}" for size in (*columns[0].shape, *map(len, axes)))
            if columns[0].dtype != np.float64:
                modes = {mode for values in columns for mode in values.flat}
                return f"{shape}: {', '.join(sorted(modes))}"
            if not columns[0].size:
                return shape
            ends = np.array([(values.min(), values.max()) for values in columns])
            return f"{shape}: from {ends.min():.5g} to {ends.max():.5g}"

        rows = {"time": describe([self.time], [])}
        for name in self._names():
            columns = (
                list(self._families[name].values()) if name in self._families else [self[name]]
            )
            rows[name] = describe(columns, self.indices(name))
        return _frames.html_table(rows.items())


def traces_of(about: Mapping[str, Any], table: NDArray[np.float64], first: int) -> Traces:
    """`table` is by sample, row and column, with the time first."""
    arrays, times = {}, table[:, :, 0]
    # A column is spread over the whole table, and so is slow to read. Most samples have all rows.
    lengths = np.full(len(table), table.shape[1])
    failed = np.isnan(times[:, -1])
    lengths[failed] = np.isfinite(times[failed]).sum(axis=1)
    for index, (name, modes) in enumerate(about["columns"], start=1):
        arrays[name] = table[:, :, index]
        if modes:
            names = np.array([*modes, ""], dtype=object)
            arrays[name] = names[np.fmin(arrays[name], len(modes)).astype(np.intp)]
    traces = Traces(times[lengths.argmax()].copy(), arrays)
    traces.drawn = {name: np.array(drawn, dtype=float) for name, drawn in about["drawn"].items()}
    traces._first, traces._lengths = first, lengths
    return traces


class SimulationError(Error):
    """Some trajectories failed. `traces` has them all, each with NaN from its failure on."""

    traces: Traces
    failures: list[dict[str, Any]]
