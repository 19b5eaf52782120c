"""Columns that differ only in their indices, such as `u[1]` and `u[2]`, as one array."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Members = dict[tuple[int, ...], NDArray[Any]]

_INDEXED = re.compile(r"(\w+)\[(-?\d+(?:, -?\d+)*)\]")


def stem(name: str) -> str:
    """A name without its indices. An expression such as `2 * u[1]` stays whole."""
    return match[1] if (match := _INDEXED.fullmatch(name)) else name


def families(columns: Mapping[str, NDArray[Any]]) -> dict[str, Members]:
    """The columns of each indexed name that makes an array, and is not itself a column."""
    found: dict[str, Members] = {}
    for name, values in columns.items():
        if (match := _INDEXED.fullmatch(name)) and match[1] not in columns:
            found.setdefault(match[1], {})[tuple(map(int, match[2].split(",")))] = values
    return {
        name: members
        for name, members in found.items()
        if len({(len(indices), values.dtype) for indices, values in members.items()}) == 1
    }


def axes(members: Members) -> list[list[int]]:
    """The values that each index takes, in rising order."""
    return [sorted(set(values)) for values in zip(*members, strict=True)]


def stacked(members: Members) -> NDArray[Any]:
    """Gaps are filled as the rows after a failure are."""
    places = [{index: place for place, index in enumerate(axis)} for axis in axes(members)]
    first = next(iter(members.values()))
    gap = "" if first.dtype == object else np.nan
    array = np.full((*first.shape, *map(len, places)), gap, dtype=first.dtype)
    for indices, values in members.items():
        place: list[Any] = [axis[index] for axis, index in zip(places, indices, strict=True)]
        array[(..., *place)] = values
    return array
