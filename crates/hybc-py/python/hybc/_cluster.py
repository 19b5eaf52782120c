"""Spreads ranges of samples, or of sweep points, over a Dask cluster."""

from __future__ import annotations

import hashlib
import importlib
import time
import uuid
from collections import deque
from collections.abc import Callable, Generator
from typing import TYPE_CHECKING, Any

from . import _native, _worker

if TYPE_CHECKING:
    from distributed import Client

# Long beside the scheduler's cost for a task, and short beside a user's patience.
SECONDS_PER_TASK = 1.0
# On a large cluster tasks grow longer, so that the scheduler keeps up.
TASKS_PER_SECOND = 200
TASKS_PER_THREAD = 3
# For each method: the size of the first task, and of the largest.
SIZES = {"sample_range": (64, 500_000), "sweep": (1, 1000)}


def spread(
    client: Client, model: _native.Model, method: str, request: str, count: int, cost: int = 1
) -> Generator[Any]:
    """Yields `model.method(request, start, end)` for ranges that cover 0 to `count`, in order.

    Each of those is `cost` times the usual work. Closing it cancels the tasks that are still
    out, and stops those that are running.
    """
    from distributed import KilledWorker

    dask: Any = client
    _check_workers(dask)
    remote_work = _by_name("work")
    bundle = model.bundle()
    size, largest = (max(1, usual // cost) for usual in SIZES[method])
    # The scheduler holds the model, so that it outlives any worker and reaches those that join.
    key = f"hybc-{uuid.uuid4().hex}"
    ticket = (key, hashlib.sha256(bundle.encode()).hexdigest())
    out: deque[tuple[Any, int]] = deque()
    start, threads, counted_at = 0, 1, -SECONDS_PER_TASK
    try:
        dask.set_metadata(key, bundle)
        while out or start < count:
            # Workers come and go, as a batch system grants and ends its jobs.
            if time.monotonic() - counted_at > SECONDS_PER_TASK:
                threads, counted_at = max(1, sum(dask.nthreads().values())), time.monotonic()
            while start < count and len(out) < TASKS_PER_THREAD * threads:
                # Tasks shrink towards the end, so that all workers finish together.
                share = max((count - start) // (2 * threads), size // 16, 1)
                end = min(start + min(size, share), count)
                task = (installed_version(), ticket, method, request, start, end)
                out.append((dask.submit(remote_work, *task, pure=False), end - start))
                start = end
            future, length = out[0]
            answer, seconds = future.result()
            out.popleft()
            aim = max(SECONDS_PER_TASK, threads / TASKS_PER_SECOND)
            fitting = int(length * aim / max(seconds, 1e-6))
            size = max(1, min(fitting, 8 * length, largest)) if length >= size // 16 else size
            yield answer
    except KilledWorker as killed:
        what = "sweep points" if method == "sweep" else "samples"
        first = start - sum(length for _, length in out)
        raise _native.Error(
            f"workers kept dying while they had the {what} {first} to {first + out[0][1] - 1}, "
            f"last of all {killed.last_worker.address}: look at their logs and memory limits, "
            "or run it without `client`"
        ) from killed
    except ImportError as error:
        raise _not_installed("that took a task", error) from error
    finally:
        # If the scheduler is gone, so is all of this, and the first error says why.
        if dask.status == "running":
            dask.cancel([future for future, _ in out])
            dask.set_metadata(key, None)


def _by_name(name: str) -> Callable[..., Any]:
    """A function of this module that can be unpickled without hybc.

    A worker that cannot unpickle a task never answers. This way it raises `ImportError`.
    """

    def hybc(*arguments: Any) -> Any:
        return getattr(importlib.import_module("hybc._cluster"), name)(*arguments)

    return hybc


def _not_installed(worker: str, error: ImportError) -> _native.Error:
    return _native.Error(f"the worker {worker} cannot import hybc ({error}): install it everywhere")


def _check_workers(dask: Any) -> None:
    for worker, answer in dask.run(_by_name("installed_version"), on_error="return").items():
        if isinstance(answer, ImportError):
            raise _not_installed(worker, answer)
        # Any other failure is of a worker on its way out.
        if isinstance(answer, str):
            refuse_other(installed_version(), answer, worker)


# Workers find `installed_version` and `work` by name. They keep their names and their numbers of
# arguments, so that a worker of any release can say that it differs.
def installed_version() -> str:
    return f"{_native.VERSION} (format {_native.FORMAT}, build {_native.BUILD})"


def refuse_other(ours: str, theirs: str, worker: str) -> None:
    if ours != theirs:
        raise _native.Error(
            f"the worker {worker} has hybc {theirs}, and this is {ours}: results could differ, "
            "so install the same version, from the same source, everywhere"
        )


def work(
    version: str, ticket: tuple[str, str], method: str, request: str, start: int, end: int
) -> tuple[Any, float]:
    """Runs on a worker, which may have joined after the versions were compared."""
    refuse_other(version, installed_version(), "that took a task")
    model, poll = _worker.model(*ticket), _worker.cancellation()
    started = time.perf_counter()
    return getattr(model, method)(request, start, end, poll), time.perf_counter() - started
