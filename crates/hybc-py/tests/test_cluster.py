"""On a real scheduler with two worker processes, on loopback."""

import os
import signal
import time

import hybc
import pytest
from distributed import Client, LocalCluster
from hybc import _cluster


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


class Watched:
    """A client that calls `on_submit` with the futures so far."""

    def __init__(self, client, on_submit):
        self.client, self.on_submit, self.futures = client, on_submit, []

    def submit(self, *arguments, **keywords):
        self.futures.append(self.client.submit(*arguments, **keywords))
        self.on_submit(self.futures)
        return self.futures[-1]

    def __getattr__(self, name):
        return getattr(self.client, name)


def test_tasks_are_bounded_cancelled_and_compile_once(client, path):
    def bounded(futures):
        assert sum(not future.done() for future in futures) <= 2 * _cluster.TASKS_PER_THREAD

    watched = Watched(client, bounded)
    client.run(lambda: _cluster.unbundled.cache_clear())
    result = hybc.load(path).check(formula=FORMULAS[2], delta=0.0002, client=watched)
    assert result.verdict != "undecided" and len(watched.futures) > 6
    assert watched.futures[-1].cancelled() and all(future.done() for future in watched.futures)
    assert set(client.run(lambda: _cluster.unbundled.cache_info().misses).values()) <= {0, 1}


def test_another_version_is_refused(client, path, monkeypatch):
    model = hybc.load(path)
    with pytest.raises(hybc.Error, match="same version"):
        client.submit(_cluster.work, "0.0.0", "", "sweep", "", 0, 0).result()
    monkeypatch.setattr(hybc._native, "VERSION", "0.0.0")
    with pytest.raises(hybc.Error, match="tcp://127.0.0.1.*same version"):
        model.check(formula=FORMULAS[0], client=client)


@pytest.mark.parametrize("formula", [FORMULAS[0], FORMULAS[2], FORMULAS[5], FORMULAS[6]])
def test_a_killed_worker_changes_nothing(client, path, command_results, formula):
    while len(workers := client.run(os.getpid, on_error="ignore")) < 2:
        time.sleep(0.1)
    victim = min(workers.values())

    def kill(futures):
        if len(futures) == 8:
            os.kill(victim, signal.SIGKILL)

    watched = Watched(client, kill)
    result = hybc.load(path).check(formula=formula, delta=2e-5, samples=200_000, client=watched)
    assert (
        len(watched.futures) > 8 and victim not in client.run(os.getpid, on_error="ignore").values()
    )
    flags = ["--formula", formula, "--delta", 2e-5, "--samples", 200_000]
    assert [vars(result)] == command_results("run", path, *flags)


def test_workers_take_the_settings_that_a_second_opinion_asks_for(client):
    model = hybc.loads(
        "step 1 var T flow { T' = (if time < 20 then -1 else 1) * (T - 310) }"
        "init { T in (311, 312) } property back: E=? [ T at 40 ]"
    )
    result = model.check(samples=500, client=client)
    assert result.settings["tightened"] and result == model.check(samples=500)
    assert result.estimate == pytest.approx(311.5, abs=0.05)
