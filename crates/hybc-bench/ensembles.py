"""Runs an SBML file in libRoadRunner, for benches/ensembles.rs: `ensembles.py FILE`.

For each number of seconds on standard input, it runs trajectories that long, with the constants
spread by 1%, and prints the seconds for each. Only the solver is timed. For 0 it prints the final
state, and then the same at a tight tolerance.
"""

import importlib
import random
import sys
import time
from typing import Any

UNTIL = 100


def final_state(solver: Any, tolerance: float) -> Any:
    solver.integrator.relative_tolerance = tolerance
    solver.integrator.absolute_tolerance = tolerance * 1e-4
    return solver.simulate(0, UNTIL, 2)[-1][1:]


def seconds_for_each(solver: Any, seconds: float) -> float:
    ruled = [*solver.getAssignmentRuleIds(), *solver.getRateRuleIds()]
    constants = [name for name in solver.model.getGlobalParameterIds() if name not in ruled]
    spent, count = 0.0, 0
    while spent < seconds:
        solver.resetAll()
        for name in constants:
            solver[name] *= random.uniform(0.99, 1.01)
        started = time.perf_counter()
        final_state(solver, 1e-8)
        spent, count = spent + time.perf_counter() - started, count + 1
    return spent / count


def main(path: str) -> None:
    module = importlib.import_module("roadrunner")
    module.Logger.setLevel(module.Logger.LOG_FATAL)
    solver = module.RoadRunner(path)
    solver.integrator.maximum_num_steps = 1_000_000
    random.seed(0)
    for line in sys.stdin:
        if float(line):
            print(seconds_for_each(solver, float(line)), flush=True)
            continue
        usual = final_state(solver, 1e-8).copy()
        solver.resetAll()
        print(*usual, *final_state(solver, 1e-11), flush=True)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except RuntimeError as error:
        sys.exit(str(error)[:100])
