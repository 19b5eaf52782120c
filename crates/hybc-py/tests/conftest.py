import json
import os
import subprocess
from pathlib import Path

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
