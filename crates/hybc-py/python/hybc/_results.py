"""What a model gives back."""

from __future__ import annotations

import html
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _frames, _indexed
from ._native import Error, canonical
from ._origin import Made, replay_keywords


def _table(rows: Iterable[tuple[str, str]]) -> str:
    cell = '<{0} style="text-align: left; white-space: pre-wrap">{1}</{0}>'
    lines = (
        f"<tr>{cell.format('th', html.escape(key))}{cell.format('td', html.escape(text))}</tr>"
        for key, text in rows
    )
    return f"<table>{''.join(lines)}</table>"


@dataclass(frozen=True, repr=False, kw_only=True)
class Result(Made):
    """One property in one scenario. The fields are the keys of the command's JSON, and the seed."""

    file: str
    property: str
    scenario: str
    set: dict[str, float | str]
    kind: Literal["almost_sure", "threshold", "probability", "expectation", "distribution"]
    verdict: Literal["holds", "violated", "estimated", "undecided"]
    samples: int
    satisfied: int | None
    estimate: float | None
    std_dev: float | None
    interval: list[float] | None
    as_expected: bool
    counterexample: dict[str, int] | None
    failure: dict[str, Any] | None
    warnings: list[str]
    formula: str
    expected: str | None
    reason: str | None
    replay: str | None
    settings: dict[str, Any]
    seed: int
    drawn: dict[str, float] | None = None
    quantiles: dict[str, dict[str, Any]] | None = None
    infinite: float | None = None
    extremes: dict[str, dict[str, Any]] | None = None

    def __bool__(self) -> bool:
        # Or `if model.check(...)` would pass for a violation.
        raise TypeError("a result is neither true nor false: compare its `verdict`")

    def simulate(
        self,
        extreme: Literal["least", "greatest"] | None = None,
        *,
        until: float | None = None,
        every: float | None = None,
        columns: str | Sequence[str] | None = None,
    ) -> Traces:
        """Replays the violating or failing trajectory, or an `extreme` of a distribution.

        A failing one ends in NaN, and raises nothing.
        """
        keywords = replay_keywords(self._replay_of(extreme))
        keywords |= {} if until is None else {"until": until}
        try:
            return self._model().simulate(every=every, columns=columns, **keywords)
        except SimulationError as error:
            if self.failure is None:
                raise
            return error.traces

    def _replay_of(self, extreme: str | None) -> str:
        if self.extremes and extreme not in self.extremes:
            raise Error('a distribution has two replays: ask for "least" or "greatest"')
        if not self.extremes and extreme is not None:
            raise Error(f"this result has no extremes: leave out {extreme!r}, or check a `D=?`")
        replay = self.extremes[extreme]["replay"] if self.extremes and extreme else self.replay
        if replay is None:
            raise Error(
                "this result has no trajectory to replay: only a violation of a plain formula, a "
                "failure and a `D=?` have one, and `model.simulate` gives any sample"
            )
        return str(replay)

    def to_dataframe(self) -> Any:
        """The row of `hybc run --format csv`."""
        return _frames.of_results([vars(self)])

    def _answer(self) -> str:
        confidence = f"at {100 * (1 - self.settings['alpha']):.10g}% confidence"
        if self.estimate is not None and self.interval and self.verdict == "estimated":
            low, high = self.interval
            return f"{self.estimate:.5g} in [{low:.5g}, {high:.5g}], {confidence}"
        if self.kind == "almost_sure" and self.verdict == "holds":
            return (
                f"holds with probability at least {1 - self.settings['delta']:.10g}, {confidence}"
            )
        return self.verdict

    def __repr__(self) -> str:
        return f"<{self.property} in {self.scenario}: {self._answer()} ({self.samples:,} samples)>"

    def _repr_html_(self) -> str:
        changes = [f"{name} = {value}" for name, value in self.set.items()]
        rows = {
            "property": self.property,
            "formula": self.formula if self.formula != self.property else None,
            "scenario": ", ".join([self.scenario, *changes]),
            "answer": self._answer(),
            "samples": f"{self.samples:,}",
            "reason": self.reason,
            "replay": self.replay,
            "warnings": "\n".join(self.warnings),
        }
        return _table((key, text) for key, text in rows.items() if text)


class Results(list[Result]):
    """A list of results."""

    def to_dataframe(self) -> Any:
        """The table of `hybc batch --format csv`."""
        return _frames.of_results(map(vars, self))


class Traces(Mapping[str, NDArray[Any]]):
    """Trajectories by column: `traces["u"][sample, row]` is `u` at `traces.time[row]`.

    An automaton's column holds the names of its modes. The columns `u[1]`, `u[2]`, … are also one
    array, `traces["u"]`, with a further axis for each index. Iteration gives only the columns.
    `traces.drawn["k"][sample]` is what a random parameter or first value was drawn as.
    """

    # For traces that were pickled without these.
    drawn: Mapping[str, NDArray[np.float64]] = MappingProxyType({})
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
        columns: list[NDArray[Any]] = [sample + self._first, self.time[row]]
        columns += [values[sample, row] for values in self._columns.values()]
        names = _frames.unique(["sample", "time", *self])
        return _frames.frame(dict(zip(names, columns, strict=True)))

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
        return _table(rows.items())


def traces_of(about: Mapping[str, Any], table: NDArray[np.float64], first: int) -> Traces:
    """`table` is by sample, row and column, with the time first."""
    arrays = {}
    for index, (name, modes) in enumerate(about["columns"], start=1):
        arrays[name] = table[:, :, index]
        if modes:
            numbers = np.nan_to_num(arrays[name], nan=len(modes)).astype(int)
            arrays[name] = np.array([*modes, ""], dtype=object)[numbers]
    traces = Traces(np.fmax.reduce(table[:, :, 0]), arrays)
    traces.drawn = {name: np.array(drawn, dtype=float) for name, drawn in about["drawn"].items()}
    traces._first, traces._lengths = first, np.isfinite(table[:, :, 0]).sum(axis=1)
    return traces


class SimulationError(Error):
    """Some trajectories failed. `traces` has them all, each with NaN from its failure on."""

    traces: Traces
    failures: list[dict[str, Any]]
