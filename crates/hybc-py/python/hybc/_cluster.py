"""Spreads ranges of samples, or of sweep points, over a Dask cluster."""

from __future__ import annotations

import functools
import threading
import time
from collections import deque
from collections.abc import Generator
from typing import TYPE_CHECKING, Any

from . import _native

if TYPE_CHECKING:
    from distributed import Client

# Long beside the scheduler's cost for a task, and short beside a user's patience.
SECONDS_PER_TASK = 1.0
# On a large cluster tasks grow longer, so that the scheduler keeps up.
TASKS_PER_SECOND = 200
TASKS_PER_THREAD = 3
# For each method: the size of the first task, and of the largest.
SIZES = {"sample_range": (64, 500_000), "sweep": (1, 1000)}

_loading = threading.Lock()


def spread(
    client: Client, model: _native.Model, method: str, request: str, count: int
) -> Generator[Any]:
    """Yields `model.method(request, start, end)` for ranges that cover 0 to `count`, in order.

    Closing it cancels the tasks that are still out.
    """
    dask: Any = client
    for worker, version in dask.run(installed_version, on_error="ignore").items():
        refuse_other(_native.VERSION, version, worker)
    bundle, (size, largest) = model.bundle(), SIZES[method]
    out: deque[tuple[Any, int]] = deque()
    start, threads, counted_at = 0, 1, -SECONDS_PER_TASK
    try:
        while out or start < count:
            # Workers come and go, as a batch system grants and ends its jobs.
            if time.monotonic() - counted_at > SECONDS_PER_TASK:
                threads, counted_at = max(1, sum(dask.nthreads().values())), time.monotonic()
            while start < count and len(out) < TASKS_PER_THREAD * threads:
                # Tasks shrink towards the end, so that all workers finish together.
                share = max((count - start) // (2 * threads), size // 16, 1)
                end = min(start + min(size, share), count)
                task = (_native.VERSION, bundle, method, request, start, end)
                out.append((dask.submit(work, *task, pure=False), end - start))
                start = end
            future, length = out[0]
            answer, seconds = future.result()
            out.popleft()
            aim = max(SECONDS_PER_TASK, threads / TASKS_PER_SECOND)
            fitting = int(length * aim / max(seconds, 1e-6))
            size = max(1, min(fitting, 8 * length, largest)) if length >= size // 16 else size
            yield answer
    finally:
        dask.cancel([future for future, _ in out])


def installed_version() -> str:
    return _native.VERSION


def refuse_other(ours: str, theirs: str, worker: str) -> None:
    if ours != theirs:
        raise _native.Error(
            f"the worker {worker} has hybc {theirs}, and this is {ours}: results could differ, "
            "so install the same version everywhere"
        )


def work(
    version: str, bundle: str, method: str, request: str, start: int, end: int
) -> tuple[Any, float]:
    """Runs on a worker, which may have joined after the versions were compared."""
    refuse_other(version, installed_version(), "that took a task")
    with _loading:
        model = unbundled(bundle)
    started = time.perf_counter()
    return getattr(model, method)(request, start, end), time.perf_counter() - started


@functools.lru_cache(maxsize=8)
def unbundled(bundle: str) -> _native.Model:
    """A model keeps its compiled code, so each worker compiles it once."""
    return _native.Model.unbundle(bundle)
