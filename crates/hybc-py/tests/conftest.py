import io
import json
import os
import subprocess
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[3]


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def command():
    """Runs `hybc`, which HYBC names, and gives its standard output."""

    def run(*arguments):
        binary = os.environ.get("HYBC", ROOT / "target/debug/hybc")
        return subprocess.run([binary, *map(str, arguments)], capture_output=True, text=True).stdout

    return run


@pytest.fixture
def command_results(command):
    """The command's results, each with the seed, as a `Result` has it."""

    def results(*arguments):
        found = json.loads(command(*arguments, "--format", "json"))
        return [result | {"seed": found["seed"]} for result in found["results"]]

    return results


@pytest.fixture
def command_json(command):
    return lambda *arguments: json.loads(command(*arguments, "--format", "json"))


@pytest.fixture
def assert_is_csv(command):
    """Compares a data frame with what the command writes as CSV."""

    def compare(frame, *arguments):
        text = command(*arguments, "--format", "csv")
        expected = pd.read_csv(io.StringIO(text), float_precision="round_trip")
        assert len(expected) > 0
        cells = [own.astype(object).where(own.notna(), None) for own in (frame, expected)]
        assert list(frame) == list(expected)
        assert cells[0].to_dict("list") == cells[1].to_dict("list")

    return compare
