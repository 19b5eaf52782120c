import _thread
import io
import pickle
import threading

import hybc
import numpy as np
import pandas as pd
import pytest
from hybc import _keywords, _requests

COIN = "step 1 param p = 0.5 var x init { x in (0, 1) } property heads: P=? [ x < p ]"


def test_the_papers_table(root, command_results):
    paths = [root / "examples/cardiac.hyb", root / "examples/circadian.hyb"]
    results = [result for path in paths for result in hybc.load(path).batch()]
    assert len(results) == 22 and all(result.as_expected for result in results)
    assert [vars(result) for result in results] == command_results("batch", *paths)


def test_keywords_are_the_commands_flags(root, command_results):
    path, formula = root / "examples/thermostat.hyb", "P>=0.5 [ F<=1 on ]"
    options = dict(scenario="winter", delta=0.02, alpha=0.05, beta=0.1, seed=np.int64(3), step=0.05)
    options |= dict(probes=3, rtol=1e-7, atol=1e-8, backend="interpreter", max_samples=1e4)
    flags = [
        part for key, value in options.items() for part in (f"--{key}".replace("_", "-"), value)
    ]
    result = hybc.load(path).check(formula=formula, set={"loss": 0.02}, **options)
    assert [vars(result)] == command_results(
        "run", path, "--formula", formula, "--set", "loss=0.02", *flags
    )


def test_type_checkers_know_every_keyword():
    assert _keywords.Sampling.__optional_keys__ == _requests.SAMPLING
    assert _keywords.Checking.__optional_keys__ == _requests.CHECKING


def test_warnings_with_one_headline_are_issued_once():
    model = hybc.loads(COIN)
    with pytest.warns(UserWarning) as issued:
        rows = model.sweep(formula="F<=1.5 (x < p)", vary={"p": [1, 2]})
    assert (
        [str(warning.message) for warning in issued] == rows[0]["warnings"] == rows[1]["warnings"]
    )


def test_traces_are_the_commands_rows(root, command):
    path = root / "examples/cardiac.hyb"
    traces = hybc.load(path).simulate(until=300, samples=3, every=50)
    text = command("simulate", path, "--until", 300, "--samples", 3, "--every", 50)
    rows = pd.read_csv(io.StringIO(text), float_precision="round_trip")
    assert list(traces) == ["mode", "u", "v", "w", "s"] and traces["u"].shape == (3, 7)
    assert list(traces.time) == list(rows.time[:7])
    assert all(list(traces[name].flat) == list(rows[name]) for name in traces)
    alone = hybc.load(path).simulate(300, sample=2, every=50, columns=["2 * u"])
    assert (alone["2 * u"][0] == 2 * traces["u"][2]).all()


def test_a_sweep_is_ready_for_pandas():
    frame = pd.DataFrame(hybc.loads(COIN).sweep(vary={"p": np.linspace(0.1, 0.9, 5)}))
    assert len(frame) == 5 and (frame.estimate - frame.p).abs().max() < 0.015


def test_errors_carry_the_diagnostic():
    with pytest.raises(hybc.Error, match=r"(?s)unknown name `y`.*model:1:25"):
        hybc.loads("step 1 var x property p:y > 0")
    model = hybc.loads(COIN)
    with pytest.raises(hybc.Error, match="did you mean `heads`"):
        model.check("head")
    for wrong in [{"delta": 2}, {"samples": -1}, {"set": {"p": np.nan}}, {"backend": "gpu"}]:
        with pytest.raises(hybc.Error):
            model.check(**wrong)
    with pytest.raises(TypeError, match="sead"):
        model.check(sead=1)
    with pytest.raises(TypeError, match="verdict"):
        bool(model.check())


def test_a_fault_in_hybc_is_not_blamed_on_the_user():
    # A cluster that returns fewer samples than it was asked for can only be hybc's own doing.
    with pytest.raises(RuntimeError, match="a fault in hybc") as caught:
        hybc.loads(COIN)._native.judge("{}", lambda *order: iter([]))
    assert not isinstance(caught.value, hybc.Error)


def test_failures_are_not_hidden():
    model = hybc.loads("step 0.3 var x mode m { x' = x^2 } init { x = 1 } property p: G<=3 (x > 0)")
    assert model.check().failure["cause"] == "solver"
    with pytest.raises(hybc.SimulationError, match="failed at time") as caught:
        model.simulate(3)
    assert np.isfinite(caught.value.traces["x"]).sum() == 4
    with pytest.warns(UserWarning, match="not a multiple"):
        model.check(formula="F<=0.5 (x > 0)")


def test_a_model_needs_its_files_no_more(root, tmp_path):
    for name in ["insulin.hyb", "insulin.xml"]:
        (tmp_path / name).write_bytes((root / "examples/sbml" / name).read_bytes())
    model = hybc.load(tmp_path / "insulin.hyb")
    (tmp_path / "insulin.xml").unlink()
    copy = pickle.loads(pickle.dumps(model))
    assert copy.check(formula="G<=1 (abs(glucose - 5) < 1e-6)").verdict == "holds"


def test_display_keeps_text_as_text(tmp_path):
    path = tmp_path / "<b>.hyb"
    path.write_text(COIN)
    model = hybc.load(path)
    page = model.check(formula="x < p")._repr_html_()
    assert "x &lt; p" in page and "&lt;b&gt;.hyb" in page and "<b>" not in page
    assert "99% confidence" in repr(model.check())
    assert "1 × 2" in model.simulate(1)._repr_html_()


def test_other_threads_run_and_ctrl_c_interrupts():
    model = hybc.loads(COIN)
    # The timer's thread can only do this if sampling has let go of the GIL.
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        model.check(samples=10**14)
