"""`to_dataframe`, against the command's CSV."""

import subprocess
import sys

import hybc
import pytest

BLOWS_UP = "step 0.3 var x mode m { x' = x^2 } init { x in (0.1, 1) } property p: G<=3 (x > 0)"


def test_results_and_sweeps(root, assert_is_csv):
    path = root / "examples/thermostat.hyb"
    model = hybc.load(path)
    assert_is_csv(model.batch().to_dataframe(), "batch", path)
    result = model.check(formula="D=? [ x at 1 ]", samples=500)
    assert_is_csv(result.to_dataframe(), "run", path, "--formula", result.formula, "--samples=500")
    rows = model.sweep("comfortable", vary={"outside": [-40, 4], "loss": "0.1:0.2:2"})
    flags = ["--property=comfortable", "--vary=outside=-40,4", "--vary=loss=0.1:0.2:2"]
    assert_is_csv(rows.to_dataframe(), "sweep", path, *flags)


def test_failures(tmp_path, assert_is_csv):
    (path := tmp_path / "m.hyb").write_text(BLOWS_UP)
    assert_is_csv(hybc.load(path).check().to_dataframe(), "run", path)
    with pytest.raises(hybc.SimulationError) as caught:
        hybc.load(path).simulate(3, samples=5)
    assert_is_csv(caught.value.traces.to_dataframe(), "simulate", path, "--until=3", "--samples=5")


def test_traces_keep_their_numbers_and_repeated_names(root, assert_is_csv):
    path = root / "examples/thermostat.hyb"
    table = hybc.load(path).simulate(2, sample=7, columns="time, x").to_dataframe()
    assert_is_csv(table, "simulate", path, "--until=2", "--sample=7", "--columns=time, x")


def test_the_last_sample_of_all(root, assert_is_csv):
    path, last = root / "examples/thermostat.hyb", 2**64 - 1
    table = hybc.load(path).simulate(1, sample=last).to_dataframe()
    assert_is_csv(table, "simulate", path, "--until=1", "--sample", last)


def test_pandas_is_needed_only_for_a_data_frame():
    program = """import sys; sys.modules["pandas"] = None
import hybc
traces = hybc.loads("step 1 var x init { x = 1 }").simulate(1)
print(traces["x"].sum())
traces.to_dataframe()"""
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert ran.stdout == "2.0\n" and "run `pip install pandas`" in ran.stderr
