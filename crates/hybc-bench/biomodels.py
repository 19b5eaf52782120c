"""Compares hybc with libRoadRunner on a folder of SBML files: `biomodels.py PATH_TO_HYBC FOLDER`.

A model agrees if, at 101 times from 0 to 100, every species and every quantity with a rate rule is
within 1e-4 of libRoadRunner's value, relative to the largest value that it takes. Both run at tight
tolerances for that. The times are from file to trajectory, at the tolerances of the translation.
"""

import importlib
import re
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

RESERVED = re.findall(
    r'"([a-z]+)"',
    (Path(__file__).parents[2] / "grammar/hyb.pest")
    .read_text(encoding="utf-8")
    .partition("opening_keyword = ")[2]
    .partition("kw_model")[0],
)


def quantities(path: Path) -> dict[str, str]:
    """Each one's name in hybc, and its selection in libRoadRunner."""
    model = ElementTree.parse(path)
    found = {rule.attrib["variable"]: "{}" for rule in model.iterfind(".//{*}rateRule")}
    for species in model.iterfind("./{*}model/{*}listOfSpecies/{*}species"):
        is_amount = species.get("hasOnlySubstanceUnits") in ("true", "1")
        found[species.attrib["id"]] = "{}" if is_amount else "[{}]"
    return {name + "_" * (name in RESERVED): form.format(name) for name, form in found.items()}


def roadrunner(path: Path, selections: list[str], relative: float, absolute: float) -> Any:
    module = importlib.import_module("roadrunner")
    module.Logger.setLevel(module.Logger.LOG_FATAL)
    # Or the second run of a file would skip its compilation.
    module.Config.setValue(module.Config.LOADSBMLOPTIONS_RECOMPILE, True)
    solver = module.RoadRunner(str(path))
    solver.integrator.relative_tolerance = relative
    solver.integrator.absolute_tolerance = absolute
    solver.integrator.maximum_num_steps = 1_000_000
    return solver.simulate(0, 100, 101, selections)


def compare(hybc: str, path: Path, times: list[tuple[float, float]]) -> tuple[str, str]:
    """The outcome, and its detail."""
    numpy, names = importlib.import_module("numpy"), quantities(path)
    command = [hybc, "simulate", str(path), "--until", "100", "--every", "1"]
    command += ["--columns", ",".join(names) or "time"]
    selections = list(names.values()) or ["time"]
    tight = ["--rtol", "1e-10", "--atol", "1e-20"]
    ran = subprocess.run(command + tight, capture_output=True, text=True, check=False)
    if ran.returncode:
        return "refused" if ran.returncode == 2 else "fails in hybc", ran.stderr.split("\n")[0]
    try:
        reference = numpy.array(roadrunner(path, selections, 1e-10, 1e-16))
        started = time.perf_counter()
        subprocess.run(command, capture_output=True, check=False)
        middle = time.perf_counter()
        roadrunner(path, selections, 1e-8, 1e-12)
        times.append((middle - started, time.perf_counter() - middle))
    except RuntimeError as error:
        return "fails in libRoadRunner", str(error)[:100]
    found = numpy.loadtxt(ran.stdout.splitlines()[1:], delimiter=",")[:, 2:]
    errors = abs(found - reference).max(axis=0) / (abs(reference).max(axis=0) + 1e-12)
    worst = f"{selections[errors.argmax()]} by {errors.max():.1e}"
    return ("agrees", "") if errors.max() <= 1e-4 else ("differs", worst)


def main(hybc: str, folder: str) -> None:
    times: list[tuple[float, float]] = []
    outcomes = []
    for path in sorted(Path(folder).glob("*.xml")):
        outcome, detail = compare(hybc, path, times)
        outcomes.append(outcome)
        if detail:
            print(f"{path.name} {outcome}: {detail}")
    print(", ".join(f"{outcomes.count(outcome)} {outcome}" for outcome in sorted(set(outcomes))))
    ours, theirs = (1e3 * statistics.median(column) for column in zip(*times, strict=True))
    print(f"median from file to trajectory: hybc {ours:.1f} ms, libRoadRunner {theirs:.1f} ms")


if __name__ == "__main__":
    main(*sys.argv[1:])
