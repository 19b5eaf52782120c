"""A model, and the questions that can be put to it."""

from __future__ import annotations

import json
import math
import secrets
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _cluster, _native, _signals
from ._results import Result, SimulationError, Traces

if TYPE_CHECKING:
    from distributed import Client
    from typing_extensions import Unpack

    from ._keywords import Checking, Sampling

_SETTINGS = json.loads(_native.SETTINGS)
_SAMPLING = frozenset(keyword["name"] for keyword in _SETTINGS["sampling"])
_CHECKING = frozenset(keyword["name"] for keyword in _SETTINGS["checking"])
_COUNTS = [keyword["name"] for keyword in _SETTINGS["checking"] if keyword["is_whole_number"]]


Path = str | PathLike[str]


def load(path: Path, *, signals: _signals.Signals | None = None) -> Model:
    """Reads a `.hyb` or SBML file, and the files that it names.

    `signals={"meal": (times, values)}` stands in for the file of the signal `meal`.
    """
    return Model(_native.Model.load(path, _signals.encode(signals)))


def loads(text: str, *, signals: _signals.Signals | None = None) -> Model:
    """Reads a model from text. Files that it names are found from the working directory."""
    return Model(_native.Model.loads(text, _signals.encode(signals)))


class Model:
    """Made by `load` or `loads`. Keywords are the command's flags, with `_` for `-`."""

    def __init__(self, native: _native.Model) -> None:
        self._native = native
        summary = json.loads(native.summary())
        self.name: str = summary["name"]
        self.parameters: list[str] = summary["parameters"]
        self.variables: list[str] = summary["variables"]
        self.scenarios: list[str] = summary["scenarios"]
        self.properties: list[str] = summary["properties"]
        self.warnings: str = summary["warnings"]

    def __repr__(self) -> str:
        return f"<model {self.name}, with the properties {', '.join(self.properties) or 'none'}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _unbundle, (self._native.bundle(),)

    def check(
        self,
        property: str | None = None,
        *,
        formula: str | None = None,
        client: Client | None = None,
        **options: Unpack[Checking],
    ) -> Result:
        """Checks one property, by its name or as a `formula`; with a `client`, on its workers."""
        request = _request(options, _CHECKING, property=property, formula=formula)
        if client is None:
            return _results(self._native.check(_encode(request)), request)[0]
        with ExitStack() as stack:

            def ranges(limit: int, tightenings: int) -> Any:
                # Tasks of an earlier order may still be out.
                stack.close()
                remote = _encode({"threads": 1, "tightenings": tightenings} | request)
                tasks = _cluster.spread(client, self._native, "sample_range", remote, limit)
                return stack.enter_context(closing(tasks))

            return _results(self._native.judge(_encode(request), ranges), request)[0]

    def batch(self, **options: Unpack[Checking]) -> list[Result]:
        """Checks every property, in the scenarios that `hybc batch` would."""
        request = _request(options, _CHECKING)
        return _results(self._native.batch(_encode(request)), request)

    def sweep(
        self,
        property: str | None = None,
        *,
        vary: Mapping[str, Iterable[float]],
        formula: str | None = None,
        client: Client | None = None,
        **options: Unpack[Checking],
    ) -> list[dict[str, Any]]:
        """One row for each point of a grid: the varied parameters, then a result's fields.

        The last parameter changes fastest. One that is named like a field becomes `set.name`.
        """
        axes = [(name, [float(value) for value in values], False) for name, values in vary.items()]
        request = _request(options, _CHECKING, property=property, formula=formula, vary=axes)
        count = math.prod(len(values) for _, values, _ in axes)
        # With a client, no point is run here, but a mistake in the request shows at once.
        parts = [self._native.sweep(_encode(request), 0, count if client is None else 0, None)]
        if client is not None:
            remote = _encode({"threads": 1} | request)
            with closing(_cluster.spread(client, self._native, "sweep", remote, count)) as tasks:
                parts.extend(tasks)
        replies = [json.loads(part) for part in parts]
        _warn(notice for reply in replies for notice in reply["warnings"])
        results = (record for reply in replies for record in reply["results"])
        rows = [vars(Result(**record, seed=request["seed"])) for record in results]
        names = [_native.canonical(name) for name in vary]
        return [
            {f"set.{name}" if name in row else name: row["set"][name] for name in names} | row
            for row in rows
        ]

    def simulate(
        self,
        until: float,
        *,
        samples: int = 1,
        sample: int | None = None,
        every: float | None = None,
        columns: str | Sequence[str] | None = None,
        **options: Unpack[Sampling],
    ) -> Traces:
        """`samples` trajectories, numbered from `sample` on. A failure raises `SimulationError`.

        Giving `sample` makes it a replay, whose settings a second opinion does not tighten.
        """
        joined = columns if columns is None or isinstance(columns, str) else ", ".join(columns)
        request = _request(options, _SAMPLING, samples=samples, columns=joined)
        text, data = self._native.simulate(_encode(request), until, every, sample)
        about = json.loads(text)
        _warn(about["warnings"])
        table = np.frombuffer(data).reshape(request["samples"], -1, 1 + len(about["columns"]))
        arrays = {}
        for index, (name, modes) in enumerate(about["columns"], start=1):
            arrays[name] = table[:, :, index]
            if modes:
                numbers = np.nan_to_num(arrays[name], nan=len(modes)).astype(int)
                arrays[name] = np.array([*modes, ""], dtype=object)[numbers]
        traces = Traces(np.fmax.reduce(table[:, :, 0]), arrays)
        if about["failures"]:
            error = SimulationError(about["failures"][0]["message"])
            error.traces, error.failures = traces, about["failures"]
            raise error
        return traces


def _unbundle(bundle: str) -> Model:
    """Pickles name this function, so it keeps its name and its one argument."""
    return Model(_native.Model.unbundle(bundle))


def _request(options: Mapping[str, Any], allowed: frozenset[str], **more: Any) -> dict[str, Any]:
    if unknown := options.keys() - allowed:
        raise TypeError(f"unknown keyword {min(unknown)!r}; there are {', '.join(sorted(allowed))}")
    request = {key: value for key, value in {**options, **more}.items() if value is not None}
    request["set"] = list(request.get("set", {}).items())
    if request.setdefault("seed", 0) == "random":
        request["seed"] = secrets.randbits(32)
    # People write a million as 1e6.
    counts = {key: request[key] for key in _COUNTS if isinstance(request.get(key), float)}
    return request | {key: int(value) for key, value in counts.items() if value.is_integer()}


def _encode(request: dict[str, Any]) -> str:
    def plain(value: object) -> object:
        if isinstance(value, np.generic):
            return value.item()
        raise TypeError(f"{value!r} is neither a number nor text")

    try:
        return json.dumps(request, default=plain, allow_nan=False)
    except ValueError:
        raise _native.Error("every number must be finite") from None


def _results(text: str, request: dict[str, Any]) -> list[Result]:
    reply = json.loads(text)
    _warn(reply["warnings"], depth=4)
    return [Result(**record, seed=request["seed"]) for record in reply["results"]]


def _warn(notices: Iterable[Mapping[str, str]], depth: int = 3) -> None:
    """Of warnings with the same headline, the last is given."""
    for text in {notice["headline"]: notice["text"] for notice in notices}.values():
        warnings.warn(text, stacklevel=depth)
