"""Runs an SBML file in libRoadRunner, for benches/ensembles.rs: `ensembles.py FILE`.

For each number of seconds on standard input, it runs trajectories that long, with the constants
spread by 1%, and prints the seconds for each. Only the solver is timed. For 0 it prints the
largest error at 101 times, as a share of each quantity's peak, against a tight tolerance.
"""

import importlib
import random
import sys
import time
from typing import Any

UNTIL = 100


def solve(solver: Any, tolerance: float, rows: int) -> Any:
    solver.integrator.relative_tolerance = tolerance
    solver.integrator.absolute_tolerance = tolerance * 1e-4
    return solver.simulate(0, UNTIL, rows)


def seconds_for_each(solver: Any, seconds: float) -> float:
    ruled = [*solver.getAssignmentRuleIds(), *solver.getRateRuleIds()]
    constants = [name for name in solver.model.getGlobalParameterIds() if name not in ruled]
    spent, count = 0.0, 0
    while spent < seconds:
        solver.resetAll()
        for name in constants:
            solver[name] *= random.uniform(0.99, 1.01)
        started = time.perf_counter()
        solve(solver, 1e-8, 2)
        spent, count = spent + time.perf_counter() - started, count + 1
    return spent / count


def main(path: str) -> None:
    module, numpy = importlib.import_module("roadrunner"), importlib.import_module("numpy")
    module.Logger.setLevel(module.Logger.LOG_FATAL)
    solver = module.RoadRunner(path)
    solver.integrator.maximum_num_steps = 1_000_000
    solver.timeCourseSelections += solver.getRateRuleIds()
    random.seed(0)
    for line in sys.stdin:
        if float(line):
            print(seconds_for_each(solver, float(line)), flush=True)
            continue
        usual = numpy.array(solve(solver, 1e-8, UNTIL + 1))
        solver.resetAll()
        tight = numpy.array(solve(solver, 1e-11, UNTIL + 1))
        errors = abs(usual - tight).max(axis=0) / (abs(tight).max(axis=0) + 1e-300)
        print(numpy.nanmax(errors), flush=True)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except RuntimeError as error:
        sys.exit(str(error)[:100])
