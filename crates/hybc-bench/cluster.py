"""Two one-thread Dask workers beside two threads in one process, and what a task costs."""

import statistics
import time
from pathlib import Path
from typing import Any

import distributed
import hybc

FORMULA = "P=? [ G<=500 (u < 5) ]"
SAMPLES = 3_000_000


def main() -> None:
    model = hybc.load(Path(__file__).parents[2] / "examples/cardiac.hyb")
    dask: Any = distributed
    settings = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with dask.LocalCluster(**settings) as cluster, dask.Client(cluster) as client:

        def seconds(**where: Any) -> tuple[float, float]:
            """By the clock, and on this process's processors: the client and the scheduler."""
            started = time.perf_counter(), time.process_time()
            model.check(formula=FORMULA, samples=SAMPLES, **where)
            return time.perf_counter() - started[0], time.process_time() - started[1]

        ratios = []
        for _ in range(3):
            (threads, _), (workers, central) = seconds(threads=2), seconds(client=client)
            ratios.append(threads / workers)
            print(f"threads {threads:.1f} s, workers {workers:.1f} s, with {central:.2f} s here")
        print(f"throughput of the workers: {statistics.median(ratios):.0%} of the threads'")
        started = time.process_time()
        client.gather([client.submit(abs, number) for number in range(2000)])
        print(f"an empty task costs {(time.process_time() - started) / 2:.1f} ms here")


if __name__ == "__main__":
    main()
