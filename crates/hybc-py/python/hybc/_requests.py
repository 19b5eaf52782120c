"""Keywords on their way to the native module, and warnings on their way back."""

import json
import os
import secrets
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from . import _native

Request = dict[str, Any]

_SETTINGS = json.loads(_native.SETTINGS)
SAMPLING = frozenset(keyword["name"] for keyword in _SETTINGS["sampling"])
CHECKING = frozenset(keyword["name"] for keyword in _SETTINGS["checking"])
_COUNTS = [keyword["name"] for keyword in _SETTINGS["checking"] if keyword["is_whole_number"]]
_COUNTS.append("budget")


def request(options: Mapping[str, Any], allowed: frozenset[str], **more: Any) -> Request:
    if unknown := options.keys() - allowed:
        raise TypeError(f"unknown keyword {min(unknown)!r}; there are {', '.join(sorted(allowed))}")
    given = {key: value for key, value in {**more, **options}.items() if value is not None}
    if "set" in given:
        given["set"] = dict(given["set"].items())
    if given.setdefault("seed", 0) == "random":
        given["seed"] = secrets.randbits(32)
    if isinstance(given.get("spread"), str):
        given["spread"] = [given["spread"]]
    elif not isinstance(given.get("spread", []), list | tuple):
        raise _native.Error("`spread` is text, such as '10%' or '10% of k1, k2', or a list of such")
    if isinstance(given.get("precision"), str):
        given["precision"] = _native.share(given["precision"])
    # People write a million as 1e6.
    counts = {key: given[key] for key in _COUNTS if isinstance(given.get(key), float)}
    return given | {key: int(value) for key, value in counts.items() if value.is_integer()}


def encode(request: Request, **more: Any) -> str:
    return _json(request | {"set": list(request.get("set", {}).items())} | more)


def frozen(request: Request) -> Request:
    """A copy that the caller cannot change, and that any pickle can hold."""
    outputs = ("vary", "report", "junit", "witness")
    kept = {key: value for key, value in request.items() if key not in outputs}
    copy: Request = json.loads(_json(kept))
    return copy


def _json(value: object) -> str:
    def plain(value: object) -> object:
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        raise TypeError(f"{value!r} is neither a number nor text")

    try:
        return json.dumps(value, default=plain, allow_nan=False)
    except ValueError:
        raise _native.Error("every number must be finite") from None


def call(method: str, request: Request) -> str:
    """As it could be typed again, with the seed that was drawn. Only a report shows it."""
    if "report" not in request:
        return ""
    keywords = json.loads(_json(request)).items()
    return f"model.{method}({', '.join(f'{key}={value!r}' for key, value in keywords)})"


def witness(given: str | os.PathLike[str] | Mapping[str, Any] | None) -> list[str] | None:
    """Its JSON, and what errors call it."""
    if given is None:
        return None
    if isinstance(given, Mapping):
        return [_json(dict(given)), "this"]
    return [_native.read_text(given), f"`{os.fspath(given)}`"]


def axis(name: str, values: str | Iterable[float]) -> tuple[str, list[float], bool]:
    """The last part says whether the values are spaced logarithmically."""
    if not isinstance(values, str):
        return name, [float(value) for value in values], False
    numbers, is_logarithmic, doubt = _native.axis(name, values)
    if doubt:
        warnings.warn(doubt, stacklevel=3)
    return name, numbers, is_logarithmic


def warn(notices: Iterable[Mapping[str, str]], depth: int = 3) -> None:
    """Of warnings with the same headline, the last is given."""
    for text in {notice["headline"]: notice["text"] for notice in notices}.values():
        warnings.warn(text, stacklevel=depth)
