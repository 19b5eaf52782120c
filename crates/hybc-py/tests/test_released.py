"""What users of release 0.1.0 rely on. tests/released/README.md says what must hold."""

import json
import pickle
from collections.abc import Mapping
from fractions import Fraction

import hybc
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

SAMPLING = dict(scenario="at", set={"precision": 0.2}, seed=3, step=0.25, probes=5)
SAMPLING |= dict(rtol=1e-7, atol=1e-10, threads=1, backend="interpreter")
CHECKING = SAMPLING | dict(delta=0.05, alpha=0.05, beta=0.1, epsilon=0.1)
CHECKING |= dict(samples=100, max_samples=1e4)


@pytest.fixture
def released(root):
    return root / "tests/released"


@pytest.fixture
def released_result(released):
    results = json.loads((released / "names.json").read_text())["results"]
    return next(r for r in results if (r["property"], r["scenario"]) == ("r", "default"))


def test_a_released_pickle_loads(released, released_result):
    result = pickle.loads((released / "names.pickle").read_bytes()).check("r", samples=2000)
    assert (result.samples, result.satisfied) == (2000, released_result["satisfied"])


def test_changes_may_be_a_series_and_times_any_kind_of_number(released):
    model = hybc.load(released / "names.hyb")
    traces = model.simulate(Fraction(1, 2), every=np.array(0.5), set=pd.Series({"D": 3.0}))
    assert list(traces.time) == [0, 0.5] and traces["D"][0, 0] == 3 and "<svg" in traces.plot().svg


def test_a_program_for_the_released_interface_still_works(released, released_result):
    assert isinstance(hybc.__version__, str)
    model = hybc.load(path=released / "names.hyb")
    assert isinstance(model, hybc.Model) and model.name.endswith("names.hyb")
    assert model.parameters == ["rate", "after", "every", "level", "precision", "spread", "emit"]
    assert model.variables == ["count", "mean", "for", "guide", "D"]
    assert model.scenarios == ["at"] and model.properties == list("pqrstuvw")
    assert isinstance(model.warnings, str) and "names.hyb" in repr(model)

    result = model.check(property="r", **CHECKING)
    assert isinstance(result, hybc.Result) and vars(result).keys() >= {*released_result, "seed"}
    assert (result.verdict, result.samples, result.seed) == ("estimated", 100, 3)
    assert result.interval[0] <= result.estimate <= result.interval[1]
    assert result.settings.keys() >= released_result["settings"].keys()
    assert "<table>" in result._repr_html_() and "100 samples" in repr(result)
    with pytest.raises(TypeError):
        bool(result)
    assert pickle.loads(pickle.dumps(model)).check("r", **CHECKING) == result
    assert model.check(formula="G<=1 (mean < 9)", seed="random").verdict == "holds"
    assert [result.property for result in model.batch(**CHECKING)] == model.properties

    rows = model.sweep(property="r", vary={"after": [0.5, 0.7]}, **CHECKING)
    assert [row["after"] for row in rows] == [0.5, 0.7] and rows[1]["estimate"] == result.estimate
    assert model.sweep(formula="mean < 9", vary={"rate": [1]})[0]["verdict"] == "holds"

    traces = model.simulate(until=2, samples=3, sample=7, every=1, columns=["D"], **SAMPLING)
    assert isinstance(traces, hybc.Traces) and isinstance(traces, Mapping)
    assert list(traces) == ["D"] and traces["D"].shape == (3, 3) and list(traces.time) == [0, 1, 2]
    assert "<table>" in traces._repr_html_() and model.simulate(1)["mode"][0, 0] == "off"

    settings = dict(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with LocalCluster(**settings) as cluster, Client(cluster) as client:
        assert model.check("r", client=client, **CHECKING) == result
        assert model.sweep("r", vary={"after": [0.5, 0.7]}, client=client, **CHECKING) == rows

    assert issubclass(hybc.SimulationError, hybc.Error) and issubclass(hybc.Error, ValueError)
    with pytest.raises(hybc.Error):
        model.check("nothing")
    with pytest.raises(hybc.SimulationError) as caught:
        hybc.loads(text="step 0.3 var x flow { x' = x^2 } init { x = 1 }").simulate(3)
    assert np.isnan(caught.value.traces["x"][0, -1])
    assert caught.value.failures[0].keys() >= {"sample", "time", "cause", "message"}
