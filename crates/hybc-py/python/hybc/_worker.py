"""What a task needs from the Dask worker that it runs on."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any

from . import _native

KEPT_MODELS = 8

# By digest, with the last used at the end. A model keeps its compiled code.
_models: dict[str, _native.Model] = {}
_loading = threading.Lock()


def model(key: str, digest: str) -> _native.Model:
    """Fetches it from the scheduler, where it lies under `key`, unless this process has it."""
    from distributed import get_client

    with _loading:
        found = _models.pop(digest, None)
        if found is None:
            dask: Any = get_client()
            bundle = dask.get_metadata(key, None)
            if bundle is None:
                raise _native.Error("the scheduler no longer has the model: run it again")
            found = _native.Model.unbundle(bundle)
        _models[digest] = found
        if len(_models) > KEPT_MODELS:
            del _models[next(iter(_models))]
        return found


def cancellation() -> Callable[[], None]:
    """A function that raises once this thread's task is cancelled.

    Dask cannot stop a thread. It only marks the task, and waits for it.
    """
    from distributed import Reschedule, get_worker

    worker = get_worker()
    key = worker.get_current_task()

    def poll() -> None:
        task = worker.state.tasks.get(key)
        if task is None or task.state == "cancelled":
            # Unlike an error, this does no harm if the scheduler has just asked for the task again.
            raise Reschedule

    return poll
