"""A result gives its trajectory, and what it prints can be followed."""

import dataclasses
import html
import pickle
import shlex

import hybc
import numpy as np
import pytest

DECAY = """step 0.1 param k ~ uniform(1, 2), floor = 0.14 var x flow { x' = -k * x } init { x = 1 }
scenario high { floor = 0.15 } property stays: G<=1 (x > floor)"""
OPTIONS = dict(scenario="high", set={"x": 1.05}, seed=2**63 + 1, rtol=1e-8, max_step=0.5)


def test_a_counterexample_is_the_commands(tmp_path, assert_is_csv):
    (path := tmp_path / "it's a model.hyb").write_text(DECAY)
    result = hybc.load(path).check(**OPTIONS)
    path.rename(tmp_path / "gone")
    traces = result.simulate()
    (tmp_path / "gone").rename(path)
    assert_is_csv(traces.to_dataframe(), *shlex.split(result.replay)[1:])
    assert traces["x"].min() <= 0.15 and traces.drawn["k"][0] == result.drawn["k"]
    assert result.simulate(until=2, every=1, columns="2 * x")["2 * x"].shape == (1, 3)


def test_a_model_from_text_prints_python(tmp_path):
    model = hybc.loads(DECAY)
    result = model.check(**OPTIONS, report=tmp_path / "out.html")
    assert result.replay.startswith("model.simulate(") and result.counterexample["sample"] > 0
    assert eval(result.replay).drawn["k"][0] == result.drawn["k"]
    assert result.replay in html.unescape((tmp_path / "out.html").read_text())
    rows = model.sweep(vary={"floor": [0.2]})
    assert eval(rows[0]["replay"])["x"].min() == rows.results[0].simulate()["x"].min() <= 0.2
    blame = model.blame(to="high")
    assert eval(blame.to.replay)["x"].min() == blame.to.simulate()["x"].min() <= 0.15


def test_a_replay_names_a_formula_that_changes_the_trajectory():
    model = hybc.loads("step 1 var x flow { x' = -x } init { x in (1, 2) }")
    result = model.check(formula='G<=60 (x > 1e-25) # it\'s "small"')
    assert "formula=" in result.replay
    assert result.simulate(columns="x")["x"][0, -1] == eval(result.replay)["x"][0, -1] < 1e-25


@pytest.mark.parametrize("extreme", ["least", "greatest"])
def test_the_extremes_of_a_distribution(extreme):
    model = hybc.loads(DECAY)
    result = model.check(formula="D=? [ x at 1 ]", samples=300)
    value = pytest.approx(result.extremes[extreme]["value"], rel=1e-12)
    assert result.simulate(extreme)["x"][0, -1] == value
    assert eval(result.extremes[extreme]["replay"])["x"][0, -1] == value


def test_a_failure_is_replayed_up_to_its_time():
    result = hybc.loads("step 0.3 var x flow { x' = x^2 } init { x = 1 }").check(
        formula="G<=3 (x > 0)"
    )
    assert np.isfinite(result.simulate()["x"]).sum() == 4


def test_a_pickled_result_still_replays():
    result = hybc.loads(DECAY).check()
    copy = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(result))))
    assert copy == result and (copy.simulate()["x"] == result.simulate()["x"]).all()


def test_what_cannot_be_replayed_says_why():
    model = hybc.loads(DECAY)
    with pytest.raises(hybc.Error, match="no trajectory"):
        model.check(formula="x > 0").simulate()
    with pytest.raises(hybc.Error, match="no extremes"):
        model.check().simulate("least")
    with pytest.raises(hybc.Error, match='"least" or "greatest"'):
        model.check(formula="D=? [ x at 1 ]", samples=10).simulate()
    # As one that release 0.1.0 pickled, it has only its fields.
    bare = pickle.loads(pickle.dumps(dataclasses.replace(model.check())))
    with pytest.raises(hybc.Error, match="ask the model for it again"):
        bare.simulate()
