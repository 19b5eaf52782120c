"""What a model gives back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from . import _frames
from ._native import Error
from ._origin import Made, origin_of, replay_keywords
from ._picture import Picture
from ._requests import encode

# Pickles of release 0.1.0 look for these two here.
from ._traces import SimulationError, Traces


@dataclass(frozen=True, repr=False, kw_only=True)
class Result(Made):
    """One property in one scenario. The fields are the keys of the command's JSON, and the seed."""

    file: str
    property: str
    scenario: str
    set: dict[str, float | str]
    kind: Literal["almost_sure", "threshold", "probability", "expectation", "distribution"]
    verdict: Literal["holds", "violated", "estimated", "undecided", "not_found"]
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
    method: Literal["sampling", "splitting", "search"] = "sampling"
    margin: float | None = None
    witness: dict[str, Any] | None = None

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
        """Replays the violating or failing trajectory, a witness, or a distribution's `extreme`.

        A failing one ends in NaN, and raises nothing.
        """
        if self.witness is not None and extreme is None:
            keywords = {"witness": self.witness, "until": self.witness["until"]}
        else:
            keywords = replay_keywords(self._replay_of(extreme))
        keywords |= {} if until is None else {"until": until}
        try:
            return origin_of(self).model().simulate(every=every, columns=columns, **keywords)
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

    def plot(self) -> Picture:
        """The violating or failing trajectory, or the chart of `hybc run --plot`.

        It runs the check again, on this machine.
        """
        origin = origin_of(self)
        if origin.request is None:
            raise Error("a result of `blame`, `audit` or `rank` has no picture: `check` gives one")
        own = {"scenario": self.scenario, "set": self.set}
        own |= {} if "formula" in origin.request else {"property": self.property}
        has_trajectory = bool(self.counterexample or self.failure)
        request = encode(origin.request | own)
        return Picture(origin.model()._native.draw_result(request, has_trajectory))

    def _answer(self) -> str:
        confidence = f"at {100 * (1 - self.settings['alpha']):.10g}% confidence"
        if self.estimate is not None and self.interval and self.verdict == "estimated":
            low, high = self.interval
            return f"{self.estimate:.5g} in [{low:.5g}, {high:.5g}], {confidence}"
        if self.kind == "almost_sure" and self.verdict == "holds":
            return (
                f"holds with probability at least {1 - self.settings['delta']:.10g}, {confidence}"
            )
        if self.margin is not None:
            return f"{self.verdict}, with the margin {self.margin:.5g}"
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
        return _frames.html_table((key, text) for key, text in rows.items() if text)


class Results(list[Result]):
    """A list of results."""

    def to_dataframe(self) -> Any:
        """The table of `hybc batch --format csv`."""
        return _frames.of_results(map(vars, self))
