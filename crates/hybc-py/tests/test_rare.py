"""Precisions and searches, against the command."""

import pickle

import hybc
import pytest

MODEL = """step 1  var x  init { x = 0 }  flow { every 1 { x := x + uniform(-1, 1) } }
property low: G<=8 (x < 7.5)
"""
TAIL = "P=? [ F<=8 (x > 6.5) ]"


@pytest.fixture
def path(tmp_path):
    (tmp_path / "m.hyb").write_text(MODEL)
    return tmp_path / "m.hyb"


def test_a_precision_is_the_commands(path, command_results):
    flags = ["--formula", TAIL, "--precision", "30%", "--guide", "x - time / 2"]
    result = hybc.load(path).check(formula=TAIL, precision="30%", guide="x - time / 2")
    assert [vars(result)] == command_results("run", path, *flags)
    assert result.method == "splitting"


def test_a_search_is_the_commands_and_replays(path, command_results):
    file, model = path.with_name("w.json"), hybc.load(path)
    expected = command_results("falsify", path, "--witness", file)
    text = file.read_text()
    file.unlink()
    result = model.falsify("low", witness=file)
    assert [vars(result)] == expected
    assert file.read_text() == text
    peak = pickle.loads(pickle.dumps(result)).simulate()["x"].max()
    assert result.margin == 7.5 - peak <= 0
    assert model.simulate(8, witness=file)["x"].max() == peak
    assert "low: the witness" in result.plot().svg


def test_a_witness_of_another_model_is_refused():
    witness = hybc.loads(MODEL).falsify(formula="G<=2 (x < 9)", budget=1e2).witness
    with pytest.raises(hybc.Error, match="for another model"):
        hybc.loads(MODEL.replace("-1", "-2")).simulate(2, witness=witness)
