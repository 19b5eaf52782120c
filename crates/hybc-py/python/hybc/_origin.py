"""Where a result came from, so that it can be replayed and drawn."""

from __future__ import annotations

import ast
from typing import TYPE_CHECKING, Any

from . import _native
from ._requests import Request

if TYPE_CHECKING:
    from ._model import Model


class Origin:
    """`request` is None if the results were found with other settings than the call's."""

    def __init__(self, model: Model | str, request: Request | None) -> None:
        self._model, self.request = model, request

    def __reduce__(self) -> tuple[Any, ...]:
        # As its text, so that unpickling many results compiles nothing.
        model = self._model
        return Origin, (model if isinstance(model, str) else model._native.bundle(), self.request)

    def model(self) -> Model:
        from ._model import _unbundle

        if isinstance(self._model, str):
            self._model = _unbundle(self._model)
        return self._model


class Made:
    """Its origin is in a slot, so that `vars(result)` has only the JSON's keys."""

    __slots__ = ("_origin",)

    def __setstate__(self, state: dict[str, Any] | tuple[dict[str, Any], dict[str, Any]]) -> None:
        fields, slots = state if isinstance(state, tuple) else (state, {})
        for name, value in (fields | slots).items():
            object.__setattr__(self, name, value)


def origin_of(made: object) -> Origin:
    """One that was built by hand, or pickled by release 0.1.0, has none."""
    origin: Origin | None = getattr(made, "_origin", None)
    if origin is None:
        raise _native.Error("this no longer has its model: ask the model for it again")
    return origin


def replay_keywords(replay: str) -> dict[str, Any]:
    """Those of `simulate`. They are read from the replay as printed, so that the two agree."""
    call: Any = ast.parse(_native.replay_call(replay) or replay, mode="eval").body
    return {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}
