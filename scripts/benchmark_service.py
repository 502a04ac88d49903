"""Balance look-ups over HTTP on a ledger of 100,000 accounts, against a bare FastAPI route with one indexed query.

    .venv/bin/python -m scripts.benchmark_service [--projects N] [--satellites N] [--seconds N]

Both servers are uvicorn processes on loopback, and take turns under the same load. Then it reads and posts bills while
the next month is settled.
"""

import argparse
import asyncio
import json
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from random import Random
from statistics import median, quantiles
from typing import Any

import uvicorn
from fastapi import FastAPI
from sqlalchemy import bindparam, create_engine, select

from projections.tables import banks
from scripts.benchmarks.bench import hostbank
from scripts.benchmarks.load import Load

CONNECTIONS, ROUNDS, TARGET = 8, 5, 0.5
COMMAND = [sys.executable, "-m", "api.cli", "--db"]


def serve_bare(ledger: str, port: int) -> None:
    """No token, no log, no metrics and no reply model."""
    app, engine = FastAPI(), create_engine(f"sqlite:///{ledger}", pool_size=CONNECTIONS)
    query = select(banks.c.amount).where(banks.c.account == bindparam("account"))

    @app.get("/v1/accounts/{account}/balance", response_model=None)
    def balance(account: str) -> dict[str, object]:
        with engine.connect() as connection:
            return {"account": account, "cents": sum(connection.scalars(query, {"account": account}))}

    uvicorn.run(app, host="127.0.0.1", port=port, log_level="warning")


@contextmanager
def server(command: list[str]) -> Iterator[int]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port: int = probe.getsockname()[1]
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen([*command, "--port", str(port)], stdout=log, stderr=log)  # noqa: S603
        try:
            while process.poll() is None:
                with suppress(ConnectionError), socket.create_connection(("127.0.0.1", port)):
                    break
                time.sleep(0.1)
            yield port
        finally:
            process.terminate()
            process.wait()


class Client:
    def __init__(self, port: int, token: str, accounts: list[str]) -> None:
        self._port, self._token, self._accounts = port, token, accounts

    def call(self, path: str, body: object = None) -> Any:
        headers = {"Authorization": f"Bearer {self._token}", "Content-Type": "application/json"}
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(f"http://127.0.0.1:{self._port}/v1{path}", data, headers)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
            return json.load(reply)

    async def _look_up(self, seed: int, going: Callable[[], bool]) -> list[float]:
        """On raw sockets, since a client library would be slower than either server."""
        reader, writer = await asyncio.open_connection("127.0.0.1", self._port)
        rng, waits = Random(seed), []  # noqa: S311
        while going():
            started, path = time.perf_counter(), f"/v1/accounts/{rng.choice(self._accounts)}/balance"
            writer.write(f"GET {path} HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {self._token}\r\n\r\n".encode())
            head = await reader.readuntil(b"\r\n\r\n")
            if not head.startswith(b"HTTP/1.1 200"):
                raise SystemExit(f"a look-up failed: {head!r}")
            await reader.readexactly(int(head.partition(b"content-length: ")[2].split()[0]))
            waits.append(time.perf_counter() - started)
        writer.close()
        return waits

    async def load(self, going: Callable[[], bool]) -> tuple[float, list[float]]:
        """Look-ups a second, and how long each took."""
        started = time.perf_counter()
        lists = await asyncio.gather(*(self._look_up(int(started) + n, going) for n in range(CONNECTIONS)))
        waits = [wait for own in lists for wait in own]
        return len(waits) / (time.perf_counter() - started), waits

    def rate(self, seconds: float) -> float:
        end = time.perf_counter() + seconds
        return asyncio.run(self.load(lambda: time.perf_counter() < end))[0]


async def during_a_settlement(client: Client, accounts: list[str], at_rest: float) -> None:
    job, started, posts = client.call("/settlements", {})["job"], time.perf_counter(), []

    def post_bills() -> None:
        bill = {"period_start": "2022-04-01", "period_end": "2022-04-01", "billed_on": "2022-04-02"}
        bill |= {"delivery_charges": "4.00", "supply_charges": "3.00"}
        for account in reversed(accounts):
            if (status := client.call(f"/jobs/{job}?wait=3")["status"]) == "done":
                return
            if status == "failed":
                raise SystemExit("the settlement failed")
            began = time.perf_counter()
            client.call("/bills", {"account": account} | bill)
            posts.append(time.perf_counter() - began)

    posting = asyncio.create_task(asyncio.to_thread(post_bills))
    rate, waits = await client.load(lambda: not posting.done())
    await posting
    print(
        f"during a settlement of {time.perf_counter() - started:.0f} s: {len(waits):,} look-ups, none failed, ", end=""
    )
    print(f"at {rate / at_rest:.2f} of the rate at rest")
    print(
        f"  they took {1000 * median(waits):.0f} ms at the median, {1000 * quantiles(waits, n=100)[-1]:.0f} ms", end=""
    )
    print(f" at the 99th percentile, and {1000 * max(waits):.0f} ms at most")
    if posts:
        print(
            f"  {len(posts)} bills posted meanwhile took {median(posts):.1f} s at the median, {max(posts):.1f} at most"
        )


def measure(folder: Path, load: Load, seconds: float) -> None:
    ledger = folder / "ledger.db"
    for month in range(2):
        load.write_month(month, 2, folder / str(month))
    hostbank(ledger, "import", folder / "0")
    hostbank(ledger, "settle")
    making = [*COMMAND, str(ledger), "token", "create", "benchmark", "--role", "billing"]
    token = subprocess.run(making, capture_output=True, text=True, check=True).stdout.strip()  # noqa: S603
    with (
        server([*COMMAND, str(ledger), "serve"]) as port,
        server([sys.executable, "-m", "scripts.benchmark_service", "--bare", str(ledger)]) as other,
    ):
        ours, bare = Client(port, token, load.accounts), Client(other, token, load.accounts)
        ours.rate(1), bare.rate(1)
        rounds = [(ours.rate(seconds), bare.rate(seconds)) for _ in range(ROUNDS)]
        ratios, rates = sorted(one / two for one, two in rounds), [median(side) for side in zip(*rounds, strict=True)]
        print(f"{len(load.accounts):,} accounts: {rates[0]:,.0f} look-ups a second, and {rates[1]:,.0f} bare")
        print(
            f"ratio {median(ratios):.2f} (from {ratios[0]:.2f} to {ratios[-1]:.2f}); the target is {TARGET}", flush=True
        )
        hostbank(ledger, "import", folder / "1")
        asyncio.run(during_a_settlement(ours, load.accounts, rates[0]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name, default in (("projects", 333), ("satellites", 300), ("seconds", 3)):
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--keep", type=Path, help="an empty folder in which to leave the ledger")
    parser.add_argument("--bare", help=argparse.SUPPRESS)
    parser.add_argument("--port", type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.bare:
        serve_bare(options.bare, options.port)
        return
    with tempfile.TemporaryDirectory() as scratch:
        measure(options.keep or Path(scratch), Load(options.projects, options.satellites), options.seconds)


if __name__ == "__main__":
    main()
