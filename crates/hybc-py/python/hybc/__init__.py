"""Statistical model checking of hybrid automata.

>>> model = hybc.load("cardiac.hyb")
>>> model.check("C3", scenario="endo").verdict
'violated'
"""

from ._findings import Audit, Blame, Ranking, Sweep, Table
from ._model import Model, fmt, load, loads
from ._native import VERSION as __version__
from ._native import Error
from ._picture import Picture
from ._results import Result, Results
from ._traces import SimulationError, Traces

__all__ = [
    "Audit",
    "Blame",
    "Error",
    "Model",
    "Picture",
    "Ranking",
    "Result",
    "Results",
    "SimulationError",
    "Sweep",
    "Table",
    "Traces",
    "__version__",
    "fmt",
    "load",
    "loads",
]
