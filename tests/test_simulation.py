"""The fault simulation, briefly. docs/operations.md says how to run it at length."""

import subprocess
import sys
from pathlib import Path

import pytest

from scripts import postgres

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the simulation needs Linux")


def simulate(*arguments):
    command = [sys.executable, "-m", "tests.simulation", *map(str, arguments)]
    return subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True, timeout=600)


@pytest.mark.parametrize(("database", "seed"), [("sqlite", 2), ("postgresql", 3)])
def test_a_story_under_faults_ends_as_a_clean_run_does(database, seed):
    if database == "postgresql" and postgres.programs() is None:
        pytest.skip("PostgreSQL is not installed")
    done = simulate("--database", database, "--seed", seed, "--months", 14)
    assert (done.returncode, done.stderr) == (0, "")
    for fault in ("kill", "full_disk", "rivals", "that stopped a writer", *["restart"] * (database == "postgresql")):
        assert f" {fault}" in done.stdout


@pytest.mark.parametrize(
    ("plant", "finding"),
    [("early_commit", "does not verify"), ("false_receipt", "what was acknowledged is not on file")],
)
def test_a_planted_bug_is_found_and_the_seed_is_printed(plant, finding):
    done = simulate("--seed", 1, "--months", 14, "--plant", plant, "--faults", 100)
    assert (done.returncode, finding in done.stderr) == (1, True), done.stderr
    assert "FAILED with --database sqlite --seed " in done.stderr
