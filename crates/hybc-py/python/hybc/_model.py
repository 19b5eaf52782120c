"""A model, and the questions that can be put to it."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from . import _cluster, _native, _requests, _signals
from ._findings import Audit, Blame, Ranking, Sweep, Table
from ._origin import Origin
from ._requests import CHECKING, SAMPLING, Request, call, encode, frozen, warn
from ._results import Result, Results
from ._traces import SimulationError, Traces, traces_of

if TYPE_CHECKING:
    from distributed import Client
    from typing_extensions import Unpack

    from ._keywords import Checking, Sampling

Path = str | PathLike[str]


def load(path: Path, *, signals: _signals.Signals | None = None) -> Model:
    """Reads a `.hyb` or SBML file, and the files that it names.

    `signals={"meal": (times, values)}` stands in for the file of the signal `meal`.
    """
    return Model(_native.Model.load(path, _signals.encode(signals)))


def loads(text: str, *, signals: _signals.Signals | None = None) -> Model:
    """Reads a model from text. Files that it names are found from the working directory."""
    return Model(_native.Model.loads(text, _signals.encode(signals)))


def fmt(text: str) -> str:
    """A model's text, as `hybc fmt` would leave it."""
    return _native.formatted(text)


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

    def show(self, what: Literal["text", "ir", "clif", "dot"] = "text") -> str:
        """What `hybc show` prints, or the `text`, which for SBML is that of `hybc import`."""
        return self._native.show(what)

    def values(
        self,
        *,
        scenario: str | None = None,
        set: Mapping[str, float | str] | None = None,
        spread: str | Sequence[str] | None = None,
    ) -> dict[str, float | str]:
        """The parameters, then the variables' first values. A random one has its definition."""
        request = _requests.request({}, SAMPLING, scenario=scenario, set=set, spread=spread)
        return dict(json.loads(self._native.values(encode(request))))

    def check(
        self,
        property: str | None = None,
        *,
        formula: str | None = None,
        report: Path | None = None,
        client: Client | None = None,
        **options: Unpack[Checking],
    ) -> Result:
        """Checks one property, by its name or as a `formula`; with a `client`, on its workers."""
        more = dict(property=property, formula=formula, report=report)
        request = _requests.request(options, CHECKING, **more)
        text = encode(request, call=call("check", request))
        if client is None:
            return self._read(self._native.check(text), request, is_plain=True)[0][0]
        reply = self._on_cluster(client, self._native.judge, text, request)
        return self._read(reply, request, is_plain=True)[0][0]

    def falsify(
        self,
        property: str | None = None,
        *,
        formula: str | None = None,
        budget: int = 20_000,
        witness: Path | None = None,
        report: Path | None = None,
        client: Client | None = None,
        **options: Unpack[Checking],
    ) -> Result:
        """Searches for a violation of one plain formula. `witness` is a file to write it to."""
        more = dict(property=property, formula=formula, budget=budget, witness=witness)
        request = _requests.request(options, CHECKING, report=report, **more)
        text = encode(request, call=call("falsify", request))
        if client is None:
            reply = self._native.falsify(text)
        else:
            reply = self._on_cluster(client, self._native.judge_searches, text, request)
        return self._read(reply, request, is_plain=True)[0][0]

    def _on_cluster(
        self, client: Client, judge: Callable[[str, Any], str], text: str, request: Request
    ) -> str:
        with ExitStack() as stack:

            def ranges(limit: int, cost: int, errand: bytes) -> Any:
                # Tasks of an earlier order may still be out.
                stack.close()
                remote = encode({"threads": 1} | request, errand=list(errand))
                tasks = _cluster.spread(client, self._native, "sample_range", remote, limit, cost)
                return stack.enter_context(closing(tasks))

            return judge(text, ranges)

    def batch(
        self, *, report: Path | None = None, junit: Path | None = None, **options: Unpack[Checking]
    ) -> Results:
        """Checks every property, in the scenarios that `hybc batch` would."""
        request = _requests.request(options, CHECKING, report=report, junit=junit)
        reply = self._native.batch(encode(request, call=call("batch", request)))
        return self._read(reply, request, is_plain=True)[0]

    def sweep(
        self,
        property: str | None = None,
        *,
        vary: Mapping[str, str | Iterable[float]],
        formula: str | None = None,
        boundary: bool = False,
        report: Path | None = None,
        client: Client | None = None,
        **options: Unpack[Checking],
    ) -> Sweep:
        """One row for each point of a grid: the varied parameters, then a result's fields.

        The last parameter changes fastest. One that is named like a field becomes `set.name`.
        Its values are numbers, or a range as the command takes it, such as `"1:100:5:log"`.
        """
        if client is not None and (boundary or report is not None):
            raise _native.Error("a sweep with `boundary` or `report` runs here: leave out `client`")
        axes = list(map(_requests.axis, vary, vary.values()))
        shown = {name: vary[name] if is_log else values for name, values, is_log in axes}
        more = dict(vary=shown, boundary=bool(boundary), report=report)
        request = _requests.request(options, CHECKING, property=property, formula=formula, **more)
        count = math.prod(len(values) for _, values, _ in axes)
        text = encode(request, vary=axes, call=call("sweep", request))
        # With a client, no point is run here, but a mistake in the request shows at once.
        parts = [self._native.sweep(text, 0, count if client is None else 0, None)]
        if client is not None:
            remote = encode({"threads": 1} | request, vary=axes)
            with closing(_cluster.spread(client, self._native, "sweep", remote, count)) as tasks:
                parts.extend(tasks)
        replies = [json.loads(part) for part in parts]
        warn(notice for reply in replies for notice in reply["warnings"])
        results = self._results(
            (own for reply in replies for own in reply["results"]), request, is_plain=True
        )
        names = [_native.canonical(name) for name in vary]
        rows = Sweep(
            {f"set.{name}" if name in row else name: row["set"][name] for name in names} | row
            for row in map(vars, results)
        )
        rows.results, rows._axes = results, axes
        rows.boundaries, rows.findings = replies[0]["boundaries"], replies[0]["findings"]
        return rows

    def blame(
        self,
        property: str | None = None,
        *,
        from_: str = "default",
        to: str,
        formula: str | None = None,
        report: Path | None = None,
        **options: Unpack[Checking],
    ) -> Blame:
        """Moves each parameter alone from one scenario to another, to see which change a result."""
        if options.get("scenario") is not None:
            raise _native.Error("`blame` goes from `from_` to `to`: leave out `scenario`")
        more = dict(from_=from_, to=to, report=report)
        request = _requests.request(options, CHECKING, property=property, formula=formula, **more)
        text = encode(request, ends=[from_, to], call=call("blame", request))
        results, reply = self._read(self._native.blame(text), request)
        first, last = self._results(reply["ends"], request)
        keys = {key: reply[key] for key in ("blamed", "undecided", "unmoved", "findings")}
        return Blame(from_=first, to=last, results=results, _moves=reply["moves"], **keys)

    def audit(
        self,
        property: str | None = None,
        *,
        formula: str | None = None,
        report: Path | None = None,
        **options: Unpack[Checking],
    ) -> Audit:
        """Finds whether one property, or any, depends on the step, the probes or the tolerance."""
        more = dict(property=property, formula=formula, report=report)
        request = _requests.request(options, CHECKING, **more)
        text = encode(request, call=call("audit", request))
        results, reply = self._read(self._native.audit(text), request)
        keys = {key: reply[key] for key in ("comparisons", "failure", "findings")}
        return Audit(results=results, **keys)

    def rank(
        self,
        property: str | None = None,
        *,
        formula: str | None = None,
        report: Path | None = None,
        **options: Unpack[Checking],
    ) -> Ranking:
        """Ranks the random parameters and first values by their share in an outcome's variance."""
        more = dict(property=property, formula=formula, report=report)
        request = _requests.request(options, CHECKING, **more)
        text = encode(request, call=call("rank", request))
        results, reply = self._read(self._native.rank(text), request)
        names = "ranking switching base_points trajectories infinite_as unranked findings"
        keys = {key: reply[key] for key in names.split()}
        return Ranking(results=results, _svg=reply["picture"], **keys)

    def table(
        self,
        property: str | None = None,
        *,
        formula: str | None = None,
        **options: Unpack[Checking],
    ) -> Table:
        """Checks one property, or all, and gives what each sample drew and its outcomes."""
        request = _requests.request(options, CHECKING, property=property, formula=formula)
        text, data = self._native.table(encode(request))
        results, reply = self._read(text, request, is_plain=True)
        columns = np.frombuffer(data).reshape(-1, len(reply["columns"])).T
        table = Table(zip(reply["columns"], columns, strict=True))
        table["sample"], table.results = table["sample"].astype(int), results
        return table

    def simulate(
        self,
        until: float,
        *,
        samples: int = 1,
        sample: int | None = None,
        every: float | None = None,
        columns: str | Sequence[str] | None = None,
        property: str | None = None,
        formula: str | None = None,
        witness: Path | Mapping[str, Any] | None = None,
        **options: Unpack[Sampling],
    ) -> Traces:
        """`samples` trajectories, numbered from `sample` on. A failure raises `SimulationError`.

        Giving `sample` makes it a replay, whose settings a second opinion does not tighten.
        With a `property` or a `formula`, they are the trajectories that a check of it would see.
        A `witness` is that of a result of `falsify`, or its file.
        """
        joined = columns if columns is None or isinstance(columns, str) else ", ".join(columns)
        more = dict(samples=samples, columns=joined, property=property, formula=formula)
        request = _requests.request(options, SAMPLING, followed=_requests.witness(witness), **more)
        text, data = self._native.simulate(encode(request), until, every, sample)
        about = json.loads(text)
        warn(about["warnings"])
        table = data.reshape(request["samples"], -1, 1 + len(about["columns"]))
        traces = traces_of(about, table, sample or 0)
        traces._origin = Origin(self, frozen(request) | {"arguments": (until, every, sample)})
        if about["failures"]:
            error = SimulationError(about["failures"][0]["message"])
            error.traces, error.failures = traces, about["failures"]
            raise error
        return traces

    def _read(
        self, text: str, request: Request, is_plain: bool = False
    ) -> tuple[Results, dict[str, Any]]:
        reply = json.loads(text)
        warn(reply["warnings"], depth=4)
        return self._results(reply["results"], request, is_plain), reply

    def _results(
        self, records: Iterable[dict[str, Any]], request: Request, is_plain: bool = False
    ) -> Results:
        """They are plain if `check` would give them, with their own scenario and changes."""
        results = Results(Result(**record, seed=request["seed"]) for record in records)
        origin = Origin(self, frozen(request) if is_plain else None)
        for result in results:
            object.__setattr__(result, "_origin", origin)
        return results


def _unbundle(bundle: str) -> Model:
    """Pickles name this function, so it keeps its name and its one argument."""
    return Model(_native.Model.unbundle(bundle))
