"""HTML pages and JUnit files."""

import html
import re

import hybc
import pytest

TO_REPRODUCE = re.compile(r"(?<=To reproduce this</h2>\n<pre>).*?(?=</pre>)")
CALLS = {
    "run --property comfortable --scenario arctic": lambda model, **more: model.check(
        "comfortable", scenario="arctic", **more
    ),
    "batch": lambda model, **more: model.batch(**more),
    "sweep --property comfortable --vary outside=-40,4": lambda model, **more: model.sweep(
        "comfortable", vary={"outside": [-40, 4]}, **more
    ),
    "blame --property comfortable --to arctic": lambda model, **more: model.blame(
        "comfortable", to="arctic", **more
    ),
    "rank --property heats_early": lambda model, **more: model.rank("heats_early", **more),
    "audit": lambda model, **more: model.audit(**more),
}


@pytest.fixture
def path(root):
    return root / "examples/thermostat.hyb"


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("words", CALLS)
def test_a_report_is_the_commands_and_says_how_to_make_it_again(path, tmp_path, command, words):
    ours, theirs, model = tmp_path / "ours.html", tmp_path / "theirs.html", hybc.load(path)
    CALLS[words](model, report=ours, samples=100, seed="random")
    page = ours.read_text()
    call = html.unescape(TO_REPRODUCE.search(page)[0])
    seed = re.search(r"seed=(\d+)", call)[1]
    command(*words.split(), path, "--report", theirs, "--samples", 100, "--seed", seed)
    assert TO_REPRODUCE.sub("", page) == TO_REPRODUCE.sub("", theirs.read_text())
    ours.unlink()
    eval(call)
    assert ours.read_text() == page


def test_junit_is_the_commands(path, tmp_path, command):
    hybc.load(path).batch(junit=tmp_path / "ours.xml", set={"loss": 2})
    command("batch", path, "--junit", tmp_path / "theirs.xml", "--set", "loss=2")
    ours, theirs = (re.sub(r'time="[^"]*"', "", own.read_text()) for own in tmp_path.iterdir())
    assert ours == theirs and "<failure" in ours


@pytest.mark.parametrize(
    ("name", "message"),
    [("push.csv", "is an input"), ("other.hyb", "like a model"), ("no/out.html", "cannot write")],
)
def test_a_bad_output_is_refused_before_the_work(tmp_path, name, message):
    (tmp_path / "push.csv").write_text("0,1\n")
    (tmp_path / "m.hyb").write_text('step 1 signal s = hold "push.csv" var x init { x in (0, 2) }')
    model = hybc.load(tmp_path / "m.hyb")
    with pytest.raises(hybc.Error, match=message):
        model.check(formula="P=? [ x < s ]", samples=1e14, report=tmp_path / name)
    assert (tmp_path / "push.csv").read_text() == "0,1\n" and len(list(tmp_path.iterdir())) == 2
