"""The cases in ../shared, judged by their own `check-case`, with the command line in this process."""

import runpy

import pytest

from tests.databases import both, place_of
from tests.support import SHARED

FOUND = sorted(case.name for case in SHARED.glob("cases/*") if case.is_dir())


@both
@pytest.mark.parametrize("name", FOUND or [pytest.param("", marks=pytest.mark.skip(reason="../shared is absent"))])
def test_shared_case(hostbank, tmp_path, name):
    def run(db, *arguments, ok=(0, 1)):
        done = hostbank("--db", db, *arguments)
        assert done.status in ok, done.err
        return done.out

    check = runpy.run_path(str(SHARED / "check-case"))["check"]
    check.__globals__["run"] = run
    check(SHARED / "cases" / name, place_of(tmp_path), late_reads=False)
    assert "Verified" in run(place_of(tmp_path), "verify")
