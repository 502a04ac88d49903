"""A crew's pool on a Dask cluster."""

import logging
import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, wait
from contextlib import suppress
from typing import Any, cast

from domain.submission import RefusedError, bad_option
from ledger.crew import PART_SECONDS, WorkLostError

CLUSTER_SECONDS = 30  # for the scheduler to answer, and for it to have a worker


def _fetching(future: Any) -> Future[Any]:
    """In one go. Dask's time-out covers the transfer too, so polling it would start a slow one over for ever."""
    fetched: Future[Any] = Future()

    def fetch() -> None:
        try:
            fetched.set_result(future.result(timeout=PART_SECONDS))
        except BaseException as error:  # noqa: BLE001
            fetched.set_exception(error)

    threading.Thread(target=fetch, daemon=True).start()
    return fetched


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise bad_option("scheduler", "Dask needs the extra `cluster`: pip install '.[cluster]'") from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        self._address, self._dask = address, cast(Any, distributed)
        # Made in two steps so that one that fails can be closed. Left to itself, it holds up the exit for a minute.
        self._client = self._dask.Client.__new__(self._dask.Client)
        try:
            self._client.__init__(address, timeout=CLUSTER_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            self.close()
            raise bad_option("scheduler", f"no Dask scheduler answers at {address}: {error}") from None
        self.size = max(1, self._threads())

    def _gone(self) -> RefusedError:
        return RefusedError(f"the scheduler at {self._address} is gone. What was finished stands: run it again")

    def _threads(self) -> int:
        try:
            return sum(self._client.sync(self._client.scheduler.ncores, callback_timeout=CLUSTER_SECONDS).values())
        except (OSError, RuntimeError, AttributeError) as error:
            raise self._gone() from error

    def submit(self, call: Callable[..., Any], *arguments: Any) -> Any:
        if self._client.status != "running":
            raise self._gone()
        return self._client.submit(_Packed(call, arguments), key=f"hostbank-{os.urandom(12).hex()}")

    def result(self, future: Any) -> Any:
        """The scheduler itself gives a dead worker's parts to the others."""
        started = staffed = time.monotonic()
        fetched = _fetching(future)
        while (now := time.monotonic()) < started + PART_SECONDS:
            try:
                if wait([fetched], timeout=1).done:
                    return fetched.result().value
                staffed = now if self._threads() else staffed
            except (self._dask.KilledWorker, CancelledError, OSError):
                break
            except ImportError as error:
                raise RefusedError(f"the cluster lacks Hostbank or one of its extras: {error}") from error
            if now > staffed + CLUSTER_SECONDS:
                raise RefusedError(f"{self._address} has no worker. What was finished stands: run it again")
        raise WorkLostError("a worker was killed, or did not answer")

    def close(self) -> None:
        with suppress(OSError):
            self._client.close(timeout=2)


class _Packed:
    """Dask would search the lists and tuples of a call and its result, item by item."""

    def __init__(self, call: Callable[..., Any] | None, value: Any) -> None:
        self._call, self.value = call, value

    def __call__(self) -> "_Packed":
        return _Packed(None, self._call(*self.value)) if self._call else self
