"""Pickles from other builds and formats. test_released.py has the one from release 0.1.0."""

import json
import pickle

import hybc
import pytest

MODEL = "step 1 var x flow { x' = -x } init { x in (1, 2) } property p: P=? [ F<=1 (x < 0.5) ]"


def pickled(model, **changes):
    """As another hybc would have written it."""
    function, (bundle,) = model.__reduce__()

    class Other:
        def __reduce__(self):
            return function, (json.dumps(json.loads(bundle) | changes),)

    return pickle.dumps(Other())


def test_a_pickle_says_what_wrote_it():
    data = pickle.dumps(hybc.loads(MODEL))
    assert b'"format":1,' in data and f'"build":"{hybc._native.BUILD}"'.encode() in data


def test_a_pickle_from_another_build_loads():
    model = hybc.loads(MODEL)
    assert pickle.loads(pickled(model, build="f00", version="9.0.0")).check() == model.check()


def test_a_newer_format_is_refused_whatever_it_holds():
    with pytest.raises(hybc.Error, match="format 3 by hybc 9.0.0 .*upgrade hybc"):
        pickle.loads(pickled(hybc.loads(MODEL), format=3, version="9.0.0", main=[]))


@pytest.mark.parametrize("changes", [{"format": "one"}, {"main": None}])
def test_a_damaged_pickle_is_refused(changes):
    with pytest.raises(hybc.Error, match="damaged"):
        pickle.loads(pickled(hybc.loads(MODEL), **changes))


def test_traces_as_release_0_1_0_pickled_them():
    traces = hybc.loads(MODEL).simulate(2, samples=2)
    old = hybc.Traces.__new__(hybc.Traces)
    vars(old).update(time=traces.time, _columns=dict(traces))
    copy = pickle.loads(pickle.dumps(old))
    assert copy.to_dataframe().equals(traces.to_dataframe()) and copy.drawn == {}
