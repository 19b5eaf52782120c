"""Statistical model checking of hybrid automata.

>>> model = hybc.load("cardiac.hyb")
>>> model.check("C3", scenario="endo").verdict
'violated'
"""

from ._model import Model, load, loads
from ._native import VERSION as __version__
from ._native import Error
from ._results import Result, SimulationError, Traces

__all__ = ["Error", "Model", "Result", "SimulationError", "Traces", "__version__", "load", "loads"]
