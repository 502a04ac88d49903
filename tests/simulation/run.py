"""One story twice: cleanly, and under faults, with the ledger checked after each."""

from collections import Counter
from contextlib import closing
from hashlib import sha256
from pathlib import Path
from random import Random
from typing import NamedTuple

from sqlalchemy import func, select

from ledger.store import EVENTS
from projections import tables as t
from projections.feed import lines_after
from scripts.postgres import Server
from tests.simulation import faults
from tests.simulation.faults import DONE, KILLED, REFUSED, Writer, on_each_statement, outcome
from tests.simulation.story import Story
from tests.support import Ledger


class Place(NamedTuple):
    location: str
    server: Server | None
    small_disk: Path | None


def on_file(ledger):
    """Every version of every fact, whatever its position, and the number of other steps that people took."""
    f = t.facts.c
    with ledger.store.database.reading() as connection:
        rows = connection.execute(select(f.name, f.body, f.until.is_(None), f.voided.is_(None)))
        return Counter(map(tuple, rows)), connection.scalar(select(func.count()).select_from(t.casework))


def told_to_billing(ledger):
    """Each bill's and payment's lines, added up."""
    f = t.feed.c
    keys = (f.kind, f.project, f.account, f.period_start)
    with ledger.store.database.reading() as connection:
        sums = connection.execute(select(*keys, func.sum(f.gross_cents)).group_by(*keys))
        return {tuple(key): cents for *key, cents in sums if cents}


class Expected(NamedTuple):
    statuses: list[int]
    writes: list[int]  # of each act
    on_file: tuple


def clean_run(story, ledger):
    for step in story.steps:
        statuses, writes = [], []
        for act in step:
            seen = []
            with on_each_statement(ledger.store, seen.append):
                statuses.append(outcome(act, ledger.store))
            writes.append(sum(seen))
        yield Expected(statuses, writes, on_file(ledger))


class Faulted:
    def __init__(self, seed, ledger, place, plant, tally):
        self.rng, self.ledger, self.place, self.plant, self.tally = Random(seed), ledger, place, plant, tally
        self._log, self._feed = [], []  # the events' hashes and the feed's lines, as far as they have been seen
        self._before = on_file(ledger)

    def take(self, step, expected):
        rng = self.rng
        fault = rng.choice([faults.kill, faults.full_disk, faults.rivals, *[faults.restart] * bool(self.place.server)])
        if fault is faults.rivals or (len(step) > 1 and rng.random() < 0.5):
            self._together(step, expected, fault)
        else:
            for act, status, writes in zip(step, expected.statuses, expected.writes, strict=True):
                self._alone(act, status, writes, fault, expected.on_file if len(step) == 1 else None)
        assert on_file(self.ledger) == expected.on_file, "what was acknowledged is not on file, or is there twice"
        self._before = expected.on_file

    def _writer(self, act, writes=None):
        halts_at = None if writes is None else self.rng.randint(1, writes + 1)
        return Writer(act, self.ledger.store, self.plant, halts_at)

    def _alone(self, act, wanted, writes, fault, after):
        writer = self._writer(act, writes)
        writer.halted()
        (status,) = fault(self.rng, [writer], self.place)
        self._check(fault, [status])
        if after:
            assert on_file(self.ledger) in (self._before, after), f"{act.name} was half recorded"
        if status not in (DONE, REFUSED):
            if not act.repeatable and on_file(self.ledger) == after:
                return
            status = self._writer(act).status()
        assert status == wanted, f"{act.name} ended in {status}, and in {wanted} without faults"

    def _together(self, step, expected, fault):
        """Each act that can be repeated runs twice at once. The first writer meets the fault."""
        acts = [
            (act, writes) for act, writes in zip(step, expected.writes, strict=True) for _ in range(1 + act.repeatable)
        ]
        self.rng.shuffle(acts)
        writers = [self._writer(act, None if place else writes) for place, (act, writes) in enumerate(acts)]
        writers[0].halted()
        self._follow_feed()
        statuses = fault(self.rng, writers, self.place)
        assert fault is not faults.rivals or set(statuses) <= {DONE, REFUSED}, "a writer gave up on its rivals"
        self._check(fault, statuses)
        answered = {act for (act, _), status in zip(acts, statuses, strict=True) if status in (DONE, REFUSED)}
        for act, wanted in zip(step, expected.statuses, strict=True):
            if act not in answered or (len(step) > 1 and act is step[-1]):
                assert self._writer(act).status() == wanted, f"{act.name} ended otherwise than without faults"

    def _check(self, fault, statuses):
        self.tally[fault.__name__] += 1
        self.tally["that stopped a writer"] += any(status not in (DONE, REFUSED) for status in statuses)
        assert fault is faults.kill or KILLED not in statuses
        failed = {check: found for check, found in self.ledger.verify().faults.items() if found}
        assert not failed, f"after {fault.__name__}, the ledger does not verify: {failed}"
        f = t.feed.c
        originals = select(f.account).where(~f.adjustment, f.kind != "host_payment")
        twice = originals.group_by(f.kind, f.project, f.account, f.period_start).having(func.count() > 1)
        with self.ledger.store.database.reading() as connection:
            log = [sha256(state).digest() for state in connection.scalars(select(EVENTS.c.state).order_by("id"))]
            assert not connection.execute(twice).all(), "a bill was posted twice"
        assert log[: len(self._log)] == self._log, "an event that had been read is gone or changed"
        self._log = log
        self._follow_feed()

    def _follow_feed(self):
        with self.ledger.store.database.reading() as connection:
            self._feed += lines_after(connection, self._feed[-1][0] if self._feed else None)

    def compare(self, clean):
        assert self.ledger.restated() == clean.restated(), "the reports differ from the clean run's"
        assert told_to_billing(self.ledger) == told_to_billing(clean), "billing was told other totals"
        self._follow_feed()
        with self.ledger.store.database.reading() as connection:
            assert self._feed == list(lines_after(connection, None)), "a reader of the feed missed a line"


def simulate(seed, months, folder, place, plant, tally):
    story = Story(seed, folder / "files", months)
    with closing(Ledger(folder / "clean")) as clean, closing(Ledger(folder, place.location)) as ledger:
        clean.store.database.create()
        ledger.store.database.create()
        faulted = Faulted(seed, ledger, place, plant, tally)
        for number, (step, expected) in enumerate(zip(story.steps, clean_run(story, clean), strict=True), 1):
            clean.close()
            try:
                faulted.take(step, expected)
            except AssertionError as error:
                raise AssertionError(f"step {number} ({', '.join(act.name for act in step)}): {error}") from error
        faulted.compare(clean)
        tally["events"] += ledger.event_count()
