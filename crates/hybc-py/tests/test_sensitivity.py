"""Spreads, distributions from outside, rankings, and the table of samples."""

import _thread
import threading

import hybc
import numpy as np
import pandas as pd
import pytest

PEAK = "E=? [ max<=12 (concentration) ]"
CHANGES = dict(spread=["10% of dose, volume", "5% of interval"], set={"gut": "normal(5, 1)"})
FLAGS = ["--spread=10% of dose, volume", "--spread=5% of interval", "--set=gut~normal(5, 1)"]


@pytest.fixture
def path(root):
    return root / "examples/dosing.hyb"


def test_spreads_and_distributions_are_the_commands_and_replay(path, command_results):
    formula = "G<=12 (concentration < 5.5)"
    result = hybc.load(path).check(formula=formula, **CHANGES)
    assert [vars(result)] == command_results("run", path, "--formula", formula, *FLAGS)
    model = hybc.loads(path.read_text())
    for traces in (result.simulate(), eval(model.check(formula=formula, **CHANGES).replay)):
        assert {name: own[0] for name, own in traces.drawn.items()} == result.drawn
    assert result.drawn.keys() == {"dose", "volume", "interval", "gut", "clearance"}


def test_values_show_a_spread(path):
    values = hybc.load(path).values(spread="10% of dose", set={"gut": "normal(5, 1)"})
    assert (values["dose"], values["gut"]) == ("uniform(225, 275)", "normal(5, 1)")


@pytest.mark.parametrize(
    ("name", "formula"), [("dosing", PEAK), ("thermostat", "D=? [ first<=9 (on) ]")]
)
def test_a_ranking_is_the_commands(root, command, command_json, assert_is_csv, name, formula):
    path = root / f"examples/{name}.hyb"
    ranking = hybc.load(path).rank(formula=formula, spread="10%", samples=128)
    flags = ["rank", path, "--formula", formula, "--spread=10%", "--samples=128"]
    expected = command_json(*flags)
    for key in expected.keys() - "schema version seed results errors interrupted timing".split():
        assert getattr(ranking, key) == expected[key]
    assert [vars(own) for own in ranking.results] == [expected["results"][0] | {"seed": 0}]
    assert repr(ranking) in command(*flags)
    assert_is_csv(ranking.to_dataframe(), *flags)


def test_what_cannot_be_ranked_says_why(path):
    ranking = hybc.load(path).rank(formula="G<=1 (body >= 0)", samples=32)
    assert "every trajectory gives 1" in repr(ranking) and len(ranking.to_dataframe()) == 0
    with pytest.raises(hybc.Error, match="every trajectory gives 1"):
        ranking.plot()


@pytest.mark.parametrize("picked", [{}, {"formula": "D=? [ first<=9 (concentration > 5.2) ]"}])
def test_a_table_is_the_commands(path, tmp_path, command_results, picked):
    table = hybc.load(path).table(samples=300, **picked, **CHANGES)
    flags = [f"--{key}={own}" for key, own in picked.items()]
    expected = command_results(
        "run", path, "--table", tmp_path / "t", "--samples=300", *flags, *FLAGS
    )
    assert [vars(result) for result in table.results] == expected
    written = pd.read_csv(tmp_path / "t", dtype=str).map(float)
    assert list(table) == list(written) and list(table["sample"][:2]) == [0, 1]
    assert np.array_equal(table.to_dataframe(), written) and len(written) >= 300


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"spread": 0.1}, "'10%'"),
        ({"spread": "10"}, "percentage"),
        ({"spread": "10% of doze"}, "dose"),
        ({"set": {"dose": "normal(1"}}, r"normal\(1, 0.1\)"),
        ({"samples": 3}, "from 32"),
    ],
)
def test_mistakes_are_explained(path, keywords, message):
    with pytest.raises(hybc.Error, match=message):
        hybc.load(path).rank(formula=PEAK, **keywords)


@pytest.mark.parametrize("method", [hybc.Model.rank, hybc.Model.table])
def test_ctrl_c_interrupts(path, method):
    model = hybc.load(path)
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        method(model, "trough", samples=1e8)
