"""Writers in processes of their own, and what befalls them at a chosen statement."""

import errno
import os
import resource
import signal
import time
import traceback
from contextlib import contextmanager, suppress
from itertools import count
from multiprocessing import get_context

import psycopg
from sqlalchemy import event

from domain.submission import RefusedError, UnavailableError

DONE, REFUSED, UNAVAILABLE, CRASHED, KILLED = 0, 2, 3, 4, -signal.SIGKILL
WRITER_SECONDS = 120
_FORK = get_context("fork")  # the code is loaded and warm, so a writer starts at once


def outcome(act, store):
    try:
        act.do(store)
    except UnavailableError:
        return UNAVAILABLE
    except RefusedError:
        return REFUSED
    return DONE


@contextmanager
def on_each_statement(store, listener):
    """It is told whether the statement writes."""
    engine = store.database.engine
    hooks = {
        "before_cursor_execute": lambda _, __, sql, *___: listener(sql.startswith(("INSERT", "UPDATE", "DELETE"))),
        "commit": lambda _: listener(True),
    }
    for name, hook in hooks.items():
        event.listen(engine, name, hook)
    yield
    for name, hook in hooks.items():
        event.remove(engine, name, hook)


class Writer:
    """With `halts_at`, it stops before that write, or else at its end, until it is told to go on."""

    def __init__(self, act, store, plant, halts_at=None):
        store.database.close()  # a connection must not cross a fork
        self._ours, theirs = _FORK.Pipe()
        self.process = _FORK.Process(target=self._write, args=(act, store, plant, halts_at, theirs))
        self.process.start()
        theirs.close()

    @staticmethod
    def _write(act, store, plant, halts_at, pipe):
        writes, due = count(1), [halts_at] * (halts_at is not None)

        def halt(writing, at_the_end=False):
            if due and (at_the_end or (writing and next(writes) == halts_at)):
                pipe.send(due.pop())
                pipe.recv()

        try:
            with on_each_statement(store, halt):
                status = (plant(outcome) if plant else outcome)(act, store)
            halt(False, at_the_end=True)
        except Exception:  # noqa: BLE001
            traceback.print_exc()
            status = CRASHED
        os._exit(status)

    def halted(self):
        assert self._ours.poll(WRITER_SECONDS), "a writer hangs"
        with suppress(EOFError):
            self._ours.recv()

    def go_on(self):
        with suppress(OSError):
            self._ours.send(None)

    def status(self):
        self.process.join(WRITER_SECONDS)
        if (status := self.process.exitcode) is None:
            self.process.kill()
        assert status is not None, "a writer hangs"
        assert status != CRASHED, "a writer ended in a traceback"
        return status


def _now_or_soon(rng, writers):
    """Half of the faults fall between two statements. The others race them, and can fall inside a commit."""
    if rng.random() < 0.5:
        for writer in writers:
            writer.go_on()
        time.sleep(rng.random() * 0.004)


def _ended(writers):
    for writer in writers:
        writer.go_on()
    return [writer.status() for writer in writers]


def kill(rng, writers, place):
    _now_or_soon(rng, writers[:1])
    writers[0].process.kill()
    return _ended(writers)


def restart(rng, writers, place):
    _now_or_soon(rng, writers[:1])
    place.server.stop(rng.choice((signal.SIGINT, signal.SIGQUIT, signal.SIGQUIT)))
    statuses = _ended(writers)
    place.server.start()
    return statuses


def full_disk(rng, writers, place):
    with _filled(place.small_disk, rng.choice((0, 8_192, 65_536))) if place.small_disk else _limited(writers, place):
        statuses = _ended(writers)
    if place.server:  # one that cannot write its log stops, and recovers
        place.server.stop()
        place.server.start()
    return statuses


@contextmanager
def _filled(folder, spare):
    ballast = folder / "ballast"
    with ballast.open("wb", buffering=0) as file:
        try:
            while file.write(bytes(2**20)):
                pass
        except OSError as error:
            if error.errno != errno.ENOSPC:
                raise
        file.truncate(max(0, file.tell() - spare))
    try:
        yield
    finally:
        ballast.unlink()


@contextmanager
def _limited(writers, place):
    """Without a disk to fill, the kernel refuses these processes any write to a file past its first page."""
    processes = [writer.process.pid for writer in writers]
    if place.server:
        with psycopg.connect(place.server.url()) as connection:
            theirs = "SELECT pid FROM pg_stat_activity WHERE application_name = 'hostbank'"
            processes = [pid for (pid,) in connection.execute(theirs)]
    limiter = _FORK.Process(target=_limit, args=(processes, place.server))
    limiter.start()
    limiter.join()
    assert limiter.exitcode == 0
    yield


def _limit(processes, server):
    if server and os.geteuid() != (owner := server.folder.stat().st_uid):
        os.setgid((server.folder / "data").stat().st_gid)
        os.setuid(owner)
    for pid in processes:
        with suppress(ProcessLookupError):
            resource.prlimit(pid, resource.RLIMIT_FSIZE, (4_096, 4_096))


def rivals(rng, writers, place):
    return _ended(writers)
