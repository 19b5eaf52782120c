"""Runs the benchmark's models in other simulators, for benches/peers.rs.

`peers.py TOOL MODEL` answers each line `TOLERANCE SECONDS` on standard input with the seconds for
one trajectory, having run them for that long, and then the final state.

These simulators switch at the exact crossing and judge no formula, so they do less than hybc does.
"""

import importlib
import math
import re
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

Run = Callable[[], Sequence[float]]
"""Computes a batch of trajectories, and gives the final state of the first."""


@dataclass
class Model:
    """Formulas are text that both Python and Antimony can read, once `^` is `**`."""

    rates: dict[str, str]
    start: dict[str, float]
    until: float
    # A flag is 1 while its variable is above its level.
    flags: dict[str, tuple[str, float]] = field(default_factory=dict)
    # The quantity `drive`, piece by piece: a start, a level and a slope.
    pieces: list[tuple[float, float, float]] = field(default_factory=lambda: [(0.0, 0.0, 0.0)])
    period: float = math.inf


def cardiac() -> Model:
    def rise(slope: float, midpoint: float) -> str:
        return f"(1 + tanh({slope} * (u - {midpoint}))) / 2"

    slow = f"w * s / 1.8875 - 1 / (30.0181 - 29.0224 * {rise(2.0458, 0.65)})"
    rates = {
        "u": f"drive + (opened - 1) * u / 400 + (closing - opened) * u / 6 + closing * ({slow})"
        " + firing * v * (u - 0.3) * (1.55 - u) / 0.11",
        "v": "(1 - opened) * (1 - v) / 60 - v * ((opened - firing) / 1150 + firing / 1.4506)",
        "w": "((1 - opened) * (1 - u / 0.07 - w) + (opened - closing) * (0.94 - w))"
        f" / (60 - 45 * {rise(65, 0.03)}) - closing * w / 200",
        "s": f"({rise(2.0994, 0.9087)} - s) * ((1 - closing) / 2.7342 + closing / 16)",
    }
    flags = {"opened": ("u", 0.006), "closing": ("u", 0.13), "firing": ("u", 0.3)}
    start = {"u": 0.0005, "v": 1.0, "w": 1.0, "s": 0.0005}
    return Model(rates, start, 500.0, flags, [(0.0, 1.0, 0.0), (1.0, 0.0, 0.0)])


def circadian() -> Model:
    text = (Path(__file__).parents[2] / "examples/circadian.hyb").read_text(encoding="utf-8")
    knots = [(float(at), float(level)) for at, level in re.findall(r"([\d.]+): ([\d.]+)", text)]
    pieces = [(a, x, (y - x) / (b - a)) for (a, x), (b, y) in zip(knots, knots[1:], strict=False)]
    rates = {
        "Per": "active * (1 - high) + 0.05 - Per / 5",
        "PER": "Per / 5 - PER / 7 - PER * CRY / 10",
        "Cry": "active * (1 - high) + 0.05 - Cry / 5",
        "CRY": "Cry / 5 - CRY / 10 - PER * CRY / 10",
        "PER_CRY": "PER * CRY / 10 - PER_CRY / 15",
        "Rev_Erb": "active * (1 - low) + 0.05 - Rev_Erb / 5",
        "REV_ERB": "(Rev_Erb - REV_ERB) / 10",
        "CLOCK": "drive / 5 - CLOCK / 7 - CLOCK * BMAL / 10",
        "Bmal": "peak * (1 - repressed) + 0.05 - Bmal / 5",
        "BMAL": "Bmal / 5 - BMAL / 10 - CLOCK * BMAL / 10",
        "CLOCK_BMAL": "CLOCK * BMAL / 10 - CLOCK_BMAL / 15",
    }
    flags = {name: ("PER_CRY", at) for name, at in [("low", 1.4), ("high", 1.5), ("peak", 2.2)]}
    flags |= {"repressed": ("REV_ERB", 1.1), "active": ("CLOCK_BMAL", 1.0)}
    start = dict.fromkeys(rates, 0.0005) | {"PER_CRY": 2.0, "CLOCK_BMAL": 2.0}
    return Model(rates, start, 500.0, flags, pieces, knots[-1][0])


def van_der_pol() -> Model:
    return Model({"x": "y", "y": "1000 * (1 - x^2) * y - x"}, {"x": 2.0, "y": 0.0}, 3000.0)


def ring() -> Model:
    rates: dict[str, str] = {}
    start: dict[str, float] = {}
    for i in range(50):
        spread = f"0.1 * (u{(i - 1) % 50} - 2 * u{i} + u{(i + 1) % 50})"
        rates[f"u{i}"] = f"u{i} - u{i}^3 / 3 - w{i} + 0.5 + {spread}"
        rates[f"w{i}"] = f"0.08 * (u{i} + 0.7 - 0.8 * w{i})"
        start |= {f"u{i}": i % 10 / 10 + 0.005, f"w{i}": 0.0}
    return Model(rates, start, 100.0)


