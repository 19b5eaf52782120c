"""Arrays as the text of a signal's file, so that one reader checks both."""

import datetime
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._native import Error

# By name: the times and the values, or a pandas `Series`.
Signals = Mapping[str, Any]


def encode(signals: Signals | None) -> str:
    if not isinstance(signals, Mapping | None):
        raise TypeError("`signals` is a dictionary, such as {'meal': (times, values)}")
    return json.dumps([_table(str(name), points) for name, points in (signals or {}).items()])


def _table(name: str, points: Any) -> dict[str, Any]:
    def refuse(problem: str, hint: str) -> Error:
        return Error(f"signals[{name!r}]: {problem}\n  help: {hint}")

    form = "give `(times, values)`, two arrays of one length, or a pandas Series"
    if hasattr(points, "to_frame"):
        points = (points.index, points)
    # The rows of a table of two points would pass for the times and the values.
    if not isinstance(points, tuple) or len(points) != 2:
        raise refuse("this is not a pair of the times and the values", form)
    try:
        (times, is_dated), values = _times(points[0]), _numbers(points[1])
    except (TypeError, ValueError, OverflowError) as error:
        hint = "give each as a row of plain numbers; the times may also be dates"
        raise refuse(str(error), hint) from None
    if len(times) != len(values) or not times:
        raise refuse(f"there are {len(times):,} times and {len(values):,} values", form)
    rows = list(zip(times, values, strict=True))
    # In a file, a first row of these would be taken for a header.
    for number, row in enumerate(rows, start=1):
        if missing := {"nan", "inf", "-inf", "NaT"}.intersection(row):
            raise refuse(f"row {number} holds {min(missing)}", "fill it in, or remove the row")
    text = "".join(f"{time},{value}\n" for time, value in rows)
    return {"name": name, "text": text, "is_dated": is_dated}


def _times(times: Any) -> tuple[list[str], bool]:
    array = np.asarray(times)
    if array.ndim == 1 and array.dtype.kind == "M":
        return np.datetime_as_string(array, unit="us").tolist(), True
    if array.ndim == 1 and all(isinstance(time, datetime.date) for time in array):
        return [time.isoformat() for time in array], True
    return _numbers(times), False


def _numbers(numbers: Any) -> list[str]:
    array = np.asanyarray(numbers)
    if array.ndim != 1:
        raise ValueError(f"an array has {array.ndim} dimensions")
    if array.dtype.kind not in "biufO":
        raise ValueError(f"an array holds {array.dtype.name}")
    return [repr(number) for number in np.ma.filled(array.astype(float), np.nan).tolist()]
