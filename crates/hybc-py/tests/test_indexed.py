"""Indexed names as arrays."""

import pickle

import hybc
import numpy as np
import pytest

# Declared backwards, and past 9, so that neither the text nor the alphabet gives the order.
ROW = """step 1 param N = 12
for k in 1..N { var u[N + 1 - k] }
for i in 1..N { flow { u[i]' = 1 } init { u[i] = 100 * i } }"""

TRIANGLE = """step 1
for i in 0..1, j in -1..i - 1 {
  var x[i, j]
  automaton cell[i, j] { mode off { after i + 0.5 goto on } mode on {} }
  init cell[i, j].off { x[i, j] = 10 * i + j }
}"""


def test_an_index_is_a_last_axis_in_rising_order():
    traces = hybc.loads(ROW).simulate(2, samples=4)
    assert traces["u"].shape == (4, 3, 12) and traces.indices("u") == [list(range(1, 13))]
    assert np.allclose(traces["u"], 100 * np.arange(1, 13) + traces.time[:, None])
    assert (traces["u[3]"] == traces["u"][:, :, 2]).all() and traces.indices("u[3]") == []
    assert "u" in traces and "u" not in list(traces) and len(traces) == 12
    assert "u[13]" not in traces and traces.get("v") is None and 3 not in traces
    assert repr(traces) == "<traces of u[…] at 3 times>"
    assert "4 × 3 × 12: from 100 to 1202" in traces._repr_html_()


def test_the_array_holds_the_columns_that_were_asked_for():
    model = hybc.loads(ROW)
    assert model.simulate(1, columns="u", set={"N": 20})["u"].shape == (1, 2, 20)
    some = model.simulate(0, columns=["u[7]", "u[2]", "2 * u[3]", "u[4] + u[5]"])
    assert some["u"].tolist() == [[[200, 700]]] and some.indices("u") == [[2, 7]]


def test_ranges_start_anywhere_and_gaps_are_filled():
    traces = hybc.loads(TRIANGLE).simulate(1)
    assert traces.indices("x") == traces.indices("cell") == [[0, 1], [-1, 0]]
    np.testing.assert_array_equal(traces["x"][0, 0], [[-1, np.nan], [9, 10]])
    assert traces["cell"][0, 1].tolist() == [["on", ""], ["off", "off"]]
    assert traces["x[1,-1]"][0, 0] == 9


def test_a_name_that_makes_no_array_says_so():
    traces = hybc.loads("step 1 var u[1], u[1, 2] init { u[1] = 1, u[1, 2] = 2 }").simulate(0)
    assert "u" not in traces and traces["u[1, 2]"] == 2
    with pytest.raises(KeyError, match="number of indices"):
        traces["u"]


def test_a_plain_column_keeps_its_name():
    time, plain = np.zeros(1), np.ones((1, 1))
    assert hybc.Traces(time, {"u[1]": 2 * plain, "u": plain})["u"] is plain


def test_a_pickle_holds_each_value_once():
    traces = hybc.loads(ROW).simulate(2)
    array = traces["u"]
    copy = pickle.loads(pickle.dumps(traces))
    assert vars(copy).keys().isdisjoint({"_families", "_arrays"}) and (copy["u"] == array).all()