def heyoka(model: Model, tolerance: float, lanes: int) -> Run:
    hy, numpy = importlib.import_module("heyoka"), importlib.import_module("numpy")
    count = len(model.flags)
    names: dict[str, Any] = {name: hy.expression(name) for name in model.rates}
    names |= {flag: hy.par[index] for index, flag in enumerate(model.flags)}
    names |= {"tanh": hy.tanh, "drive": hy.par[count]}
    if any(slope for _, _, slope in model.pieces):
        names["drive"] += hy.par[count + 1] * hy.time

    def event(index: int, variable: str, level: float) -> Any:
        def crossed(solver: Any, direction: int, *lane: int) -> bool:
            solver.pars[(index, *lane)] = direction > 0
            return True

        kind = hy.t_event_batch if lanes > 1 else hy.t_event
        return kind(names[variable] - level, callback=crossed)

    system = [(names[x], eval(rate.replace("^", "**"), names)) for x, rate in model.rates.items()]
    events = [event(index, *flag) for index, flag in enumerate(model.flags.values())]
    first = numpy.array(list(model.start.values()))
    state = numpy.outer(first, 1 + 1e-3 * numpy.arange(lanes)) if lanes > 1 else first
    build = hy.taylor_adaptive_batch if lanes > 1 else hy.taylor_adaptive
    solver = build(system, state, tol=tolerance, t_events=events)
    shifts = [0.0] if math.isinf(model.period) else numpy.arange(0, model.until, model.period)
    pieces = [(at + shift, *line) for shift in shifts for at, *line in model.pieces]
    pieces = [piece for piece in pieces if piece[0] < model.until]
    ends = [piece[0] for piece in pieces[1:]] + [model.until]
    flags = [model.start[variable] > level for variable, level in model.flags.values()]

    def run() -> Sequence[float]:
        solver.state[:] = state
        if lanes > 1:
            solver.set_time(0.0)
        else:
            solver.time = 0.0
        if flags:
            solver.reset_cooldowns()
            solver.pars.T[..., :count] = flags
        for (at, level, slope), end in zip(pieces, ends, strict=True):
            solver.pars.T[..., count:] = [level - slope * at, slope][: len(solver.pars) - count]
            solver.propagate_until(float(end))
        return list(solver.state.reshape(len(first), -1)[:, 0])

    return run


def roadrunner(model: Model, tolerance: float, _lanes: int) -> Run:
    antimony, rr = importlib.import_module("antimony"), importlib.import_module("roadrunner")
    lines = [f"{x}' = {rate}; {x} = {model.start[x]}" for x, rate in model.rates.items()]
    for flag, (x, level) in model.flags.items():
        lines += [f"{flag} = {int(model.start[x] > level)}"]
        lines += [f"at {x} > {level}: {flag} = 1", f"at {x} < {level}: {flag} = 0"]
    if math.isinf(model.period):
        lines += [f"drive = {model.pieces[0][1]}"]
        lines += [f"at time > {at}: drive = {level}" for at, level, _ in model.pieces[1:]]
    else:
        cases = [f"{x} + {slope} * (phase - {at}), phase >= {at}" for at, x, slope in model.pieces]
        lines += [f"phase := time - {model.period} * floor(time / {model.period})"]
        lines += [f"drive := piecewise({', '.join(reversed(cases))}, 0)"]
    antimony.loadAntimonyString("\n".join(lines))
    solver = rr.RoadRunner(antimony.getSBMLString(antimony.getMainModuleName()))
    solver.integrator.relative_tolerance = tolerance
    solver.integrator.absolute_tolerance = tolerance * 1e-3
    solver.integrator.maximum_num_steps = 1_000_000

    def run() -> Sequence[float]:
        solver.resetAll()
        return list(solver.simulate(0, model.until, 2, list(model.rates))[-1])

    return run


def main(tool: str, name: str) -> None:
    model = {build.__name__: build for build in (cardiac, circadian, van_der_pol, ring)}[name]()
    simulator = roadrunner if tool == "roadrunner" else heyoka
    lanes = int(tool.partition("-")[2] or 1)
    runs: dict[float, Run] = {}
    for line in sys.stdin:
        tolerance, seconds = map(float, line.split())
        try:
            run = runs[tolerance] = runs.get(tolerance) or simulator(model, tolerance, lanes)
        except ModuleNotFoundError as error:
            sys.exit(f"{tool} is left out: {error}")
        started, state, batches = time.perf_counter(), run(), 1
        while (elapsed := time.perf_counter() - started) < seconds:
            run()
            batches += 1
        print(elapsed / batches / lanes, *state, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
