"""What a model gives back."""

import html
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ._native import Error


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
    kind: Literal["almost_sure", "threshold", "probability", "expectation"]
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

    An automaton's column holds the names of its modes.
    """

    def __init__(self, time: NDArray[np.float64], columns: dict[str, NDArray[Any]]) -> None:
        self.time = time
        self._columns = columns

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __repr__(self) -> str:
        return f"<traces of {', '.join(self)} at {len(self.time):,} times>"

    def _repr_html_(self) -> str:
        def describe(values: NDArray[Any]) -> str:
            shape = " × ".join(f"{size:,}" for size in values.shape)
            if values.dtype != np.float64:
                return f"{shape}: {', '.join(sorted(set(values.flat)))}"
            return (
                f"{shape}: from {values.min():.5g} to {values.max():.5g}" if values.size else shape
            )

        columns = {"time": self.time, **self._columns}
        return _table((name, describe(values)) for name, values in columns.items())


class SimulationError(Error):
    """Some trajectories failed. `traces` has them all, each with NaN from its failure on."""

    traces: Traces
    failures: list[dict[str, Any]]
