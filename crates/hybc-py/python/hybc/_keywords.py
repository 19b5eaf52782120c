"""The keywords, for type checkers only. A test holds them to the list in the native module."""

from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict


class Sampling(TypedDict, total=False):
    scenario: str
    set: Mapping[str, float | str]
    spread: str | Sequence[str]
    seed: int | Literal["random"]
    step: float
    probes: int
    rtol: float
    atol: float
    max_step: float
    no_second_opinion: bool
    threads: int
    backend: Literal["jit", "interpreter"]


class Checking(Sampling, total=False):
    delta: float
    alpha: float
    beta: float
    epsilon: float
    precision: float | str
    samples: int
    max_samples: int
    guide: str
