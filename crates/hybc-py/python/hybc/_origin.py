"""The model that a result came from, so that the result can be replayed."""

from __future__ import annotations

import ast
from typing import TYPE_CHECKING, Any

from . import _native

if TYPE_CHECKING:
    from ._model import Model


class Origin:
    def __init__(self, model: Model | str) -> None:
        self._model = model

    def __reduce__(self) -> tuple[Any, ...]:
        # As its text, so that unpickling many results compiles nothing.
        model = self._model
        return Origin, (model if isinstance(model, str) else model._native.bundle(),)

    def model(self) -> Model:
        from ._model import _unbundle

        if isinstance(self._model, str):
            self._model = _unbundle(self._model)
        return self._model


class Made:
    """Its origin is in a slot, so that `vars(result)` has only the JSON's keys."""

    __slots__ = ("_origin",)
    _origin: Origin

    def __setstate__(self, state: dict[str, Any] | tuple[dict[str, Any], dict[str, Any]]) -> None:
        fields, slots = state if isinstance(state, tuple) else (state, {})
        for name, value in (fields | slots).items():
            object.__setattr__(self, name, value)

    def _model(self) -> Model:
        if not hasattr(self, "_origin"):
            raise _native.Error("this result does not have its model: run the check again")
        return self._origin.model()


def replay_keywords(replay: str) -> dict[str, Any]:
    """Those of `simulate`. They are read from the replay as printed, so that the two agree."""
    call: Any = ast.parse(_native.replay_call(replay) or replay, mode="eval").body
    return {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}
