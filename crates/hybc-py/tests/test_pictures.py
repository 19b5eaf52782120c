"""Each picture is the command's, byte for byte."""

import pickle

import hybc
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def path(root):
    return root / "examples/thermostat.hyb"


@pytest.fixture
def drawn(command, path, tmp_path):
    def draw(name, *flags):
        command(name, path, *flags, "--plot", tmp_path / "theirs.svg")
        return (tmp_path / "theirs.svg").read_text()

    return draw


@pytest.mark.parametrize(
    ("keywords", "flags"),
    [
        ({}, []),
        ({"overlay": True, "traces": 2}, ["--overlay", "--traces=2"]),
        ({"compare": ["winter", "arctic"]}, ["--compare=winter,arctic"]),
        ({"compare": "winter,arctic"}, ["--compare=winter,arctic"]),
        ({"phase": ("x", "max(x, 20)")}, ["--phase=x,max(x, 20)"]),
    ],
)
def test_traces(path, drawn, keywords, flags):
    changes = {"loss": 0.12}
    traces = hybc.load(path).simulate(5, samples=4, columns="x, max(x, 20)", set=changes, seed=3)
    changes["loss"] = 1
    own = ["--until=5", "--samples=4", "--columns=x, max(x, 20)", "--set=loss=0.12", "--seed=3"]
    assert pickle.loads(pickle.dumps(traces)).plot(**keywords).svg == drawn(
        "simulate", *own, *flags
    )


@pytest.mark.parametrize(
    ("formula", "vary", "boundary"),
    [
        ("G<=9 (x > 18)", {"outside": "-40:0:3"}, True),
        ("G<=9 (x > 18)", {"outside": "-40,0", "loss": "0.01:1:3:log"}, False),
        ("E=? [ x at 1 ]", {"outside": "-40:0:3"}, False),
        ("D=? [ first<=1 (on) ]", {"outside": "0:20:9"}, False),
    ],
)
def test_sweeps(path, drawn, formula, vary, boundary):
    options = dict(samples=50, delta=0.1, alpha=0.05, spread="0%")
    rows = hybc.load(path).sweep(formula=formula, vary=vary, boundary=boundary, **options)
    flags = [f"--{key}={own}" for key, own in options.items()] + ["--boundary"] * boundary
    flags += [f"--vary={name}={values}" for name, values in vary.items()]
    assert pickle.loads(pickle.dumps(rows)).plot().svg == drawn(
        "sweep", "--formula", formula, *flags
    )


def test_estimates(path, drawn):
    model, formula = hybc.load(path), "D=? [ x at 2 ]"
    result = model.check(formula=formula, samples=200, spread="10%", seed="random")
    flags = ["--formula", formula, "--samples=200", "--spread=10%", "--seed", result.seed]
    assert result.plot().svg == drawn("run", *flags)
    result = model.batch(samples=200)[-1]
    flags = ["--property=heats_early", "--scenario=arctic", "--samples=200"]
    assert result.plot().svg == drawn("run", *flags)


def test_a_violation_is_drawn_as_in_the_report(path, tmp_path, command):
    flags = ["--property=comfortable", "--set=outside=-40", "--report", tmp_path / "r.html"]
    command("run", path, *flags)
    result = hybc.load(path).sweep("comfortable", vary={"outside": [4, -40]}).results[1]
    assert "<svg" in result.plot().svg in (tmp_path / "r.html").read_text()


def test_a_ranking_is_shown_and_saved(path, drawn, tmp_path):
    picture = hybc.load(path).rank("heats_early", spread="10%", samples=64).plot()
    picture.save(tmp_path / "ours.svg")
    expected = drawn("rank", "--property=heats_early", "--spread=10%", "--samples=64")
    assert picture._repr_svg_() == (tmp_path / "ours.svg").read_text() == expected


def test_a_failure_in_a_compared_scenario_is_told():
    text = "step 0.3 param k = 0 var x flow { x' = k * x^2 } init { x = 1 } scenario wild { k = 1 }"
    with pytest.warns(UserWarning, match="in wild: .*failed"):
        hybc.loads(text).simulate(3).plot(compare="wild")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: model.check("comfortable").plot(), "has no picture"),
        (lambda model: model.audit(samples=10).results[0].plot(), "`check` gives one"),
        (lambda model: model.simulate(1).plot(phase="x,y"), "no column `y`"),
        (lambda model: model.simulate(1).plot(compare="summer"), "unknown scenario"),
        (lambda model: model.simulate(1).plot(traces=0), "from 1 to 200"),
        (lambda model: model.simulate(1).plot(traces=-1), "wrong value"),
        (lambda model: model.simulate(1).plot().save("out.png"), "name it `out.svg`"),
        (lambda model: model.simulate(1).plot().save("no/out.svg"), "cannot write"),
        (
            lambda model: model.sweep(
                "comfortable", vary={"x": [20], "loss": [1], "outside": [1]}
            ).plot(),
            "one or two parameters",
        ),
    ],
)
def test_mistakes_are_explained(path, tmp_path, monkeypatch, call, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(hybc.Error, match=message):
        call(hybc.load(path))
    assert list(tmp_path.iterdir()) == []
