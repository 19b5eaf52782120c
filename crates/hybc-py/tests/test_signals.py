"""Arrays in place of a signal's file."""

import json
import pickle

import hybc
import numpy as np
import pandas as pd
import pytest

FED = """step 0.5 signal meal = linear "meal.csv" var x flow { x' = meal - x } init { x in (0, 1) }
property low: G<=3 (x < 0.99)"""
TIMES, VALUES = [0, 1 / 3, 1.25, 1200.0], [1e-20, 1.25, -0.1, 1e22]


@pytest.mark.parametrize(
    "points", [(TIMES, VALUES), (np.array(TIMES), tuple(VALUES)), pd.Series(VALUES, TIMES)]
)
def test_arrays_give_what_the_file_gives(tmp_path, command_results, points):
    (path := tmp_path / "m.hyb").write_text(FED)
    model = hybc.load(path, signals={"meal": points})
    pd.DataFrame({"time": TIMES, "meal": VALUES}).to_csv(tmp_path / "meal.csv")
    (expected,) = command_results("run", path, "--formula", "E=? [ x at 1 ]")
    for own in (model, pickle.loads(pickle.dumps(model))):
        assert vars(own.check(formula="E=? [ x at 1 ]")) == expected


def test_a_replay_does_not_send_the_command_to_the_file(tmp_path):
    (path := tmp_path / "m.hyb").write_text(FED)
    (tmp_path / "meal.csv").write_text("0,0\n")
    model = hybc.load(path, signals={"meal": ([0], [5])})
    assert eval(model.check().replay)["x"].max() > 4


def test_only_the_named_reader_of_a_file_is_changed(tmp_path):
    (tmp_path / "a.csv").write_text("0,1\n1,1\n")
    (tmp_path / "m.hyb").write_text('step 1 signal s = hold "a.csv" fn f(x) = linear "a.csv"')
    model = hybc.load(tmp_path / "m.hyb", signals={"f": ([0, 1], [0, 4])})
    traces = model.simulate(0, columns="s, f(0.5)")
    assert [values.item() for values in traces.values()] == [1, 2]


@pytest.mark.parametrize(
    "times",
    [
        [0, 1.5],
        pd.date_range("2024-01-31 23:00", periods=2, freq="90min"),
        pd.date_range("2024-03-31 01:00", periods=2, freq="90min", tz="Europe/Berlin"),
        np.array(["2024-01-01T00:00", "2024-01-01T01:30"], dtype="datetime64[m]"),
    ],
)
def test_a_signal_with_a_unit_takes_dates_or_numbers(times):
    text = 'step 0.5 signal s = linear "s.csv" in hours'
    model = hybc.loads(text, signals={"s": pd.Series([0, 3], times)})
    assert list(model.simulate(2, columns="s")["s"][0]) == pytest.approx([0, 1, 2, 3, 3])


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (([0, 2, 1], [1, 1, 1]), r"(?s)row 3: the time goes backwards.*signals\['meal'\]"),
        (([0, 0], [1, 1]), "row 2: the time 0 comes twice"),
        (([np.nan, 1], [np.nan, 1]), "row 1 holds nan"),
        (([0, 1], [1, None]), "row 2 holds nan"),
        (([0, 1], np.ma.array([1, 2], mask=[False, True])), "row 2 holds nan"),
        (([0, np.inf], [1, 1]), "row 2 holds inf"),
        (([0, 1], [1]), "2 times and 1 values"),
        (([], []), "0 times"),
        ((0, 1), "0 dimensions"),
        (([0], ["5 mg"]), "plain numbers"),
        (([0], [1j]), "complex"),
        ((np.array([1], dtype="timedelta64[h]"), [1]), "timedelta"),
        ((pd.date_range("2024", periods=1), [1]), "in hours"),
        (np.eye(2), "not a pair"),
        ("meal.csv", "not a pair"),
        ((np.arange(5e5) / 7, np.arange(5e5) / 7), "16 MiB"),
    ],
)
def test_bad_points_are_refused(points, message):
    with pytest.raises(hybc.Error, match=message):
        hybc.loads(FED, signals={"meal": points})


def test_a_name_that_reads_no_file_is_refused():
    with pytest.raises(hybc.Error, match="did you mean `meal`"):
        hybc.loads(FED, signals={"meals": ([0], [1])})
    with pytest.raises(hybc.Error, match="no signal `s` that is read from a file"):
        hybc.loads("step 1 signal s = hold { 0: 1 }", signals={"s": ([0], [1])})


def test_a_release_that_would_ignore_the_arrays_refuses_the_pickle():
    _, (bundle,) = hybc.loads(FED, signals={"meal": ([0], [1])}).__reduce__()
    assert json.loads(bundle)["format"] == 2
