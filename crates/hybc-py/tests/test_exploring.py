"""Blame, audit, boundaries, and what `show` tells."""

import _thread
import pickle
import threading

import hybc
import pytest

COIN = """step 1 param p = 0.5, q = 2 * p var x init { x in (0, 1) }
scenario sure { p = 2 } scenario loose { p ~ normal(0.5, 0.1) } property heads: P=? [ x < p ]"""


def records(results):
    return [{key: held for key, held in vars(own).items() if key != "seed"} for own in results]


def test_blame_is_the_commands(root, command, command_json):
    path = root / "examples/cardiac.hyb"
    blame = hybc.load(path).blame("C3", from_="epi", to="endo", delta=0.1)
    flags = ["blame", path, "--property", "C3", "--from", "epi", "--to", "endo", "--delta", 0.1]
    expected = command_json(*flags)
    assert "tau_s2" in blame.blamed and blame.blamed == expected["blamed"]
    assert (blame.undecided, blame.unmoved) == (expected["undecided"], expected["unmoved"])
    assert records([blame.from_, blame.to]) == [expected["from"], expected["to"]]
    assert records(blame.results) == expected["results"]
    assert repr(blame) in command(*flags)
    table = blame.to_dataframe()
    assert list(table.parameter[table.blamed]) == blame.blamed
    assert list(table.verdict) == [result.verdict for result in blame.results]
    assert pickle.loads(pickle.dumps(blame)) == blame


def test_blame_with_nothing_to_move():
    blame = hybc.loads(COIN).blame(to="default")
    assert "differ in no parameter" in repr(blame) and len(blame.to_dataframe()) == 0


@pytest.mark.parametrize("picked", [{}, {"property": "heats_early"}, {"formula": "F<=1 on"}])
def test_an_audit_is_the_commands(root, command, command_json, picked):
    path = root / "examples/thermostat.hyb"
    audit = hybc.load(path).audit(samples=200, **picked)
    flags = ["audit", path, "--samples", 200, *(f"--{key}={own}" for key, own in picked.items())]
    expected = command_json(*flags)
    assert audit.comparisons and audit.comparisons == expected["comparisons"]
    assert records(audit.results) == expected["results"] and audit.failure == expected["failure"]
    assert repr(audit) in command(*flags)
    assert set(audit.to_dataframe()) == expected["comparisons"][0].keys()


@pytest.mark.parametrize("values", ["0.5,2", "0.1:10:3:log"])
def test_boundaries_are_the_commands(tmp_path, command, command_json, values):
    (path := tmp_path / "coin.hyb").write_text(COIN)
    rows = hybc.load(path).sweep(formula="x < p", vary={"p": values}, boundary=True)
    flags = ["sweep", path, "--formula", "x < p", "--vary", f"p={values}", "--boundary"]
    expected = command_json(*flags)
    assert rows.boundaries == expected["boundaries"] and 0.98 < rows.boundaries[0]["low"] < 1
    assert records(rows.results) == expected["results"]
    assert [row["p"] for row in rows] == [own["set"]["p"] for own in expected["results"]]
    assert "\n".join(rows.findings) in command(*flags)
    assert pickle.loads(pickle.dumps(rows)).boundaries == rows.boundaries


def test_values_follow_the_scenario_and_the_changes():
    model = hybc.loads(COIN)
    assert list(model.values().items()) == [("p", 0.5), ("q", 1), ("x", "(0, 1)")]
    assert model.values(scenario="sure", set={"x": 3}) == {"p": 2, "q": 4, "x": 3}
    assert model.values(scenario="loose") == {"p": "normal(0.5, 0.1)", "q": "2 * p", "x": "(0, 1)"}


def test_values_follow_the_shape():
    model = hybc.loads("step 1 param n = 2 for i in 1..n { var u[i] init { u[i] = i } }")
    assert model.values(set={"n": 3}) == {"n": 3, "u[1]": 1, "u[2]": 2, "u[3]": 3}


def test_traces_have_what_each_sample_drew():
    traces = hybc.loads(COIN).simulate(0, sample=5, samples=4, scenario="loose", columns="p, x")
    assert traces.drawn.keys() == {"p", "x"} and len(set(traces.drawn["p"])) == 4
    assert all((traces.drawn[name] == traces[name][:, 0]).all() for name in traces)


def test_show_import_fmt_and_lint(root, tmp_path, command):
    path, sbml = root / "examples/thermostat.hyb", root / "examples/sbml/insulin.xml"
    for what in ["ir", "dot", "clif"]:
        assert hybc.load(path).show(what) == command("show", path, f"--{what}") != ""
    assert hybc.load(sbml).show() == command("import", sbml) != ""
    (path := tmp_path / "coin.hyb").write_text(COIN)
    command("fmt", path)
    assert hybc.fmt(COIN) == path.read_text() != COIN
    assert "not a multiple" in hybc.loads(COIN + " property late: F<=1.5 (x < q)").warnings


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: model.blame(to="shure"), "did you mean `sure`"),
        (lambda model: model.blame(to="sure", scenario="loose"), "leave out `scenario`"),
        (lambda model: model.audit("tails"), "unknown property"),
        (lambda model: hybc.loads("step 1").audit(), "no property"),
        (lambda model: model.sweep(vary={"p": [1, 2]}, boundary=True), "no verdict"),
        (lambda model: model.sweep(vary={"p": "0:1:5:log"}), "positive ends"),
        (lambda model: model.sweep(vary={"p": [1]}, boundary=True, client=1), "leave out `client`"),
        (lambda model: model.values(set={"r": 1}), "unknown parameter"),
        (lambda model: model.show("svg"), "`dot`"),
        (lambda model: hybc.fmt("<sbml></sbml>"), "model:1"),
        (lambda model: hybc.fmt("flow {"), "model:1"),
    ],
)
def test_mistakes_are_explained(call, message):
    with pytest.raises(hybc.Error, match=message):
        call(hybc.loads(COIN))


@pytest.mark.parametrize(
    "call",
    [
        lambda model, **more: model.blame(to="sure", samples=10**14, **more),
        lambda model, **more: model.audit(samples=10**9, **more),
        lambda model, **more: model.sweep(
            formula="x < p", vary={"p": [0.5, 2]}, boundary=True, delta=1e-12, **more
        ),
    ],
)
def test_ctrl_c_interrupts_and_writes_no_report(tmp_path, call):
    model = hybc.loads(COIN)
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        call(model, report=tmp_path / "out.html")
    assert list(tmp_path.iterdir()) == []
