"""What the calls that explore give back. `findings` are the sentences that the command prints."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from . import _frames
from ._results import Result, Results


class Sweep(list[dict[str, Any]]):
    """A row for each point: the varied parameters, then a result's fields."""

    results: Results
    boundaries: list[dict[str, Any]] | None
    findings: list[str]

    def to_dataframe(self) -> Any:
        """The table of `hybc sweep --format csv`."""
        return _frames.of_results(self)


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
