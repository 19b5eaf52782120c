"""What a model gives back."""

import html
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _indexed
from ._native import Error, canonical


def _table(rows: Iterable[tuple[str, str]]) -> str:
    cell = '<{0} style="text-align: left; white-space: pre-wrap">{1}</{0}>'
    lines = (
        f"<tr>{cell.format('th', html.escape(key))}{cell.format('td', html.escape(text))}</tr>"
        for key, text in rows
    )
    return f"<table>{''.join(lines)}</table>"


@dataclass(frozen=True, repr=False, kw_only=True)
class Result:
    """One property in one scenario. The fields are the keys of the command's JSON, and the seed."""

    file: str
    property: str
    scenario: str
    set: dict[str, float]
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


class Traces(Mapping[str, NDArray[Any]]):
    """Trajectories by column: `traces["u"][sample, row]` is `u` at `traces.time[row]`.

    An automaton's column holds the names of its modes. The columns `u[1]`, `u[2]`, … are also one
    array, `traces["u"]`, with a further axis for each index. Iteration gives only the columns.
    """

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


class SimulationError(Error):
    """Some trajectories failed. `traces` has them all, each with NaN from its failure on."""

    traces: Traces
    failures: list[dict[str, Any]]
