"""What the calls that explore give back. `findings` are the sentences that the command prints."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from . import _frames, _native
from ._picture import Picture
from ._results import Result, Results


class Sweep(list[dict[str, Any]]):
    """A row for each point: the varied parameters, then a result's fields."""

    results: Results
    boundaries: list[dict[str, Any]] | None
    findings: list[str]
    _axes: list[tuple[str, list[float], bool]]

    def to_dataframe(self) -> Any:
        """The table of `hybc sweep --format csv`."""
        return _frames.of_results(self)

    def plot(self) -> Picture:
        """The curve or the map of `hybc sweep --plot`."""
        ranges = [own["over_seeds"] for own in self.boundaries or [] if own["over_seeds"]]
        sweep = {"vary": self._axes, "points": list(map(vars, self.results)), "over_seeds": ranges}
        return Picture(_native.draw_sweep(json.dumps(sweep)))


@dataclass(frozen=True, repr=False, kw_only=True)
class Blame:
    """`results` has one for each parameter that was moved, the blamed ones first."""

    blamed: list[str]
    undecided: list[str]
    unmoved: list[str]
    from_: Result
    to: Result
    results: Results
    findings: list[str]
    _moves: list[dict[str, str]] = field(compare=False)

    def __repr__(self) -> str:
        return "\n".join(self.findings)

    def to_dataframe(self) -> Any:
        """A row for each move: `parameter`, `before`, `after`, `blamed`, then its result."""
        moves = _frames.frame(self._moves, ["parameter", "before", "after"])
        moves["blamed"] = moves["parameter"].isin(self.blamed)
        return moves.join(_frames.of_results(vars(own) | {"set": {}} for own in self.results))


@dataclass(frozen=True, repr=False, kw_only=True)
class Audit:
    """`results` has each property as given, and then under each finer setting."""

    comparisons: list[dict[str, Any]]
    failure: dict[str, Any] | None
    results: Results
    findings: list[str]

    def __repr__(self) -> str:
        return "\n".join(self.findings)

    def to_dataframe(self) -> Any:
        """A row for each comparison."""
        keys = "property mode time setting change before after p_value significant"
        return _frames.frame(self.comparisons, keys.split())


@dataclass(frozen=True, repr=False, kw_only=True)
class Ranking:
    """`results` has the question's own answer. If nothing can be ranked, `unranked` says why."""

    ranking: list[dict[str, Any]]
    switching: dict[str, Any] | None
    base_points: int
    trajectories: int
    infinite_as: float | None
    unranked: str | None
    results: Results
    findings: list[str]
    _svg: str | None = field(compare=False)

    def __repr__(self) -> str:
        return "\n".join(self.findings)

    def to_dataframe(self) -> Any:
        """The table of `hybc rank --format csv`."""
        rows = [
            [own["name"], own["first_order"], *own["first_order_interval"]]
            + [own["total"], *own["total_interval"]]
            for own in [*self.ranking, self.switching]
            if own
        ]
        names = "name first_order first_order_low first_order_high total total_low total_high"
        return _frames.frame(rows, names.split())

    def plot(self) -> Picture:
        """The chart of `hybc rank --plot`."""
        if self._svg is None:
            raise _native.Error(self.unranked or "nothing is ranked, so there is nothing to draw")
        return Picture(self._svg)


class Table(dict[str, NDArray[Any]]):
    """By column: `sample`, the drawn values, then each property's outcome, or NaN if it failed."""

    results: Results

    def to_dataframe(self) -> Any:
        """The table of `hybc run --table`."""
        return _frames.frame(dict(self))
