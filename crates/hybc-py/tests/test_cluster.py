"""On a real scheduler with two worker processes, on loopback."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import cloudpickle
import hybc
import pytest
from distributed import Client, LocalCluster
from hybc import _cluster, _worker


@pytest.fixture(scope="module")
def client():
    settings = dict(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with LocalCluster(**settings) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture
def path(tmp_path):
    (tmp_path / "push.csv").write_text("time,push\n0,0\n0.5,0.1\n")
    (tmp_path / "part.hyb").write_text('signal push = linear "push.csv"')
    (tmp_path / "m.hyb").write_text(
        'include "part.hyb" step 0.1 param k = 1 var x flow { x\' = push - k * x }'
        "init { x in (1, 2) }"
    )
    return tmp_path / "m.hyb"


FORMULAS = [
    "G<=1 (x > 0)",
    "G<=1 (x < 1.999)",
    "P>=0.22 [ F<=1 (x < 0.5) ]",
    "P<=0.1 [ F<=1 (x < 0.5) ]",
    "P>=0 [ x > 0 ]",
    "P=? [ F<=1 (x < 0.5) ]",
    "E=? [ x at 1 ]",
    "E=? [ max<=1 (x) ]",
    "P=? [ sqrt(x - 1.001) > 0.5 ]",
]


@pytest.mark.parametrize("formula", FORMULAS)
def test_every_kind_of_property_is_the_commands(client, path, command_results, formula):
    expected = command_results("run", path, "--formula", formula, "--delta", 0.001, "--seed", 4)
    model = hybc.load(path)
    for file in path.parent.iterdir():
        file.unlink()
    assert [vars(model.check(formula=formula, delta=0.001, seed=4, client=client))] == expected


def test_a_sweep_is_the_commands(client, path, command_results):
    flags = ["--formula", FORMULAS[5], "--vary", "k=0.5,1,1.5", "--vary", "x=1,1.2,2,3"]
    vary = {"k": [0.5, 1, 1.5], "x": [1, 1.2, 2, 3]}
    rows = hybc.load(path).sweep(formula=FORMULAS[5], vary=vary, client=client)
    assert rows == [result | result["set"] for result in command_results("sweep", path, *flags)]
    assert rows.plot() == hybc.load(path).sweep(formula=FORMULAS[5], vary=vary).plot()


def test_arrays_reach_the_workers_and_the_report_is_written_here(client, path):
    model = hybc.load(path, signals={"push": ([0, 1], [0, -3])})
    here, there = path.with_name("here.html"), path.with_name("there.html")
    result = model.check(formula=FORMULAS[0], report=there, client=client)
    assert result == model.check(formula=FORMULAS[0], report=here)
    assert result.simulate()["x"].min() < 0 and "<svg" in there.read_text()
    assert there.read_text().replace("there.html", "here.html") == here.read_text()


class Watched:
    """A client that calls `on_submit` with the futures so far."""

    def __init__(self, client, on_submit):
        self.client, self.on_submit, self.futures = client, on_submit, []
        self.sent = []

    def submit(self, *arguments, **keywords):
        self.sent.append(cloudpickle.dumps(arguments))
        self.futures.append(self.client.submit(*arguments, **keywords))
        self.on_submit(self.futures)
        return self.futures[-1]

    def __getattr__(self, name):
        return getattr(self.client, name)


def test_tasks_are_bounded_and_cancelled(client, path):
    def bounded(futures):
        assert sum(not future.done() for future in futures) <= 2 * _cluster.TASKS_PER_THREAD

    watched = Watched(client, bounded)
    result = hybc.load(path).check(formula=FORMULAS[2], delta=0.0002, client=watched)
    assert result.verdict != "undecided" and len(watched.futures) > 6
    assert watched.futures[-1].cancelled() and all(future.done() for future in watched.futures)


def eventually(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_the_model_crosses_to_each_worker_once(client, path):
    def count_fetches(dask_scheduler):
        original, dask_scheduler.fetches = dask_scheduler.handlers["get_metadata"], 0

        def counted(keys, default):
            dask_scheduler.fetches += 1
            return original(keys=keys, default=default)

        dask_scheduler.handlers["get_metadata"] = counted

    client.run_on_scheduler(count_fetches)
    path.write_text(path.read_text() + "\n#" + "long " * 20_000)
    model, watched = hybc.load(path), Watched(client, lambda futures: None)
    model.check(formula=FORMULAS[5], samples=50_000, client=watched)
    model.sweep(formula=FORMULAS[5], vary={"k": range(1, 9)}, client=watched)
    assert len(watched.sent) > 8 and max(map(len, watched.sent)) < 2000
    assert 1 <= client.cluster.scheduler.fetches <= 2
    assert "long long" not in str(client.cluster.scheduler.task_metadata)


@pytest.mark.parametrize("vary", [None, {"k": [1, 2]}])
def test_ctrl_c_stops_the_tasks_that_are_running(client, vary):
    # The first task would take hours.
    model = hybc.loads(
        "step 1 param k = 1 var x, v flow { x' = v  v' = -k * x } init { x in (1, 2) v = 0 }"
        "property slow: P=? [ G<=9000000 (sin(1000 * x) + x < 9) ]"
    )

    def running():
        return sum(client.run(lambda dask_worker: len(dask_worker.active_threads)).values())

    def interrupt():
        eventually(running)
        time.sleep(0.5)
        seen.append(running())
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    seen, options = [], dict(client=client, no_second_opinion=True, backend="interpreter")
    eventually(lambda: not running())
    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        model.sweep(vary=vary, **options) if vary else model.check(**options)
    assert seen[0] > 0
    eventually(lambda: not running(), seconds=5)


@pytest.mark.parametrize("field, other", [("VERSION", "0.0.0"), ("FORMAT", 0), ("BUILD", "f00")])
def test_a_worker_of_another_build_is_refused(client, path, field, other):
    def pretend(value):
        client.run(lambda: setattr(hybc._native, field, value), workers=[worker])

    model, worker = hybc.load(path), min(client.nthreads())
    pretend(other)
    try:
        with pytest.raises(hybc.Error, match=f"{worker} has hybc .*{other}.*same source"):
            model.check(formula=FORMULAS[0], client=client)
    finally:
        pretend(getattr(hybc._native, field))


def unasked(client):
    """As if its workers joined after the versions were compared."""
    watched = Watched(client, lambda futures: None)
    watched.run = lambda *arguments, **keywords: {}
    return watched


def test_a_worker_that_joins_late_is_refused_too(client, path):
    model, watched = hybc.load(path), unasked(client)
    client.run(lambda: setattr(hybc._native, "BUILD", "f00"))
    try:
        with pytest.raises(hybc.Error, match="that took a task has hybc .*build f00"):
            model.check(formula=FORMULAS[0], client=watched)
    finally:
        client.run(lambda build: setattr(hybc._native, "BUILD", build), hybc._native.BUILD)


def test_a_worker_without_hybc_is_refused(client, path):
    def hide(dask_worker):
        dask_worker.hidden, sys.modules["hybc._cluster"] = sys.modules["hybc._cluster"], None

    client.run(_cluster.installed_version)
    client.run(hide)
    try:
        with pytest.raises(hybc.Error, match="tcp://127.0.0.1.* cannot import hybc"):
            hybc.load(path).check(formula=FORMULAS[0], client=client)
        with pytest.raises(hybc.Error, match="that took a task cannot import hybc"):
            hybc.load(path).check(formula=FORMULAS[0], client=unasked(client))
    finally:
        client.run(lambda dask_worker: sys.modules.update({"hybc._cluster": dask_worker.hidden}))


@contextmanager
def mortal_workers(count, **scheduler):
    """A client and its workers' processes. None is restarted, since Dask sometimes fails to."""
    settings = dict(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with LocalCluster(**settings, scheduler_kwargs=scheduler | {"dashboard": False}) as cluster:
        command = [sys.executable, "-m", "dask", "worker", cluster.scheduler_address, "--no-nanny"]
        command += ["--nthreads", "1", "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        workers = [subprocess.Popen(command) for _ in range(count)]
        try:
            with Client(cluster) as client:
                client.wait_for_workers(count, timeout=120)
                yield client, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_task_that_keeps_killing_its_worker_is_an_error(path):
    with mortal_workers(2, allowed_failures=1) as (client, _):
        client.run(lambda: setattr(_worker, "model", lambda *ticket: os._exit(1)))
        with pytest.raises(hybc.Error, match=r"kept dying .* samples 0 to 0, .*127.0.0.1"):
            hybc.load(path).check(formula=FORMULAS[5], samples=1, client=client)


@pytest.mark.parametrize("formula", [FORMULAS[0], FORMULAS[2], FORMULAS[5], FORMULAS[6]])
def test_a_killed_worker_changes_nothing(path, command_results, formula):
    with mortal_workers(2) as (client, [victim, _]):
        watched = Watched(client, lambda futures: len(futures) == 8 and victim.kill())
        result = hybc.load(path).check(formula=formula, delta=2e-5, samples=200_000, client=watched)
        assert len(watched.futures) > 8 and victim.wait(10) == -signal.SIGKILL
    flags = ["--formula", formula, "--delta", 2e-5, "--samples", 200_000]
    assert [vars(result)] == command_results("run", path, *flags)


@pytest.mark.parametrize("formula", [FORMULAS[0], FORMULAS[5]])
def test_a_reply_does_not_grow_with_its_samples(client, path, formula):
    sizes = []

    def measure(futures):
        sizes.append(len(futures[-1].result()[0]))

    watched = Watched(client, measure)
    result = hybc.load(path).check(formula=formula, delta=2e-5, samples=200_000, client=watched)
    assert result.samples > 1000 * len(sizes) and max(sizes) < 100


def test_workers_take_the_settings_that_a_second_opinion_asks_for(client):
    model = hybc.loads(
        "step 1 var T flow { T' = (if time < 20 then -1 else 1) * (T - 310) }"
        "init { T in (311, 312) } property back: E=? [ T at 40 ]"
    )
    result = model.check(samples=500, client=client)
    assert result.settings["tightened"] and result == model.check(samples=500)
    assert result.estimate == pytest.approx(311.5, abs=0.05)


def test_workers_make_the_shape_that_is_asked_for(client, root):
    model = hybc.load(root / "tests/cases/plate.hyb")
    formula = "E=? [ sum(i in 1..N: u[i, 7]) at 0 ]"
    changes = {"N": 7, "u[7,7]": 10}
    for where in [{}, {"client": client}]:
        result = model.check(formula=formula, set=changes, samples=4, **where)
        assert result.estimate == pytest.approx(11.777433, abs=1e-5)
        rows = model.sweep("total", vary={"N": [3, 5], "u[1,1]": [0]}, samples=4, **where)
        assert [row["u[1, 1]"] for row in rows] == [0, 0]
        assert [row["estimate"] for row in rows] == pytest.approx([5.328427, 13.678203], abs=1e-5)


@pytest.mark.filterwarnings("ignore:the guide was not followed")
@pytest.mark.parametrize("guide", ["-x", "0"])
def test_a_precision_is_the_same_on_workers(client, guide):
    model = hybc.loads(
        "step 1  var x  mode a { urgent when x < 0.0005 goto b }  mode b {}  init a { x in (0, 1) }"
    )
    asked = dict(formula="P=? [ F<=1 b ]", precision=0.3, guide=guide)
    result = model.check(**asked, client=client)
    assert vars(result) == vars(model.check(**asked))
    assert result.method == ("sampling" if guide == "0" else "splitting")


@pytest.mark.parametrize("bound", [1.999999, 3])
def test_a_search_is_the_same_on_workers(client, path, bound):
    model, formula = hybc.load(path), f"G<=1 (x < {bound})"
    result = model.falsify(formula=formula, client=client)
    assert vars(result) == vars(model.falsify(formula=formula))
    assert result.verdict == ("violated" if bound < 2 else "not_found")
