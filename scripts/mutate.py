"""Mutation testing: change the code a little, and list each change that no test notices. Needs fork.

python -m scripts.mutate [--seconds N] [--among EARLIER_OUTPUT] [--tests PATH...] [--files PATH...]

A mutant meets only the tests that run its line, in a fork of one warm process, as whole runs would take days.
"""

import argparse
import ast
import gc
import importlib
import inspect
import os
import random
import re
import signal
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, cast

import coverage
import pytest
from _pytest.runner import runtestprotocol

from scripts.mutants import Mutant, mutants_of

FILES = """
    domain/money.py domain/postings.py domain/windows.py domain/valuation/*.py domain/programs/grace.py
    domain/settlement/books.py domain/settlement/host_bill.py domain/settlement/run.py
    domain/settlement/satellite_bill.py domain/settlement/sharing.py domain/settlement/turning.py
    domain/restatement.py ledger/touches.py
"""
TESTS = """
    rulings net_metering programs/test_buy_back.py programs/test_pools.py test_cases.py test_deriving.py
    test_restatement.py workflows/test_feed.py workflows/test_adjustments.py
"""
STUCK_SECONDS = 30
INSTANT_SECONDS = 0.02
NEIGHBOURS = 6  # lines


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _words(text: str) -> set[str]:
    return {word[:6] for word in re.findall("[a-z]{3,}", text.lower())}


def _passes(item: pytest.Item) -> bool:
    """Only the test's own fixtures count: a module's may rely on other tests having run."""
    with suppress(Exception):
        item.session._setupstate.teardown_exact(item)
    return not any(report.failed for report in runtestprotocol(item, log=False, nextitem=cast(Any, item.parent)))


class Trial:
    def __init__(self, mutants: list[Mutant], seconds: int) -> None:
        self._mutants, self._seconds = mutants, seconds
        self._running: dict[tuple[Path, int], set[pytest.Item]] = defaultdict(set)
        self._cost: dict[pytest.Item, float] = {}
        self._functions: dict[str, list[FunctionType]] = defaultdict(list)
        self._last_kill: dict[tuple[Path, pytest.Item], int] = {}

    def _survey(self, items: list[pytest.Item]) -> None:
        paths = {mutant.path for mutant in self._mutants}
        measure = coverage.Coverage(data_file=None, include=[str(path) for path in paths])
        for path in paths:  # the command line imports some only when it needs them
            importlib.import_module(".".join(path.with_suffix("").parts))
        self._words = {item: _words(item.nodeid + inspect.getsource(cast(Any, item).function)) for item in items}
        self._usage = Counter(word for words in self._words.values() for word in words)
        gc.unfreeze()
        everything = gc.get_objects()
        self._caches = [each for each in everything if type(each).__name__ == "_lru_cache_wrapper"]
        self._caches = [each for each in self._caches if each.__module__.startswith("domain")]
        for function in (each for each in everything if type(each) is FunctionType):
            self._functions[function.__code__.co_filename].append(function)
        gc.freeze()
        with measure.collect():
            for number, item in enumerate(items):
                measure.switch_context(str(number))
                self._forget()
                started = time.monotonic()
                if not _passes(item):
                    pytest.exit(f"{item.nodeid} fails without a mutant")
                self._cost[item] = time.monotonic() - started
        for path in paths:
            runs = measure.get_data().contexts_by_lineno(str(path.resolve()))
            for node in ast.walk(ast.parse(path.read_text())):
                if isinstance(node, ast.stmt):
                    last = node.lineno if hasattr(node, "body") else node.end_lineno or node.lineno
                    lines = range(
                        node.lineno, last + 1 if any(n in runs for n in range(node.lineno, last + 1)) else last + 2
                    )
                    self._running[path, node.lineno] |= {items[int(c)] for n in lines for c in runs.get(n, ()) if c}

    def _forget(self) -> None:
        for cache in self._caches:
            cache.cache_clear()

    def _plant(self, mutant: Mutant) -> None:
        name = str(mutant.path.resolve())
        codes = {(code.co_qualname, code.co_firstlineno): code for code in _codes(compile(mutant.tree(), name, "exec"))}
        for function in self._functions[name]:
            if "<locals>" not in (old := function.__code__).co_qualname:
                function.__code__ = codes.get((old.co_qualname, old.co_firstlineno), old)
        self._forget()

    def _killer(self, mutant: Mutant | None, tests: list[pytest.Item]) -> int | None:
        """The number of the first test that fails or hangs."""
        reading, writing = os.pipe()
        if not (child := os.fork()):
            if mutant:
                self._plant(mutant)
            for number, item in enumerate(tests):
                os.write(writing, b"%d " % number)
                signal.alarm(STUCK_SECONDS)
                if not _passes(item):
                    os._exit(1)
            os._exit(0)
        os.close(writing)
        with os.fdopen(reading) as pipe:
            begun = pipe.read().split()
        return int(begun[-1]) if os.waitpid(child, 0)[1] else None

    def _try(self, mutant: Mutant) -> str:
        every = sorted(self._running[mutant.path, mutant.line], key=lambda item: item.nodeid)
        random.Random(str(mutant)).shuffle(every)  # noqa: S311
        # Likeliest to kill it are the tests that killed a neighbour, and those that share its rarer words.
        words = _words(mutant.context)
        every.sort(key=lambda item: -sum(self._usage[word] ** -0.5 for word in words & self._words[item]))
        every.sort(key=lambda item: abs(self._last_kill.get((mutant.path, item), -100) - mutant.line) > NEIGHBOURS)
        every.sort(key=lambda item: self._cost[item] > INSTANT_SECONDS)
        spent = 0.0
        tests = [item for item in every if (spent := spent + self._cost[item]) - self._cost[item] < self._seconds]
        if (number := self._killer(mutant, tests)) is None:
            return "survived" if len(tests) == len(every) else "survived a sample"
        self._last_kill[mutant.path, tests[number]] = mutant.line
        return "killed"

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        self._survey(session.items)
        session._setupstate.teardown_exact(cast(Any, session))  # or the forks would share the last module's ledger
        other = os.fork()
        control = random.Random(0).sample(session.items, len(session.items))[bool(other) :: 2]  # noqa: S311
        if (number := self._killer(None, control)) is not None:
            pytest.exit(f"{control[number].nodeid} fails out of order, so it would kill any mutant")
        for mutant in (each for number, each in enumerate(self._mutants) if number // 20 % 2 == bool(other)):
            print(f"{self._try(mutant)}\t{mutant}", file=sys.__stdout__, flush=True)
        if not other:
            os._exit(0)
        os.waitpid(other, 0)
        return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=1_000, help="of tests for each mutant, at most")
    parser.add_argument("--among", type=Path, help="only the survivors in this earlier output")
    parser.add_argument("--tests", nargs="+", default=[f"tests/{name}" for name in TESTS.split()])
    parser.add_argument("--files", nargs="+", default=FILES.split())
    options = parser.parse_args()
    mutants = [each for pattern in options.files for path in sorted(Path().glob(pattern)) for each in mutants_of(path)]
    if options.among:
        lines = options.among.read_text().splitlines()
        left = {line.partition("\t")[2] for line in lines if line.startswith("survived")}
        mutants = [mutant for mutant in mutants if str(mutant) in left]
    arguments = [*options.tests, "--capture=sys", "--tb=no", "-k", "not postgresql and not several_processes"]
    raise SystemExit(pytest.main(arguments, [Trial(mutants, options.seconds)]))


if __name__ == "__main__":
    main()
