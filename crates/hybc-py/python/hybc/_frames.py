"""Tables for notebooks, and for pandas, which is imported only when one is asked for."""

import html
import importlib
from collections.abc import Iterable, Mapping
from typing import Any

_PLAIN = ["file", "property", "scenario", "kind", "verdict", "samples", "satisfied"]


def frame(data: Any, columns: list[str] | None = None) -> Any:
    try:
        pandas = importlib.import_module("pandas")
    except ImportError as error:
        raise ImportError("`to_dataframe` needs pandas: run `pip install pandas`") from error
    return pandas.DataFrame(data, columns=columns)


def of_results(results: Iterable[Mapping[str, Any]]) -> Any:
    """With the columns of the command's CSV."""
    rows = [_row(result) for result in results]
    return frame(rows, None if rows else list(_row({})))


def _row(result: Mapping[str, Any]) -> dict[str, Any]:
    def number(value: float | None) -> float:
        return float("nan") if value is None else value

    low, high = result.get("interval") or (None, None)
    failure = result.get("failure") or {}
    row = {key: result.get(key) for key in _PLAIN} | {
        "estimate": number(result.get("estimate")),
        "std_dev": number(result.get("std_dev")),
        "interval_low": number(low),
        "interval_high": number(high),
        "as_expected": result.get("as_expected"),
        "counterexample": (result.get("counterexample") or {}).get("sample"),
        "failure_sample": failure.get("sample"),
        "failure_time": number(failure.get("time")),
        "failure_cause": failure.get("cause"),
    }
    changes = result.get("set", {}).items()
    return row | {f"set.{name}" if name in row else name: value for name, value in changes}


def unique(names: Iterable[str]) -> list[str]:
    """A repeat gains `.2`, as in the command's CSV."""
    taken: dict[str, None] = {}
    for name in names:
        free, number = name, 1
        while free in taken:
            number += 1
            free = f"{name}.{number}"
        taken[free] = None
    return list(taken)


def html_table(rows: Iterable[tuple[str, str]]) -> str:
    cell = '<{0} style="text-align: left; white-space: pre-wrap">{1}</{0}>'
    lines = (
        f"<tr>{cell.format('th', html.escape(key))}{cell.format('td', html.escape(text))}</tr>"
        for key, text in rows
    )
    return f"<table>{''.join(lines)}</table>"
