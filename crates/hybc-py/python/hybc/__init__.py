"""Statistical model checking of hybrid automata.

>>> model = hybc.load("cardiac.hyb")
>>> model.check("C3", scenario="endo").verdict
'violated'
"""

from ._findings import Audit, Blame, Sweep
from ._model import Model, fmt, load, loads
from ._native import VERSION as __version__
from ._native import Error
from ._results import Result, Results, SimulationError, Traces

__all__ = [
    "Audit",
    "Blame",
    "Error",
    "Model",
    "Result",
    "Results",
    "SimulationError",
    "Sweep",
    "Traces",
    "__version__",
    "fmt",
    "load",
    "loads",
]
